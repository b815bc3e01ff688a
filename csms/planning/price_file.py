"""A table of prices: a column of start times, and one of prices whose name gives their unit."""

import re
from datetime import UTC, tzinfo
from itertools import pairwise
from pathlib import Path
from statistics import median_low

from csms.planning.logs import Hints, LogError, Stay
from csms.planning.logs.amounts import numbers_in
from csms.site.layout.config import HIGHEST_PRICE
from csms.site.money.prices import DIGITS, Price, at
from csms.tabular import Cell, Table, TableError, dates, plain, read_table, zones

_START = ("start", "from", "time", "date", "hour", "mtu", "von", "datum", "fra")
_PRICE = ("kwh", "mwh", "price", "preis", "pris", "prix", "prijs")
_HUNDREDTHS = {"ct", "cent", "cents", "ore", "øre", "p", "pence", "rp"}
_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d)?")
LONGEST_S = 3600  # in a regular table, a longer step is a gap


def read_prices(path: Path, hints: Hints, stays: list[Stay]) -> tuple[list[Price], list[str]]:
    """Also says how it was read. Raises LogError."""
    try:
        table = read_table(path.read_bytes(), lambda names: 2 * (_columns(names) is not None))
        if (columns := _columns(table.header)) is None:
            raise TableError("it needs a header like start,price_per_kwh or start,price_per_mwh")
        prices = _prices(table, *columns, hints)
    except OSError as error:
        raise LogError(f"cannot read {path}: {error.strerror}") from None
    except TableError as error:
        raise LogError(f"cannot use {path}: {error}") from None
    start, price = (table.header[each] for each in columns)
    notes = [f"{path}: {len(prices)} prices in {price!r}, each from its {start!r}"]
    unpriced = sum(not (at(prices, s.arrival) and at(prices, s.departure - 1)) for s in stays)
    if unpriced == len(stays):
        raise LogError(f"{path} has no prices for the days of the log")
    if unpriced:
        notes.append(f"{unpriced} sessions reach outside the prices. Energy there is not costed")
    return prices, notes


def _columns(header: list[str]) -> tuple[int, int] | None:
    names = list(enumerate(map(plain, header)))
    price = next((i for word in _PRICE for i, name in names if word in name), None)
    start = next((i for word in _START for i, name in names if word in name and i != price), None)
    return None if price is None or start is None else (start, price)


def _per_kwh(name: str) -> float:
    """What one of the column's units is."""
    said = plain(name)
    if "mwh" in said:
        return 1 / 1000
    if "kwh" not in said:
        raise TableError(f"{name!r} does not give its unit. Add per_kwh or per_mwh to its name")
    words = "".join(each if each.isalpha() else " " for each in name.lower()).split()
    return 1 / 100 if _HUNDREDTHS & set(words) else 1


def _prices(table: Table, start: int, price: int, hints: Hints) -> list[Price]:
    unit, lines = _per_kwh(table.header[price]), [line for line, _ in table.rows]
    times = list(zip(lines, _starts(table, start), strict=True))
    seen = dates.evidence(times)
    order = next(iter(seen.proof), "day-first" if seen.all_dotted else None)
    if order is None and seen.doubtful:
        line, text = seen.doubtful
        raise TableError(f"line {line}: {text!r} can be read two ways. Write dates like 2027-01-31")
    zone = (hints.timezone and zones.named(hints.timezone)) or UTC
    by_start: dict[float, float] = {}
    amounts = table.column(price)
    for (line, cell), amount, number in zip(times, amounts, numbers_in(amounts), strict=True):
        if str(amount).strip() not in ("", "-"):
            if number is None or abs(number) > HIGHEST_PRICE:
                raise TableError(f"line {line}: {str(amount)[:60]!r} is not a price")
            begins = _start(line, cell, order, zone, by_start)
            per_kwh = round(number * unit, DIGITS)
            if by_start.setdefault(begins, per_kwh) != per_kwh:
                raise TableError(f"line {line}: {str(cell)[:60]!r} has a second price")
    if len(starts := sorted(by_start)) < 2:
        raise TableError("it needs prices for at least two times")
    steps_s = [after - before for before, after in pairwise(starts)]
    longest_s = LONGEST_S if median_low(steps_s) <= LONGEST_S else max(steps_s)
    return [
        Price(each, each + min(step_s, longest_s), by_start[each])
        for each, step_s in zip(starts, [*steps_s, steps_s[-1]], strict=True)
    ]


def _starts(table: Table, start: int) -> list[Cell]:
    """Whole times, also where the day is in one column and the time of day in the next."""
    cells = table.column(start)
    for days, times in [(start, start + 1), (start - 1, start)][: 1 + bool(start)]:
        pairs = list(zip(table.column(days), table.column(times), strict=True))
        if all(_CLOCK.fullmatch(str(time)) for _, time in pairs):
            return [f"{str(day).removesuffix(' 00:00:00')} {time}" for day, time in pairs]
    return cells


def _start(
    line: int, cell: Cell, order: dates.Order | None, zone: tzinfo, taken: dict[float, float]
) -> float:
    if (moment := dates.moment(cell, order)) is None:
        raise TableError(f"line {line}: {str(cell)[:60]!r} is not a date and time")
    if moment.tzinfo is not None:
        return moment.timestamp()
    first = moment.replace(tzinfo=zone).timestamp()  # an hour comes twice when the clocks go back
    return moment.replace(tzinfo=zone, fold=1).timestamp() if first in taken else first
