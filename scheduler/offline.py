"""What perfect foresight can do: linear programs over a whole instance."""

import numpy as np
from numpy.typing import ArrayLike

from scheduler import arguments
from scheduler.instance import Instance
from scheduler.limits import Floats, Indices

WINDOW_CARS = 100
BATCH_RATES = 1000


def is_feasible(instance: Instance, limit: ArrayLike) -> bool:
    """Whether any schedule serves every car. `limit` is one number, or one for each step."""
    shape = arguments.per_step("limit", limit, instance.steps)
    changes = np.flatnonzero(np.diff(shape)) + 1
    problem = _Problem(instance, changes)
    cars = np.arange(len(instance))
    return problem.least_factor(cars, shape[problem.edges[:-1]], 0) <= 1 + 1e-7


def least_power(instance: Instance) -> float:
    """The lowest constant limit that is feasible. Infinite if a car's stay is too short for it.

    The time taken grows in step with the length of a history.
    """
    problem, best = _Problem(instance, np.array([], np.intp)), 0.0
    flat = np.ones(len(problem.length))
    order = np.argsort(instance.first_step, kind="stable")
    # Any part of the history gives a lower bound, and a good bound splits the whole into pieces.
    for start in range(0, len(order), WINDOW_CARS):
        best = problem.least_factor(order[start : start + WINDOW_CARS], flat, best)
    return problem.least_factor(order, flat, best) if len(order) > WINDOW_CARS else best


class _Problem:
    """Between two events nothing changes, so each such interval needs just one rate per car."""

    def __init__(self, instance: Instance, more_edges: Indices) -> None:
        self.edges = np.unique(np.r_[instance.first_step, instance.end_step, more_edges])
        self.length = np.diff(self.edges) * instance.dt
        self._first = np.searchsorted(self.edges, instance.first_step)
        self._end = np.searchsorted(self.edges, instance.end_step)
        self._energy, self._top = instance.energy, instance.max_rate

    def least_factor(self, cars: Indices, shape: Floats, at_least: float) -> float:
        """The least multiple of `shape`, from `at_least` up, with which these cars are served."""
        from scipy import sparse  # slow to import, and a server never needs it

        counts = self._end[cars] - self._first[cars]
        car = np.repeat(np.arange(len(cars)), counts)
        interval = np.arange(len(car)) - np.repeat(
            counts.cumsum() - counts - self._first[cars], counts
        )
        top, needs = self._top[cars][car], self._energy[cars].copy()
        if not len(cars) or at_least == np.inf:
            return at_least

        # Where all cars fit at their top rates they may as well have them, and some are then done.
        while True:
            free = (np.bincount(interval, top, len(shape)) <= at_least * shape)[interval]
            needs -= np.bincount(car[free], (top * self.length[interval])[free], len(cars))
            keep = ~free & (needs[car] > 1e-9)
            if keep.all():
                break
            car, interval, top = car[keep], interval[keep], top[keep]
        could_have = np.bincount(car, top * self.length[interval], len(cars))
        if (needs > could_have + 1e-7).any():
            return np.inf
        if not len(car):
            return at_least

        size = len(cars) + len(shape)
        graph = sparse.coo_array((np.ones(len(car)), (car, len(cars) + interval)), (size, size))
        piece = sparse.csgraph.connected_components(graph, directed=False)[1][car]
        # Most pieces fit even if each car takes an even share of its top rate throughout.
        even = top * (needs / np.maximum(could_have, 1e-300))[car]
        over = np.bincount(interval, even, len(shape)) > at_least * shape
        tight = np.flatnonzero(np.isin(piece, piece[over[interval]]))
        by_piece = tight[np.argsort(piece[tight], kind="stable")]
        # Setting up a program takes longer than solving a small one, so pieces share them.
        starts = np.flatnonzero(np.diff(piece[by_piece], prepend=-1))
        firsts = np.unique(starts // BATCH_RATES, return_index=True)[1]
        for part in np.split(by_piece, starts[firsts])[1:]:
            at_least = max(
                at_least, self._solve(car[part], interval[part], top[part], needs, shape)
            )
        return at_least

    def _solve(
        self, car: Indices, interval: Indices, top: Floats, needs: Floats, shape: Floats
    ) -> float:
        from scipy import optimize, sparse

        cars, car_row = np.unique(car, return_inverse=True)
        intervals, interval_row = np.unique(interval, return_inverse=True)
        count, rates = len(car), np.arange(len(car))
        served = sparse.csr_array((self.length[interval], (car_row, rates)), (len(cars), count + 1))
        load = sparse.csr_array((np.ones(count), (interval_row, rates)))
        result = optimize.linprog(
            np.r_[np.zeros(count), 1],
            sparse.hstack([load, -shape[intervals][:, None]]),
            np.zeros(len(intervals)),
            served,
            needs[cars],
            np.c_[np.zeros(count + 1), np.r_[top, np.inf]],
        )
        return float(result.fun) if result.success else np.inf
