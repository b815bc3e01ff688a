"""The online linear program: charge the cars that are here as early as possible."""

import numpy as np
from numpy.typing import ArrayLike

from scheduler import arguments
from scheduler.limits import Floats, Limits


def olp(
    time_left: ArrayLike,
    energy_left: ArrayLike,
    max_rate: ArrayLike,
    limit: ArrayLike,
    *,
    dt: float = 1.0,
    usage: ArrayLike | None = None,
) -> Floats:
    """The first step of the schedule with the least `sum(step * rate)` that serves every car.

    It takes the present limit to last, and no more cars to come. If no schedule serves every car,
    it delivers as much energy as possible, again as early as possible. Many schedules are equally
    early, and which of them it picks is up to the solver, HiGHS.
    """
    time, energy, top = arguments.cars(time_left, energy_left, max_rate)
    limits = arguments.limits(limit, usage, len(top))
    rates: Floats = plan(time, energy, top, limits, arguments.positive("dt", dt))[0]
    return rates


def plan(time: Floats, energy: Floats, top: Floats, limits: Limits, dt: float) -> Floats:
    """Rates by step and car. After its last step they are 0."""
    from scipy import optimize, sparse  # slow to import, and a server never needs it

    most = np.minimum(top, energy / dt)
    with np.errstate(divide="ignore", invalid="ignore"):
        # At any step a row is full or every car is at its top, which bounds the time to finish.
        busy = np.nansum(
            limits.load(energy)[limits.capacity > 0] / limits.capacity[limits.capacity > 0]
        )
        longest = np.where(most > 0, energy / top, 0).max(initial=0)
    steps = int(np.ceil(min(time.max(initial=0), busy + longest + dt) / dt - 1e-9))
    bounds = most * np.clip(time / dt - np.arange(max(steps, 1))[:, None], 0, 1)
    needs = energy / dt
    if (limits.load(bounds[0]) <= limits.capacity).all():
        flat_out: Floats = np.diff(np.minimum(bounds.cumsum(axis=0), needs), axis=0, prepend=0)
        return flat_out

    step, car = np.nonzero(bounds)
    rows, variables = len(limits.capacity), np.arange(len(car))
    usage = sparse.csc_array((limits.weight, (limits.row, limits.car)), (rows, limits.cars))
    loads = usage[:, car].tocoo()
    matrix = sparse.csr_array(
        (
            np.r_[np.ones(len(car)), loads.data],
            (
                np.r_[car, limits.cars + step[loads.col] * rows + loads.row],
                np.r_[variables, loads.col],
            ),
        ),
        (limits.cars + len(bounds) * rows, len(car)),
    )
    capacity = optimize.LinearConstraint(
        matrix, ub=np.r_[needs, np.tile(limits.capacity, len(bounds))]
    )
    # Every unit is worth more than any delay costs, so all is delivered whenever that can be.
    worth = step - len(bounds) * (1 if rows == 1 else limits.cars + 1)
    result = optimize.milp(
        worth, constraints=capacity, bounds=(0, bounds[step, car]), options={"presolve": False}
    )
    rates = np.zeros_like(bounds)
    rates[step, car] = np.clip(result.x, 0, bounds[step, car])
    return rates
