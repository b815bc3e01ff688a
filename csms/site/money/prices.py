"""Prices through time. A list of them is in order, has no overlaps, and may have gaps."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from datetime import timedelta
from itertools import pairwise
from typing import NamedTuple
from zoneinfo import ZoneInfo

from csms.site.layout.config import DAYS, TariffPeriod
from csms.site.layout.days import local_day, moments

DIGITS = 9  # sums are rounded, so that equal prices stay equal


class Price(NamedTuple):
    start: float
    end: float
    per_kwh: float


def between(prices: Sequence[Price], since: float, until: float) -> Sequence[Price]:
    """Those that hold at some time from `since` to before `until`."""
    first = bisect_right(prices, since, key=lambda each: each.end)
    return prices[first : bisect_left(prices, until, key=lambda each: each.start)]


def at(prices: Sequence[Price], time: float) -> Price | None:
    return next((each for each in between(prices, time, time + 1) if each.start <= time), None)


def overlaid(old: Iterable[Price], new: Sequence[Price]) -> list[Price]:
    """The new ones, and what they leave of the old."""
    result = list(new)
    for start, end, per_kwh in old:
        for cover in between(new, start, end):
            result += [Price(start, cover.start, per_kwh)] * (start < cover.start)
            start = cover.end
        result += [Price(start, end, per_kwh)] * (start < end)
    return sorted(result)


def added(first: Sequence[Price], second: Sequence[Price]) -> list[Price]:
    """Their sum, for the times at which both are known."""
    return [
        Price(max(a.start, b.start), min(a.end, b.end), round(a.per_kwh + b.per_kwh, DIGITS))
        for a in first
        for b in between(second, a.start, a.end)
    ]


def weekly(
    tariff: Sequence[TariffPeriod], zone: ZoneInfo, since: float, until: float
) -> list[Price]:
    """A tariff in real time. Outside its periods it adds 0, and of two the later one holds."""
    first, last = local_day(since, zone) - timedelta(1), local_day(until, zone)
    days = [first + timedelta(n) for n in range((last - first).days + 1)]
    spans = [
        Price(
            moments(day, period.from_, zone)[0],
            moments(day + timedelta(period.to <= period.from_), period.to, zone)[0],
            period.per_kwh,
        )
        for period in reversed(tariff)
        for day in days
        if DAYS[day.weekday()] in period.days
    ]
    edges = {time for span in spans for time in span[:2] if since < time < until}
    return [
        Price(start, end, next((s.per_kwh for s in spans if s.start <= start < s.end), 0))
        for start, end in pairwise(sorted({since, until, *edges}))
    ]
