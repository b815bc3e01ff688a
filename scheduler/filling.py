"""Water-filling: raise one level for all cars until the limits stop it.

A car's rate climbs from 0 to `most` as the level goes from `start` to `start + width`. A row's
load is therefore piecewise linear in the level, with corners at those 2n points. A binary search
finds the two corners between which the row fills, and interpolating the rates between them is
exact. Rates are never derived from an interpolated level, which would lose digits whenever
`start` is large beside `width`.
"""

from bisect import bisect_left
from dataclasses import dataclass

import numpy as np

from scheduler.limits import Floats, Indices, Limits


@dataclass(frozen=True)
class Ramps:
    start: Floats
    width: Floats
    most: Floats

    def rates_at(self, level: Floats | float) -> Floats:
        return self.most * np.minimum(np.maximum((level - self.start) / self.width, 0), 1)

    def pick(self, cars: Indices) -> "Ramps":
        return Ramps(self.start[cars], self.width[cars], self.most[cars])

    def corners(self) -> Floats:
        ends = self.start + self.width
        # The last corner completes a ramp whose width vanished in that sum.
        return np.sort(np.concatenate([self.start, ends, [np.nextafter(ends.max(), np.inf)]]))


def fill(start: Floats, slope: Floats, most: Floats, limits: Limits) -> tuple[Floats, Floats]:
    """Each car's rate, `clip(slope * (level - start), 0, most)`, and the level where it stopped.

    A car stops when one of its rows is full. If none fills, its level is infinite.
    """
    if (limits.load(most) <= limits.capacity).all():
        return most.copy(), np.full(len(most), np.inf)
    with np.errstate(over="ignore"):
        width = np.divide(most, slope, out=np.ones_like(most), where=most > 0)
        ramps = Ramps(start, np.maximum(width, np.finfo(float).tiny), most)
        if len(limits.capacity) == 1 and len(limits.car) == limits.cars:
            return _fill_one_row(ramps, limits)
        return _fill_rows(ramps, limits)


def _fill_one_row(ramps: Ramps, limits: Limits) -> tuple[Floats, Floats]:
    def load_at(level: float) -> float:
        return float((limits.weight * ramps.rates_at(level)).sum())

    corners, capacity = ramps.corners(), float(limits.capacity[0])
    above = bisect_left(corners, capacity, lo=1, hi=len(corners) - 1, key=load_at)
    low, high = corners[above - 1], corners[above]
    load, rise = load_at(low), load_at(high) - load_at(low)
    part = min((capacity - load) / rise, 1) if rise else 0
    rates = _between(ramps.rates_at(low), ramps.rates_at(high), part)
    return rates, np.full(limits.cars, low + part * (high - low))


def _fill_rows(ramps: Ramps, limits: Limits) -> tuple[Floats, Floats]:
    corners = ramps.corners()
    rates, level = ramps.most.copy(), np.full(limits.cars, np.inf)
    stopped = np.zeros(limits.cars, bool)
    while True:
        left = limits.after(np.where(stopped, rates, 0)).capacity
        can_fill = limits.load(np.where(stopped, 0, rates)) > left
        live = can_fill[limits.row] & ~stopped[limits.car]
        if not live.any():
            return rates, level
        row, car = limits.row[live], limits.car[live]
        below, part = _filling_points(ramps.pick(car), row, limits.weight[live], left, corners)

        # Stopping some cars only makes the other rows fill later. So a row is final as soon as
        # none of its cars meets a row that fills earlier, and many rows finish in one pass.
        turn = np.argsort(np.lexsort((part, below)))
        first_turn = np.full(limits.cars, len(left))
        np.minimum.at(first_turn, car, turn[row])
        overtaken = np.bincount(row, first_turn[car] < turn[row], len(left)) > 0
        row, car = row[~overtaken[row]], car[~overtaken[row]]

        low, high, done = corners[below[row]], corners[below[row] + 1], ramps.pick(car)
        rates[car] = _between(done.rates_at(low), done.rates_at(high), part[row])
        level[car] = _between(low, high, part[row])
        stopped[car] = True


def _filling_points(
    entries: Ramps, row: Indices, weight: Floats, left: Floats, corners: Floats
) -> tuple[Indices, Floats]:
    """For every row: the last corner with room left, and the part of the way to the next."""

    def load_at(corner: Indices) -> Floats:
        load = np.bincount(row, weight * entries.rates_at(corners[corner][row]), len(left))
        return load.astype(np.float64, copy=False)

    below, above = np.zeros(len(left), np.intp), np.full(len(left), len(corners) - 1)
    for _ in range(len(corners).bit_length()):
        middle = (below + above) // 2
        fits = load_at(middle) < left
        below, above = np.where(fits, middle, below), np.where(fits, above, middle)
    load = load_at(below)
    rise = load_at(below + 1) - load
    part = np.divide(left - load, rise, out=np.zeros_like(left), where=rise > 0)
    return below, np.minimum(part, 1)


def _between(low: Floats, high: Floats, part: Floats | float) -> Floats:
    return np.minimum(low + part * (high - low), high)
