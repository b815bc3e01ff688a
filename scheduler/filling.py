"""Water-filling: raise one level for all cars until the limits stop it.

A car's rate climbs from 0 to `most` as the level goes from `start` to `start + width`. A row's
load is therefore piecewise linear in the level, with corners at those 2n points. A binary search
finds the two corners between which the row fills, and interpolating the rates between them is
exact. Rates are never derived from an interpolated level, which would lose digits whenever
`start` is large beside `width`.

On a few cars, a call to numpy costs more than its arithmetic, so all corners are tried at once.
"""

from bisect import bisect_left
from math import inf, nextafter
from sys import float_info
from typing import NamedTuple

import numpy as np

from scheduler.limits import Floats, Indices, Limits

AT_ONCE = 6000  # rates; a larger table of them takes longer than a search
_ENDLESS = np.array([inf])


class Ramps(NamedTuple):
    start: Floats
    width: Floats
    most: Floats

    def rates_at(self, level: Floats | float) -> Floats:
        return self.most * np.minimum(np.maximum((level - self.start) / self.width, 0.0), 1.0)

    def pick(self, cars: Indices) -> "Ramps":
        return Ramps(self.start[cars], self.width[cars], self.most[cars])

    def corners(self) -> Floats:
        corners = np.concatenate((self.start, self.start + self.width, _ENDLESS))
        corners.sort()
        # The last corner completes a ramp whose width vanished in that sum.
        corners[-1] = nextafter(corners[-2], inf)
        return corners


def fill(start: Floats, slope: Floats, most: Floats, limits: Limits) -> tuple[Floats, Floats]:
    """Each car's rate, `clip(slope * (level - start), 0, most)`, and the level where it stopped.

    A car stops when one of its rows is full. If none fills, its level is infinite.
    """
    if not np.count_nonzero(limits.load(most) > limits.capacity):
        return most.copy(), np.full(len(most), inf)
    with np.errstate(over="ignore"):
        width = np.divide(most, slope, out=np.ones(len(most)), where=most > 0.0)
        ramps = Ramps(start, np.maximum(width, float_info.min), most)
        if len(limits.capacity) == 1 and len(limits.car) == limits.cars:
            return _fill_one_row(ramps, limits)
        return _fill_rows(ramps, limits)


def _fill_one_row(ramps: Ramps, limits: Limits) -> tuple[Floats, Floats]:
    corners, capacity = ramps.corners(), limits.capacity.item()
    while len(corners) > 2 and len(corners) * limits.cars > AT_ONCE:
        middle = len(corners) // 2
        fits = (limits.weight * ramps.rates_at(corners[middle])).sum() < capacity
        corners = corners[middle:] if fits else corners[: middle + 1]
    rates = ramps.rates_at(corners[:, None])
    loads = np.add.reduce(limits.weight * rates, axis=1).tolist()
    above = bisect_left(loads, capacity, 1, len(loads) - 1)
    low, high = corners[above - 1 : above + 1].tolist()
    load, rise = loads[above - 1], loads[above] - loads[above - 1]
    part = min((capacity - load) / rise, 1.0) if rise else 0.0
    level = np.full(limits.cars, low + part * (high - low))
    return _between(rates[above - 1], rates[above], part), level


def _fill_rows(ramps: Ramps, limits: Limits) -> tuple[Floats, Floats]:
    corners, rows = ramps.corners(), len(limits.capacity)
    rates, level = ramps.most.copy(), np.full(limits.cars, inf)
    stopped = np.zeros(limits.cars, bool)
    while True:
        left = np.maximum(limits.capacity - limits.load(rates * stopped), 0.0)
        can_fill = limits.load(rates * ~stopped) > left
        live = (can_fill[limits.row] & ~stopped[limits.car]).nonzero()[0]
        if not len(live):
            return rates, level
        row, car = limits.row[live], limits.car[live]
        below, part = _filling_points(ramps.pick(car), row, limits.weight[live], left, corners)

        # Stopping some cars only makes the other rows fill later. So a row is final as soon as
        # none of its cars meets a row that fills earlier, and many rows finish in one pass.
        turn = np.lexsort((part, below)).argsort()[row]
        first_turn = np.full(limits.cars, rows)
        np.minimum.at(first_turn, car, turn)
        final = (np.bincount(row, first_turn[car] < turn, rows) == 0.0)[row]
        row, car = row[final], car[final]

        below, part, done = below[row], part[row], ramps.pick(car)
        low, high = corners[below], corners[below + 1]
        rates[car] = _between(done.rates_at(low), done.rates_at(high), part)
        level[car] = _between(low, high, part)
        stopped[car] = True


def _filling_points(
    entries: Ramps, row: Indices, weight: Floats, left: Floats, corners: Floats
) -> tuple[Indices, Floats]:
    """For every row: the last corner with room left, and the part of the way to the next."""
    search = _by_table if len(corners) * len(row) <= AT_ONCE else _by_halving
    below, load, next_load = search(entries, row, weight, left, corners)
    rise = next_load - load
    part = np.divide(left - load, rise, out=np.zeros(len(left)), where=rise > 0.0)
    return below, np.minimum(part, 1.0)


def _by_table(
    entries: Ramps, row: Indices, weight: Floats, left: Floats, corners: Floats
) -> tuple[Indices, Floats, Floats]:
    rows, cells = len(left), len(left) * len(corners)
    cell = np.arange(0, cells, rows)[:, None] + row
    taken = weight * entries.rates_at(corners[:, None])
    loads = np.bincount(cell.ravel(), taken.ravel(), cells).astype(np.float64, copy=False)
    below = np.add.reduce(loads.reshape(-1, rows)[1:-1] < left)
    found = below * rows + np.arange(rows)
    return below, loads[found], loads[found + rows]


def _by_halving(
    entries: Ramps, row: Indices, weight: Floats, left: Floats, corners: Floats
) -> tuple[Indices, Floats, Floats]:
    def load_at(corner: Indices) -> Floats:
        load = np.bincount(row, weight * entries.rates_at(corners[corner][row]), len(left))
        return load.astype(np.float64, copy=False)

    below, above = np.zeros(len(left), np.intp), np.full(len(left), len(corners) - 1)
    for _ in range(len(corners).bit_length()):
        middle = (below + above) // 2
        fits = load_at(middle) < left
        below, above = np.where(fits, middle, below), np.where(fits, above, middle)
    return below, load_at(below), load_at(below + 1)


def _between(low: Floats, high: Floats, part: Floats | float) -> Floats:
    return np.minimum(low + part * (high - low), high)
