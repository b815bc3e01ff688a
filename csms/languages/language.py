"""One reader's words, numbers and times."""

from contextlib import suppress
from datetime import date, datetime
from decimal import Decimal
from functools import cache
from zoneinfo import ZoneInfo

from babel import Locale, UnknownLocaleError
from babel.dates import format_date, format_skeleton, format_time
from babel.numbers import format_decimal

from csms.languages.catalogues import translations
from csms.languages.choosing import SOURCE

PLAIN_ENGLISH = "en_GB"  # with no country named, the clock has 24 hours


class Phrase(str):
    """English that the catalogues have, to be said once it is known who reads it."""


class Language:
    def __init__(self, tag: str) -> None:
        self.tag, self.code = tag, tag.partition("-")[0]
        self._texts, self._locale = translations(self.code), _locale(tag, self.code)

    @property
    def name(self) -> str:
        return (self._locale.get_language_name() or self.code).capitalize()

    def say(self, text: str, **values: object) -> str:
        return self._texts.gettext(text).format(**values)

    def say_count(self, one: str, many: str, count: int, **values: object) -> str:
        return self._texts.ngettext(one, many, count).format(count=count, **values)

    def amount(self, value: float, digits: int = 1) -> str:
        return format_decimal(round(value, digits) + 0.0, f"#,##0.{'#' * digits}", self._locale)

    def exact(self, value: Decimal | None) -> str:
        """With just the places that it has."""
        if value is None:
            return "\N{EN DASH}"
        places = len(f"{value:f}".partition(".")[2])
        return format_decimal(value, f"#,##0.{'0' * places}", self._locale)

    def weekday(self, number: int) -> str:
        """Monday is 0."""
        return str(self._locale.days["stand-alone"]["wide"][number]).capitalize()

    def month(self, day: date) -> str:
        return format_skeleton("yMMMM", _midnight(day), locale=self._locale)

    def clock_time(self, at: float, zone: ZoneInfo) -> str:
        """The zone's name is added in the hour that the clocks show twice."""
        then = datetime.fromtimestamp(at, zone)
        twice = then.replace(fold=0).utcoffset() != then.replace(fold=1).utcoffset()
        text = format_time(then.time(), "short", locale=self._locale)
        return f"{text} {then:%Z}" if twice else text

    def day_and_time(self, at: float, zone: ZoneInfo) -> str:
        day = _midnight(datetime.fromtimestamp(at, zone))
        return f"{format_skeleton('MMMd', day, locale=self._locale)} {self.clock_time(at, zone)}"

    def when(self, at: float, now: float, zone: ZoneInfo) -> str:
        """Like "16:40" or "07:30 tomorrow"."""
        day, time = datetime.fromtimestamp(at, zone).date(), self.clock_time(at, zone)
        match (day - datetime.fromtimestamp(now, zone).date()).days:
            case 0:
                return time
            case 1:
                return self.say("{time} tomorrow", time=time)
            case -1:
                return self.say("{time} yesterday", time=time)
            case days:
                named = format_date(day, "EEEE" if 0 < days < 7 else "medium", self._locale)
                return self.say("{time} on {day}", time=time, day=named)


def _midnight(day: date) -> datetime:
    return datetime(day.year, day.month, day.day, tzinfo=ZoneInfo("UTC"))


def _locale(tag: str, code: str) -> Locale:
    for name in (tag.replace("-", "_"), code):
        with suppress(UnknownLocaleError, ValueError):
            if name != SOURCE and (found := Locale(*name.split("_"))):
                return found
    return Locale.parse(PLAIN_ENGLISH)


@cache
def language(tag: str) -> Language:
    """`tag` is one that `choosing` gave, so there are only so many."""
    return Language(tag)


ENGLISH = language(SOURCE)
