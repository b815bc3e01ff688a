"""Policies: from each car's time, energy and top rate to the rates of the next step."""

import numpy as np
from numpy.typing import ArrayLike

from scheduler import arguments
from scheduler.filling import fill
from scheduler.limits import Floats
from scheduler.rounding import Claims, allocate


def sllf(
    time_left: ArrayLike,
    energy_left: ArrayLike,
    max_rate: ArrayLike,
    limit: ArrayLike,
    *,
    dt: float = 1.0,
    usage: ArrayLike | None = None,
) -> Floats:
    """The rates that leave the smallest laxity as large as possible after a step of `dt`.

    With `laxity = time_left - energy_left / max_rate`, every car gets

        clip(max_rate * ((L - laxity) / dt + 1), 0, min(max_rate, energy_left / dt))

    for the highest level `L` that `limit` allows. With `usage`, a matrix with a column per car,
    `limit` has an entry per row and `usage @ rates <= limit`: the cars of a full row stop, and
    `L` goes on rising for the rest.

    Any consistent units will do. `max_rate` may be one number for all cars.
    Raises ValueError, naming the argument, for NaN, negative or mismatched input.
    """
    laxity, energy, top = _cars(time_left, energy_left, max_rate)
    dt = arguments.positive("dt", dt)
    limits = arguments.limits(limit, usage, len(top))
    return fill(laxity - dt, top / dt, np.minimum(top, energy / dt), limits)[0]


def sllf_pilots(
    time_left: ArrayLike,
    energy_left: ArrayLike,
    max_rate: ArrayLike,
    limit: ArrayLike,
    *,
    dt: float = 1.0,
    usage: ArrayLike | None = None,
    min_rate: ArrayLike = 6,
    previous: ArrayLike = 0,
    hysteresis: float = 0.5,
    dead_band: float = 1,
) -> Floats:
    """`sllf` for real chargers: every rate is 0, or a whole number from `min_rate` up.

    Rates are amps, so energy is amps times the unit of time. Pass the last result as `previous`.
    A running car then keeps running until another's laxity is lower by the share `hysteresis` of
    its own, and a rate within `dead_band` of its ideal stays as it is. The last step of a charge
    may offer more than the car still needs.
    """
    laxity, energy, top = _cars(time_left, energy_left, max_rate)
    dt = arguments.positive("dt", dt)
    cars = len(top)
    most = np.where(energy > 0, np.floor(top), 0)
    before = np.minimum(np.floor(arguments.per_car_or_shared("previous", previous, cars)), most)
    lead = arguments.per_car_or_shared("hysteresis", hysteresis, cars) * np.maximum(laxity, 0)
    claims = Claims(
        start=laxity - dt,
        slope=np.maximum(top, 1) / dt,
        least=np.ceil(arguments.per_car_or_shared("min_rate", min_rate, cars)),
        most=most,
        previous=before,
        lead=np.where(before > 0, lead, 0),
        dead_band=arguments.per_car_or_shared("dead_band", dead_band, cars),
        must_run=np.zeros(cars, bool),
        resting=np.zeros(cars, bool),
        urgent=laxity < dt,
    )
    return allocate(claims, arguments.limits(limit, usage, cars))


def _cars(
    time_left: ArrayLike, energy_left: ArrayLike, max_rate: ArrayLike
) -> tuple[Floats, Floats, Floats]:
    time = arguments.per_car("time_left", time_left)
    energy = arguments.per_car("energy_left", energy_left, len(time))
    top = arguments.per_car_or_shared("max_rate", max_rate, len(time))
    with np.errstate(over="ignore"):
        needed = np.divide(energy, top, out=np.zeros_like(top), where=top > 0)
    return np.maximum(time - needed, -1e300), energy, top
