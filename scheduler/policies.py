"""Policies: from each car's time, energy and top rate to the rates of the next step."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from scheduler import arguments
from scheduler.filling import fill
from scheduler.limits import Floats, Limits
from scheduler.rounding import Claims, allocate

Policy = Callable[..., Floats]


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
    return _decide(sllf, time_left, energy_left, max_rate, limit, dt, usage)


def llf(
    time_left: ArrayLike,
    energy_left: ArrayLike,
    max_rate: ArrayLike,
    limit: ArrayLike,
    *,
    dt: float = 1.0,
    usage: ArrayLike | None = None,
) -> Floats:
    """Least laxity first: each car in turn gets all it can take. Ties go to the earlier entry."""
    return _decide(llf, time_left, energy_left, max_rate, limit, dt, usage)


def edf(
    time_left: ArrayLike,
    energy_left: ArrayLike,
    max_rate: ArrayLike,
    limit: ArrayLike,
    *,
    dt: float = 1.0,
    usage: ArrayLike | None = None,
) -> Floats:
    """Earliest deadline first: like `llf`, in the order of `time_left`."""
    return _decide(edf, time_left, energy_left, max_rate, limit, dt, usage)


def equal_sharing(
    time_left: ArrayLike,
    energy_left: ArrayLike,
    max_rate: ArrayLike,
    limit: ArrayLike,
    *,
    dt: float = 1.0,
    usage: ArrayLike | None = None,
) -> Floats:
    """The same rate for all. What a car cannot take is shared among the rest."""
    return _decide(equal_sharing, time_left, energy_left, max_rate, limit, dt, usage)


def rep(
    time_left: ArrayLike,
    energy_left: ArrayLike,
    max_rate: ArrayLike,
    limit: ArrayLike,
    *,
    dt: float = 1.0,
    usage: ArrayLike | None = None,
) -> Floats:
    """Remaining energy proportional: like `equal_sharing`, weighted by `energy_left`."""
    return _decide(rep, time_left, energy_left, max_rate, limit, dt, usage)


def _in_turn(key: Floats, top: Floats) -> tuple[Floats, Floats]:
    """Ramps that do not overlap, so each car is at its top before the next one starts."""
    turn = np.empty(len(key))
    turn[np.argsort(key.round(9), kind="stable")] = np.arange(len(key))
    return turn, top


# Each policy is a water-filling. From time, energy, top rate and step: every car's start and slope.
RAMPS: dict[Policy, Callable[[Floats, Floats, Floats, float], tuple[Floats, Floats]]] = {
    sllf: lambda time, energy, top, dt: (_laxity(time, energy, top) - dt, top / dt),
    llf: lambda time, energy, top, _: _in_turn(_laxity(time, energy, top), top),
    edf: lambda time, _, top, __: _in_turn(time, top),
    equal_sharing: lambda time, *_: (np.zeros_like(time), np.ones_like(time)),
    rep: lambda time, energy, *_: (np.zeros_like(time), energy),
}


def decide(
    policy: Policy, time: Floats, energy: Floats, top: Floats, limits: Limits, dt: float
) -> Floats:
    """One of `RAMPS`, on input that has been checked."""
    return fill(*RAMPS[policy](time, energy, top, dt), np.minimum(top, energy / dt), limits)[0]


def _decide(
    policy: Policy,
    time_left: ArrayLike,
    energy_left: ArrayLike,
    max_rate: ArrayLike,
    limit: ArrayLike,
    dt: float,
    usage: ArrayLike | None,
) -> Floats:
    time, energy, top = arguments.cars(time_left, energy_left, max_rate)
    limits = arguments.limits(limit, usage, len(top))
    return decide(policy, time, energy, top, limits, arguments.positive("dt", dt))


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
    time, energy, top = arguments.cars(time_left, energy_left, max_rate)
    laxity, dt = _laxity(time, energy, top), arguments.positive("dt", dt)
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
        first=np.zeros(cars, bool),
    )
    return allocate(claims, arguments.limits(limit, usage, cars))


def _laxity(time: Floats, energy: Floats, top: Floats) -> Floats:
    with np.errstate(over="ignore"):
        needed = np.divide(energy, top, out=np.zeros_like(top), where=top > 0)
    return np.maximum(time - needed, -1e290)
