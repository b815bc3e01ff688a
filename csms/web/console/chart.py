"""The shapes of a circuit's chart of the day, in a box of 1000 by 100."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from math import ceil, floor, inf, log10
from typing import Any
from zoneinfo import ZoneInfo

from csms.runtime.housekeeping import ROUND_S
from csms.site.money.prices import Price

WIDTH, HEIGHT = 1000, 100
PRICE_MARGIN = 12
BACK_S, AHEAD_S = 8 * 3600, 10 * 3600

Series = list[tuple[float, float]]


@dataclass(frozen=True)
class Chart:
    unit: str
    limit: str
    cars: str
    building: str
    building_ahead: str
    forecast: str
    now_percent: float
    hours: list[tuple[float, str]]  # percent from the left
    levels: list[tuple[float, float]]  # percent from the top


@dataclass(frozen=True)
class PriceLine:
    """It has a scale of its own, on the chart's times."""

    path: str
    lowest: float
    highest: float
    now: float | None


def price_line(prices: Sequence[Price], now: float) -> PriceLine | None:
    """`prices` are those of the chart's hours. One that never moves is not worth a line."""
    if len(values := {each.per_kwh for each in prices}) < 2:
        return None
    low, high, path, last_end = min(values), max(values), "", None
    for start, end, per_kwh in prices:
        y = round(PRICE_MARGIN + (high - per_kwh) / (high - low) * (HEIGHT - 2 * PRICE_MARGIN), 1)
        path += f"V{y:g}" if start == last_end else f"M{_x(start, now):g} {y:g}"
        path, last_end = f"{path}H{_x(end, now):g}", end
    return PriceLine(
        path, low, high, next((p.per_kwh for p in prices if p.start <= now < p.end), None)
    )


def _x(at: float, now: float) -> float:
    return round(min(max(at - now + BACK_S, 0) / (BACK_S + AHEAD_S), 1) * WIDTH, 1)


def draw(
    samples: Sequence[Any],
    building_now: float,
    forecast: Series,
    limits: Series,
    unit: str,
    now: float,
    zone: ZoneInfo,
) -> Chart:
    """Cars are stacked on the building. `forecast` and `limits` run from now on."""
    suffix, start, end = unit.lower(), now - BACK_S, now + AHEAD_S
    building: Series = []
    total: Series = []
    for sample, after in zip(samples, [*(each.at for each in samples[1:]), now], strict=False):
        below = getattr(sample, f"building_{suffix}") or 0
        building.append((sample.at, below))
        total.append((sample.at, below + getattr(sample, f"cars_{suffix}")))
        if after - sample.at > 3 * ROUND_S:  # the server was away
            building.append((sample.at + ROUND_S, 0))
            total.append((sample.at + ROUND_S, 0))
    past = ((each.at, getattr(each, f"limit_{suffix}")) for each in samples)
    limit = [*((at, inf if value is None else value) for at, value in past), *limits]
    limit.insert(0, (start, limit[0][1]))
    base = [(now, building_now)]
    ahead = [(max(at, now), value + building_now) for at, value in forecast]
    values = [value for _, value in (*limit, *total, *building, *base, *ahead) if value < inf]
    step = _round_step((max(values) - min(*values, 0)) / 4 or 1)
    low, high = floor(min(*values, 0) / step) * step, (floor(max(values) / step) + 1) * step

    def x(at: float) -> float:
        return _x(at, now)

    def y(value: float) -> float:
        return round((high - value) / (high - low) * HEIGHT, 1)

    def steps(series: Series, until: float) -> list[tuple[float, float]]:
        points: list[tuple[float, float]] = []
        for at, value in series:
            if not points or points[-1][1] != y(value):
                points += [(x(at), points[-1][1])] if points else []
                points.append((x(at), y(value)))
        return [*points, (x(until), points[-1][1])] if points else []

    def between(top: Series, bottom: Series, until: float) -> str:
        flat = [(top[0][0], 0.0)] if top else []
        return _path([*steps(top, until), *reversed(steps(bottom or flat, until))])

    building_ahead = between(base, [], end) if building_now else ""
    first_hour = datetime.fromtimestamp(start, zone).replace(minute=0, second=0).timestamp()
    hours = [datetime.fromtimestamp(first_hour + 3600 * n, zone) for n in range(2, 18)]
    return Chart(
        unit,
        limit="".join(_path(steps(*stretch)) for stretch in _limited(limit, end)),
        cars=between(total, building, now),
        building=between(building, [], now) if any(value for _, value in building) else "",
        building_ahead=building_ahead,
        forecast=between(ahead, base, end) if ahead else "",
        now_percent=x(now) / 10,
        hours=[(x(each.timestamp()) / 10, f"{each:%H:%M}") for each in hours if each.hour % 3 == 0],
        levels=[(y(n * step), n * step) for n in range(round(low / step), ceil(high / step))],
    )


def _limited(limit: Series, end: float) -> Iterator[tuple[Series, float]]:
    """The stretches in which there is a limit in the chart's unit, each with its end."""
    stretch: Series = []
    for at, value in [*limit, (end, inf)]:
        if value < inf:
            stretch.append((at, value))
        elif stretch:
            yield stretch, at
            stretch = []


def _round_step(rough: float) -> float:
    power: float = 10 ** floor(log10(rough))
    return next(each * power for each in (1, 2, 5, 10) if each * power >= rough)


def _path(points: list[tuple[float, float]]) -> str:
    return "M" + "L".join(f"{x:g} {y:g}" for x, y in points) if points else ""
