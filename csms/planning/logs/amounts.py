"""Columns of energies and durations: their decimal mark and their unit."""

import re
from datetime import datetime, time, timedelta
from statistics import median

from csms.planning.logs.model import LogError
from csms.tabular import Cell, plain

KWH_PER = {"wh": 0.001, "kwh": 1.0, "mwh": 1000.0}
SECONDS_PER = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86400}
LONGEST_AMOUNT = 60  # characters

_AMOUNT = re.compile(r"([+-]?[\d.,' ]*\d[.,]?(?:e[+-]?\d+)?) ?([km]?wh)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_CLOCK = re.compile(
    r"(?:(\d+)(?: days?,? |d |[.:](?=\d+:\d+:)))?(\d+):(\d\d)(?::(\d\d)(?:\.\d+)?)?"
)
_SPELT = re.compile(
    r"(?:pt?)?(?:(\d+) ?d[a-z]* ?)?(?:(\d+) ?h[a-z]* ?)?(?:(\d+) ?m[a-z]* ?)?(?:(\d+) ?s[a-z]*)?"
)


def _split(cell: Cell) -> tuple[str, str | None] | None:
    text = str(cell).lower().replace("\N{MINUS SIGN}", "-").replace("\u2019", "'")
    found = _AMOUNT.fullmatch(text) if len(text) <= LONGEST_AMOUNT else None
    return (re.sub("[' ]", "", found[1]), found[2]) if found else None


def _decimal_mark(cells: list[Cell], whole_thousands: bool) -> str:
    """If every value is like 12,345, the unit decides: no car takes 12 Wh, or 12 MWh."""
    votes, grouped = {".": 0, ",": 0}, None
    for digits, _ in filter(None, (_split(cell) for cell in cells if isinstance(cell, str))):
        if marks := re.findall("[.,]", digits):
            if _GROUPED.fullmatch(digits):
                grouped = marks[0]
            else:
                votes[marks[-1] if marks.count(marks[-1]) == 1 else _other(marks[-1])] += 1
    if grouped and not any(votes.values()):
        return _other(grouped) if whole_thousands else grouped
    return "," if votes[","] > votes["."] else "."


def _other(mark: str) -> str:
    return "," if mark == "." else "."


def _number(cell: Cell, mark: str) -> float | None:
    if isinstance(cell, float | int):
        return float(cell) if abs(cell) < 1e300 else None
    if (parts := _split(cell)) is None:
        return None
    digits, group = parts[0], re.escape(_other(mark))
    if re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}({group}\d{{3}})+({re.escape(mark)}\d*)?", digits):
        digits = digits.replace(_other(mark), "")
    try:
        return float(digits.replace(",", "."))
    except ValueError:
        return None


def _unit_in(name: str) -> str | None:
    named = re.search(r"\b[km]?wh\b", plain(name))
    return named[0] if named else None


def numbers_in(cells: list[Cell]) -> list[float | None]:
    """With the decimal mark that the column as a whole shows."""
    mark = _decimal_mark(cells, whole_thousands=False)
    return [_number(cell, mark) for cell in cells]


def differences(
    ends: list[Cell], starts: list[Cell], name: str, unit: str | None, mark: str | None
) -> list[Cell]:
    mark = mark or _decimal_mark(ends + starts, whole_thousands=(unit or _unit_in(name)) == "wh")
    pairs = ((_number(e, mark), _number(s, mark)) for e, s in zip(ends, starts, strict=True))
    return ["" if end is None or start is None else round(end - start, 6) for end, start in pairs]


def energies_kwh(
    cells: list[Cell], name: str, unit: str | None, mark: str | None
) -> tuple[list[float | None], str]:
    """The values, and in words how they were read."""
    stated = unit or _unit_in(name)
    own_units = [parts[1] if (parts := _split(cell)) else None for cell in cells]
    likely = stated or next(filter(None, own_units), None)
    mark = mark or _decimal_mark(cells, whole_thousands=likely == "wh")
    numbers = [_number(cell, mark) for cell in cells]
    typical = median([number for number in numbers if number] or [0])
    fix = "Settle it with --energy-unit kwh or --energy-unit wh."
    if likely is None and 200 < typical < 1000:
        raise LogError(f"{name!r} names no unit, and {typical:g} could be Wh or kWh. {fix}")
    taken = likely or ("wh" if typical >= 1000 else "kwh")
    typical_kwh = typical * KWH_PER[taken]
    is_tiny = taken == "wh" and 0 < typical_kwh < 0.1 and len(cells) > 2
    if unit is None and (typical_kwh > 1000 or is_tiny):
        raise LogError(f"{name!r} would mean {typical_kwh:g} kWh for a typical car. {fix}")
    values = [
        None if number is None else number * KWH_PER[own or taken]
        for number, own in zip(numbers, own_units, strict=True)
    ]
    shown = {"wh": "Wh", "kwh": "kWh", "mwh": "MWh"}[taken] + (
        "" if likely else ", going by its size"
    )
    return values, shown + (", decimal comma" if mark == "," else "")


def durations_s(
    cells: list[Cell], name: str, unit: str | None, mark: str | None
) -> list[float | None]:
    patterns = {
        "seconds": "s|secs?|seconds?",
        "minutes": "mins?|minutes?",
        "hours": "h|hrs?|hours?",
        "days": "days?",
    }
    unit = unit or next(
        (u for u, p in patterns.items() if re.search(rf"\b({p})\b", plain(name))), None
    )
    mark = mark or _decimal_mark(cells, whole_thousands=unit in ("seconds", "minutes"))

    def read(cell: Cell) -> float | None:
        if isinstance(cell, datetime) and cell.year == 1900:  # a spreadsheet's 26:00 as a time
            return (cell - datetime(1899, 12, 31)).total_seconds()  # noqa: DTZ001
        if isinstance(cell, timedelta):
            return cell.total_seconds()
        text = cell.isoformat() if isinstance(cell, time) else str(cell).lower()[:LONGEST_AMOUNT]
        if (found := _CLOCK.fullmatch(text) or _SPELT.fullmatch(text)) and any(found.groups()):
            parts = zip(found.groups(), (86400, 3600, 60, 1), strict=True)
            return sum(int(part or 0) * seconds for part, seconds in parts)
        if (number := _number(cell, mark)) is not None and unit is None:
            raise LogError(
                f"{name!r} names no unit. Settle it with --duration-unit hours, minutes or seconds."
            )
        return None if number is None or unit is None else number * SECONDS_PER[unit]

    return [read(cell) for cell in cells]
