"""Dates and times in the forms that logs use. Day or month first is decided once for the log."""

import re
import warnings
from collections.abc import Iterable
from datetime import UTC, date, datetime, time, timedelta, tzinfo

from dateutil import parser

from csms.planning.logs.model import LogError
from csms.tabular import Cell

_NUMERIC_DATE = re.compile(r"(\d\d?)([./-]) ?(\d\d?)\2 ?(\d{4}|\d\d)(?!\d)[.,T ]*(.*)")
_TIME_OF_DAY = re.compile(r"\d\d?[:.]\d\d([:.]\d\d([.,]\d+)?)? ?([ap]\.?m\.?)?", re.IGNORECASE)
_EXCEL_EPOCH = datetime(1899, 12, 30)  # noqa: DTZ001 - spreadsheets know no zone
_ZONE_HOURS = {
    **{
        "CET": 1,
        "CEST": 2,
        "MEZ": 1,
        "MESZ": 2,
        "EET": 2,
        "EEST": 3,
        "BST": 1,
        "WET": 0,
        "WEST": 1,
    },
    **{"EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7},
}
_ZONES = {name: hours * 3600 for name, hours in _ZONE_HOURS.items()}


def is_time_of_day(cell: Cell) -> bool:
    return isinstance(cell, time) or (isinstance(cell, str) and bool(_TIME_OF_DAY.fullmatch(cell)))


def looks_like_time(cell: Cell) -> bool:
    if isinstance(cell, str) and is_time_of_day(cell):
        return ":" in cell
    return isinstance(cell, time) or any(Times(first).read(cell) for first in (True, False))


def has_time_of_day(cell: Cell) -> bool:
    if isinstance(cell, datetime):
        return cell.time() != time()
    return bool(re.search(r"\d:\d|[ T]\d\d?\.\d\d|T\d{4}|^\d{5}[.,]\d|^\d{9}", str(cell)))


def day_comes_first(cells: Iterable[tuple[int, Cell]]) -> bool | None:
    """None if no date depends on it."""
    proof: dict[bool, tuple[int, str]] = {}
    doubtful, dotted = None, False
    for line, cell in cells:
        if isinstance(cell, str) and (found := _NUMERIC_DATE.match(cell)):
            first, second, dotted = int(found[1]), int(found[3]), found[2] == "."
            if min(first, second) <= 12 < max(first, second) <= 31:
                proof.setdefault(first > 12, (line, cell))
            elif first != second:
                doubtful = doubtful or (line, cell)
    fix = "Settle it with --dates day-first or --dates month-first."
    if len(proof) == 2:
        (day_line, day), (month_line, month) = proof[True], proof[False]
        raise LogError(
            f"line {day_line} has the day first ({day!r}), "
            f"but line {month_line} the month ({month!r}). {fix}"
        )
    if proof or dotted:
        return next(iter(proof), True)
    if doubtful:
        raise LogError(
            f"line {doubtful[0]}: {doubtful[1]!r} could have the day or the month first. {fix}"
        )
    return None


class Times:
    def __init__(self, day_first: bool | None) -> None:
        self._day_first = day_first

    def read(self, cell: Cell) -> datetime | None:
        try:
            moment = self._read(cell)
            return moment if moment and 1990 <= moment.year < 2100 and moment.timestamp() else None
        except (ValueError, OverflowError, OSError, parser.UnknownTimezoneWarning):
            return None

    def _read(self, cell: Cell) -> datetime | None:
        if isinstance(cell, date):
            return cell if isinstance(cell, datetime) else datetime.combine(cell, time())
        text = str(cell)
        if re.fullmatch(r"\d{5}([.,]\d+)?", text):
            return _EXCEL_EPOCH + timedelta(seconds=round(float(text.replace(",", ".")) * 86400))
        if re.fullmatch(r"\d{9,10}([.,]\d+)?|\d{12,13}(\.0)?", text):
            seconds = float(text.replace(",", "."))
            return datetime.fromtimestamp(seconds / 1000 if seconds > 1e11 else seconds, UTC)
        if found := _NUMERIC_DATE.fullmatch(text):
            day, month = (found[1], found[3]) if self._day_first else (found[3], found[1])
            year = found[4] if len(found[4]) == 4 else f"20{found[4]}"
            text = f"{year}-{month:0>2}-{day:0>2} {found[5]}".strip()
        text = re.sub(
            r"(?<= )(\d\d?)\.(\d\d)(?:\.(\d\d))?$",
            lambda t: ":".join(filter(None, t.groups())),
            text,
        )
        try:
            return datetime.fromisoformat(text)
        except ValueError:
            return _read_in_words(text)


def _read_in_words(text: str) -> datetime | None:
    if len(text) > 80 or not re.search(r"^\d{4}\D|[A-Za-z]{3}", text):
        return None
    # The library reads UTC+2 the POSIX way, as two hours behind.
    text = re.sub(r"(UTC|GMT) ?(?=[+-]\d)", "", text)
    with warnings.catch_warnings(action="error"):
        # It fills in what is missing from a default, so two defaults show whether anything was.
        one, other = (
            parser.parse(text, default=datetime(2000 + n, n, n), tzinfos=_ZONES)  # noqa: DTZ001
            for n in (1, 3)
        )
    return one if one == other else None


def placed(moment: datetime, zone: tzinfo, not_before: datetime | None = None) -> datetime:
    """In the hour that the clocks show twice, a departure is the first time after its arrival."""
    if moment.tzinfo is not None:
        return moment
    moment = moment.replace(tzinfo=zone)
    too_early = not_before is not None and moment.timestamp() <= not_before.timestamp()
    return moment.replace(fold=1) if too_early else moment
