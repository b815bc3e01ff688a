"""Rendering pages, and the forms in which they show times and amounts."""

from datetime import datetime
from typing import Any
from urllib.parse import quote

import jinja2
from fastapi import Request, Response
from fastapi.responses import HTMLResponse

from csms.languages import choosing
from csms.languages.language import ENGLISH, Language, language
from csms.site.layout.config import SiteConfig
from csms.web.live import LIVE_HEADER


def language_of(request: Request, site: SiteConfig | None = None) -> Language:
    """For someone's own screen: their browser's, or else the site's."""
    site = site or request.app.state.central.config.sites[0]
    return language(_browsers(request) or site.language or choosing.SOURCE)


def language_on_paper(request: Request, site: SiteConfig) -> Language:
    """For what an operator prints for others: the one asked for, the site's, or their browser's."""
    asked = choosing.match(request.query_params.get("language", ""))
    return language(asked or site.language or _browsers(request) or choosing.SOURCE)


def _browsers(request: Request) -> str | None:
    return choosing.preferred(request.headers.get("Accept-Language", ""))


def duration(seconds: float) -> str:
    hours, minutes = divmod(round(abs(seconds) / 60), 60)
    sign = "\N{MINUS SIGN}" if seconds <= -30 else ""
    return f"{sign}{hours} h {minutes:02} min" if hours else f"{sign}{minutes} min"


def _language(context: Any) -> Language:
    return context.get("language") or ENGLISH


def _seconds(time: float | datetime) -> float:
    return time.timestamp() if isinstance(time, datetime) else time


@jinja2.pass_context
def _when(context: Any, time: float | datetime) -> str:
    return _language(context).when(_seconds(time), context["now"], context["zone"])


@jinja2.pass_context
def _amount(context: Any, value: float, digits: int = 1) -> str:
    return _language(context).amount(value, digits)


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
    when=_when, dated=_dated, duration=duration, amount=_amount, segment=lambda s: quote(s, safe="")
)
_templates.filters["charger_name"] = _charger_name
_templates.globals["languages"] = lambda: map(language, choosing.offered())
_templates.globals["ui"] = _templates.get_template("ui.html").module


def is_live(request: Request) -> bool:
    return LIVE_HEADER in request.headers


def page(request: Request, name: str, status: int = 200, **values: Any) -> Response:
    """It is in English unless the values have a `language`."""
    template, spoken = _templates.get_template(name), values.setdefault("language", ENGLISH)
    now = request.app.state.central.clock.now()
    values = {"request": request, "now": now, "say": spoken.say} | values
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
