"""Dates and times in the forms that people's files have."""

import re
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time, timedelta
from typing import Literal

from dateutil import parser

from csms.tabular.model import Cell
from csms.tabular.words import plain
from csms.tabular.zones import ABBREVIATIONS

Order = Literal["day-first", "month-first", "year-first"]

ANY_DAY = date(2000, 1, 1)
NUMERIC_DATE = re.compile(r"(\d\d?)([./-]) ?(\d\d?)\2 ?(\d{4}|\d\d)(?!\d)[.,T ]*(.*)")

_EXCEL_EPOCH = datetime(1899, 12, 30)  # noqa: DTZ001 - spreadsheets know no zone
_NO_DAY = (1899, 1900, 1904, 1970)  # the years that programs give to a bare time of day
_CLOCK = re.compile(r"T?\d\d?[:.h]\d\d([:.]\d\d([.,]\d+)?)?( ?[A-Za-z+-].*)?|\d\d? ?[AaPp][Mm]")
_MONTHS = {
    "jan": "januar januari janvier janv janner enero ene gennaio gen",
    "feb": "februar februari fevrier fevr fev febrero febbraio",
    "mar": "marz mrz maart mrt mars marts marzo",
    "apr": "avril avr abril abr aprile",
    "may": "mai maj mei mayo maggio mag",
    "jun": "juni juin junio giugno giu",
    "jul": "juli juillet juil julio luglio lug",
    "aug": "augusti augustus aout agosto ago",
    "sep": "septembre septiembre settembre set",
    "oct": "oktober okt octobre octubre ottobre ott",
    "nov": "novembre noviembre",
    "dec": "dezember dez desember des decembre diciembre dicembre dic",
}
_IN_ENGLISH = {name: month for month, names in _MONTHS.items() for name in names.split()}
_IN_ENGLISH |= dict.fromkeys(("kl", "uhr", "um", "de"), "")


@dataclass
class Evidence:
    """What a file's dates show of their order. Each example has its line."""

    proof: dict[Order, tuple[int, str]] = field(default_factory=dict)
    doubtful: tuple[int, str] | None = None  # the first that can be read both ways
    all_dotted: bool = True  # of the doubtful ones. With dots the day nearly always comes first


def evidence(cells: Iterable[tuple[int, Cell]]) -> Evidence:
    seen = Evidence()
    for line, cell in cells:
        if isinstance(cell, str) and (found := NUMERIC_DATE.match(cell)):
            first, second = int(found[1]), int(found[3])
            if 0 < min(first, second) <= 12 < max(first, second) <= 31:
                seen.proof.setdefault("day-first" if first > 12 else "month-first", (line, cell))
            elif first != second and max(first, second) <= 12:
                seen.doubtful = seen.doubtful or (line, cell)
                seen.all_dotted &= found[2] == "."
    return seen


def moment(cell: Cell, order: Order | None) -> datetime | None:
    """A bare date is its midnight. Any year will do."""
    try:
        return _moment(cell, order)
    except (ValueError, ArithmeticError, OSError, parser.UnknownTimezoneWarning):
        return None


def _moment(cell: Cell, order: Order | None) -> datetime | None:
    if isinstance(cell, date):
        return cell if isinstance(cell, datetime) else datetime.combine(cell, time())
    if not 5 <= len(text := str(cell)) <= 100:
        return None
    if re.fullmatch(r"\d{5}([.,]\d+)?", text):
        return _EXCEL_EPOCH + timedelta(seconds=round(float(text.replace(",", ".")) * 86400))
    if re.fullmatch(r"\d{9,10}([.,]\d+)?|\d{12,13}(\.0)?", text):
        seconds = float(text.replace(",", "."))
        return datetime.fromtimestamp(seconds / 1000 if seconds > 1e11 else seconds, UTC)
    if re.fullmatch(r"20\d{12}", text):
        text = f"{text[:8]}T{text[8:]}"
    if found := NUMERIC_DATE.fullmatch(text):
        day, month, year = found[1], found[3], found[4]
        if order == "year-first":
            day, year = year, day
        elif order != "day-first":
            day, month = month, day
        text = f"{year if len(year) == 4 else f'20{year}'}-{month:0>2}-{day:0>2} {found[5]}".strip()
    text = re.sub(
        r"(?<= )(\d\d?)[.h](\d\d)(?:\.(\d\d))?$", lambda t: ":".join(filter(None, t.groups())), text
    )
    text, is_day_end = re.subn(r"(?<=[ T])24(?=:00(:00)?(?![:\d]))", "00", text)
    try:
        read: datetime | None = datetime.fromisoformat(text)
    except ValueError:
        read = _in_words(text)
    return read and read + timedelta(is_day_end)


def _in_words(text: str) -> datetime | None:
    if not re.search(r"^\d{4}\D|[^\W\d]{3}", text):
        return None
    # After an offset, a zone's name says nothing more: +0200 (CEST), +02:00[Europe/Oslo].
    text = re.sub(r"([+-]\d\d:?\d\d|\dZ) ?(\(.*\)|\[.*\]|[A-Z]{3,4})$", r"\1", text)
    # The library reads UTC+2 the POSIX way, as two hours behind.
    text = re.sub(r"(UTC|GMT) ?(?=[+-]\d)", "", text)
    text = re.sub(r"([^\W\d]{2,})\.?", lambda w: _IN_ENGLISH.get(plain(w[1]), w[0]), text)
    with warnings.catch_warnings(action="error"):
        # It fills in what is missing from a default, so two defaults show whether anything was.
        one, other = (
            parser.parse(text, default=datetime(2000 + n, n, n), tzinfos=ABBREVIATIONS)  # noqa: DTZ001
            for n in (1, 3)
        )
    one.utcoffset()  # raises if it is more than a day
    return one if one == other else None


def clock_time(cell: Cell) -> datetime | None:
    """A time of day, on `ANY_DAY`. 24:00 is on the day after."""
    if isinstance(cell, time):
        return datetime.combine(ANY_DAY, cell)
    midnight, text = datetime.combine(ANY_DAY, time()), str(cell)
    if isinstance(cell, timedelta):
        return midnight + cell if timedelta() <= cell <= timedelta(1) else None
    if re.fullmatch(r"0([.,](\d|\d{3,}))?", text) or (isinstance(cell, float) and 0 <= cell < 1):
        return midnight + timedelta(seconds=round(float(text.replace(",", ".")) * 86400))
    if re.fullmatch(r"\d{3,4}|\d{6}", text):
        text = ":".join(re.findall("..", text.zfill(4)))
    if _CLOCK.fullmatch(text):
        return moment(f"{ANY_DAY} {text.removeprefix('T')}", None)
    whole = moment(cell, "day-first") or moment(cell, "month-first")
    return datetime.combine(ANY_DAY, whole.timetz()) if whole and whole.year in _NO_DAY else None
