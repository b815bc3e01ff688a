"""What a driver is offered, and reading what they answered."""

import re
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from math import ceil
from zoneinfo import ZoneInfo

from csms.languages.language import Language
from csms.site.layout.config import SiteConfig
from csms.site.layout.days import local_day, moments

CHOICES = 8
DAYS_AHEAD = 7
MOST_KWH = 300
KM_PER_MILE = 1.609344
_USUAL_TIMES = [time(7), time(8), time(12), time(15), time(16), time(17), time(18), time(21)]


class FormError(Exception):
    def __init__(self, text: str, **values: object) -> None:
        super().__init__(text.format(**values))
        self._text, self._values = text, values

    def said_in(self, language: Language) -> str:
        return language.say(self._text, **self._values)


@dataclass(frozen=True)
class Choice:
    at: int
    time: str
    note: str


def choices(now: float, zone: ZoneInfo, current: float | None, language: Language) -> list[Choice]:
    """The next hours, and then the times at which people tend to leave."""
    soon = [ceil((now + hours * 3600 - 600) / 1800) * 1800.0 for hours in (1, 2, 3)]
    days = [local_day(now, zone) + timedelta(days) for days in range(3)]
    usual = [moments(day, each, zone)[0] for day in days for each in _USUAL_TIMES]
    times = [*soon, *(at for at in usual if at >= soon[-1] + 1800)]
    if current is not None and current > now:
        times = [current, *(at for at in times if at != current)]
    return [
        Choice(int(at), language.clock_time(at, zone), _note(at, now, zone, language))
        for at in sorted(times[:CHOICES])
    ]


def _note(at: float, now: float, zone: ZoneInfo, language: Language) -> str:
    hours, day = round((at - now) / 1800) / 2, local_day(at, zone)
    match (day - local_day(now, zone)).days:
        case 0 if hours:
            return language.say("in {hours} h", hours=language.amount(hours))
        case 0:
            return language.say("Today").lower()
        case 1:
            return language.say("Tomorrow").lower()
    return language.weekday(day.weekday())


def read_time(text: str) -> time:
    try:
        return time.fromisoformat(text.strip().replace(".", ":").zfill(5)).replace(tzinfo=None)
    except ValueError:
        raise FormError("Write the time like 16:30.") from None


def read_departure(chosen: str, typed: str, day: str, now: float, zone: ZoneInfo) -> float:
    """A typed time outranks a tapped one. With no day, it is the next time the clocks show it."""
    if not typed and not (chosen.isascii() and chosen.isdigit()):
        raise FormError("Choose when you leave.")
    times = [] if typed else [float(chosen)]
    if day and times and now < times[0] <= now + DAYS_AHEAD * 86400:
        typed = datetime.fromtimestamp(times[0], zone).strftime("%H:%M")
    if typed:
        today = local_day(now, zone)
        days = [today + timedelta(n) for n in range(DAYS_AHEAD)]
        days = [each for each in days if day in ("", each.isoformat())]
        times = [at for each in days for at in moments(each, read_time(typed), zone)]
    if (at := next((at for at in times if at > now), None)) is None:
        raise FormError("That time has passed. Choose a later one.")
    if at > now + DAYS_AHEAD * 86400:
        raise FormError("Choose a time within a week.")
    return at


def read_energy_wh(text: str, unit: str, site: SiteConfig) -> float | None:
    if not text.strip():
        return None
    if with_unit := re.fullmatch(r"(.*\d)\s*kwh", text.strip().lower()):
        text, unit = with_unit[1], "kwh"
    km = KM_PER_MILE if site.distance_unit == "miles" else 1
    kwh_each = km * site.kwh_per_100_km / 100 if unit == "distance" else 1
    try:
        kwh = float(text.replace(",", ".")) * kwh_each
    except ValueError:
        raise FormError("Write the amount as a number, or leave it empty.") from None
    if not 0 < kwh <= MOST_KWH:
        symbol = {"km": "km", "miles": "mi"}[site.distance_unit] if unit == "distance" else "kWh"
        most = f"{MOST_KWH / kwh_each:.0f} {symbol}"
        raise FormError("The amount must be above 0, and at most {most}.", most=most)
    return round(kwh * 1000)
