"""Rendering pages, and the forms in which they show times and amounts."""

from datetime import datetime
from typing import Any
from urllib.parse import quote
from zoneinfo import ZoneInfo

import jinja2
from fastapi import Request, Response
from fastapi.responses import HTMLResponse

from csms.web.live import LIVE_HEADER


def day_word(at: float, now: float, zone: ZoneInfo) -> str:
    then = datetime.fromtimestamp(at, zone)
    days = (then.date() - datetime.fromtimestamp(now, zone).date()).days
    near = {-1: "yesterday", 0: "today", 1: "tomorrow"}
    return near.get(days) or (f"on {then:%A}" if 0 < days < 7 else f"on {then.day} {then:%b %Y}")


def clock_time(at: float, zone: ZoneInfo) -> str:
    """The zone's name is added in the hour that the clocks show twice."""
    then = datetime.fromtimestamp(at, zone)
    twice = then.replace(fold=0).utcoffset() != then.replace(fold=1).utcoffset()
    return f"{then:%H:%M %Z}" if twice else f"{then:%H:%M}"


def when(at: float, now: float, zone: ZoneInfo) -> str:
    """Like "16:40" or "07:30 tomorrow"."""
    return f"{clock_time(at, zone)} {day_word(at, now, zone)}".removesuffix(" today")


def duration(seconds: float) -> str:
    hours, minutes = divmod(round(abs(seconds) / 60), 60)
    sign = "\N{MINUS SIGN}" if seconds <= -30 else ""
    return f"{sign}{hours} h {minutes:02} min" if hours else f"{sign}{minutes} min"


def amount(value: float, digits: int = 1) -> str:
    text = f"{round(value, digits) + 0.0:,.{digits}f}"
    return text.rstrip("0").rstrip(".") if digits else text


def _seconds(time: float | datetime) -> float:
    return time.timestamp() if isinstance(time, datetime) else time


@jinja2.pass_context
def _when(context: Any, time: float | datetime) -> str:
    return when(_seconds(time), context["now"], context["zone"])


@jinja2.pass_context
def _dated(context: Any, time: float | datetime, form: str = "%Y-%m-%d %H:%M") -> str:
    return datetime.fromtimestamp(_seconds(time), context["zone"]).strftime(form)


@jinja2.pass_context
def _charger_name(context: Any, id: str) -> str:
    listed = context["request"].app.state.central.listed
    return str(listed[id][1].label) if id in listed else id


_templates = jinja2.Environment(
    loader=jinja2.PackageLoader("csms.web"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_templates.filters.update(
    when=_when, dated=_dated, duration=duration, amount=amount, segment=lambda s: quote(s, safe="")
)
_templates.filters["charger_name"] = _charger_name
_templates.globals["ui"] = _templates.get_template("ui.html").module


def is_live(request: Request) -> bool:
    return LIVE_HEADER in request.headers


def page(request: Request, name: str, status: int = 200, **values: Any) -> Response:
    template = _templates.get_template(name)
    values = {"request": request, "now": request.app.state.central.clock.now()} | values
    if is_live(request) and "live" in template.blocks:
        return HTMLResponse("".join(template.blocks["live"](template.new_context(values))), status)
    return HTMLResponse(template.render(values), status)


def public_url(request: Request, code: str) -> str:
    base = request.app.state.settings.public_url or str(request.base_url)
    return f"{base.rstrip('/')}/d/{code}"


def set_cookie(
    request: Request, response: Response, name: str, value: str, path: str, age_s: int
) -> None:
    # Lax, so that it is sent when a camera app or a chat opens the page.
    secure = request.url.scheme == "https"
    response.set_cookie(name, value, age_s, path=path, secure=secure, httponly=True, samesite="lax")
