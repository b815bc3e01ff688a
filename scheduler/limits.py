"""The constraints `A r <= P`. Wiring makes `A` sparse, so only its entries are kept."""

from dataclasses import dataclass
from itertools import chain
from math import inf

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Flags = NDArray[np.bool_]
Column = list[tuple[int, float]]

# Keeps 3 * 0.23 kW from failing to fit 0.69 kW.
SLACK = 1e-9


@dataclass(slots=True)
class Limits:
    """Entry `k` says that a unit of rate for `car[k]` takes `weight[k]` of `capacity[row[k]]`."""

    capacity: Floats
    row: Indices
    car: Indices
    weight: Floats
    cars: int
    _columns: list[Column] | None = None

    @classmethod
    def single(cls, limit: float, cars: int) -> "Limits":
        return cls(np.array([limit]), np.zeros(cars, np.intp), np.arange(cars), np.ones(cars), cars)

    @classmethod
    def from_matrix(cls, usage: Floats, capacity: Floats) -> "Limits":
        row, car = np.nonzero(usage)
        return cls(capacity, row, car, usage[row, car], usage.shape[1])

    @classmethod
    def from_columns(cls, columns: list[Column], capacity: Floats) -> "Limits":
        """Cars that are wired alike should share one list, which is then read only once."""
        if inf in (room := capacity.tolist()):
            kept = {id(column): column for column in columns}
            for key, column in kept.items():
                kept[key] = [entry for entry in column if room[entry[0]] < inf]
            columns = [kept[id(column)] for column in columns]
        numbers = np.fromiter(chain.from_iterable(chain.from_iterable(columns)), float)
        row, weight = numbers[::2].astype(np.intp), numbers[1::2].copy()
        car = np.arange(len(columns)).repeat(list(map(len, columns)))
        return cls(capacity, row, car, weight, len(columns), columns)

    @property
    def columns(self) -> list[Column]:
        if self._columns is None:
            self._columns = [[] for _ in range(self.cars)]
            entries = zip(self.row.tolist(), self.weight.tolist(), strict=True)
            for car, entry in zip(self.car.tolist(), entries, strict=True):
                self._columns[car].append(entry)
        return self._columns

    def load(self, rates: Floats) -> Floats:
        load = np.bincount(self.row, self.weight * rates[self.car], len(self.capacity))
        return load.astype(np.float64, copy=False)

    def after(self, rates: Floats) -> "Limits":
        """What is left once `rates` are served."""
        left = np.maximum(self.capacity - self.load(rates), 0.0)
        return Limits(left, self.row, self.car, self.weight, self.cars)


class Room:
    """What is left of each row while cars are served one by one."""

    def __init__(self, limits: Limits, rates: Floats | None = None) -> None:
        left = limits.capacity if rates is None else limits.capacity - limits.load(rates)
        self._left: list[float] = left.tolist()
        self._columns = limits.columns

    def for_car(self, car: int) -> float:
        """How much more this car could have; negative if one of its rows is over."""
        left, least = self._left, inf
        for row, weight in self._columns[car]:  # twice as fast as min(), in the hottest loop
            if (amount := left[row] / weight) < least:
                least = amount
        return least + SLACK

    def take(self, car: int, rate: float) -> None:
        left = self._left
        for row, weight in self._columns[car]:
            left[row] -= weight * rate
