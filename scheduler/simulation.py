"""Running an online policy through an instance, step by step."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from scheduler import arguments, online_lp
from scheduler.instance import Instance
from scheduler.limits import Flags, Floats, Indices, Limits
from scheduler.policies import RAMPS, Policy, decide

DONE = 1e-9


@dataclass(frozen=True)
class Simulation:
    rates: Floats  # by step and car
    shortfall: Floats  # the energy that each car left without


def simulate(instance: Instance, policy: Policy, limit: ArrayLike) -> Simulation:
    """`limit` is one number, or one for each step. `policy` is called like `sllf`."""
    limits = arguments.per_step("limit", limit, instance.steps)
    rates, left = np.zeros((instance.steps, len(instance))), instance.energy.copy()
    for step, here, chosen in _steps(instance, policy, limits, instance.max_rate, left):
        rates[step, here] = chosen
    return Simulation(rates, left)


def _steps(
    instance: Instance, policy: Policy, limits: Floats, top: Floats, left: Floats
) -> Iterator[tuple[int, Indices, Floats]]:
    """Takes what each step delivers off `left`."""
    dt, plan = instance.dt, np.zeros((0, len(instance)))
    for step, limit in enumerate(limits):
        here = np.flatnonzero(
            (instance.first_step <= step) & (step < instance.end_step) & (left > DONE)
        )
        if not len(here):
            continue
        time = (instance.end_step[here] - step) * np.float64(dt)
        if policy is not online_lp.olp:
            rates = policy(time, left[here], top[here], limit, dt=dt)
        else:  # the rest of its schedule stays optimal until there is news
            if not len(plan) or limit != limits[step - 1] or (instance.first_step == step).any():
                part = online_lp.plan(
                    time, left[here], top[here], Limits.single(limit, len(here)), dt
                )
                plan = np.zeros((len(part), len(instance)))
                plan[:, here] = part
            rates, plan = plan[0, here], plan[1:]
        left[here] = np.maximum(left[here] - rates * dt, 0)
        yield step, here, rates


def served(
    instances: Sequence[Instance],
    policy: Policy,
    limits: Floats,
    rate_factor: float,
    tolerance: float,
) -> Flags:
    """For each instance under its limit, whether no car ends more than `tolerance` short."""
    if policy in RAMPS and len({instance.dt for instance in instances}) == 1:
        return _served_together(instances, policy, limits, rate_factor, tolerance)
    return np.array(
        [
            _is_served(instance, policy, limit, instance.max_rate * rate_factor, tolerance)
            for instance, limit in zip(instances, limits, strict=True)
        ],
        bool,
    )


def _is_served(
    instance: Instance, policy: Policy, limit: float, top: Floats, tolerance: float
) -> bool:
    left = instance.energy.copy()
    for step, here, _ in _steps(instance, policy, np.full(instance.steps, limit), top, left):
        can_still_get = top[here] * (instance.end_step[here] - step - 1) * instance.dt
        if (left[here] > can_still_get + tolerance).any():
            return False
    return True


def _served_together(
    instances: Sequence[Instance],
    policy: Policy,
    limits: Floats,
    rate_factor: float,
    tolerance: float,
) -> Flags:
    """All instances are one site with a circuit each, so a step of them all is one decision."""
    first = np.concatenate([each.first_step for each in instances])
    end = np.concatenate([each.end_step for each in instances])
    left = np.concatenate([each.energy for each in instances])
    top = np.concatenate([each.max_rate for each in instances]) * rate_factor
    owner = np.repeat(np.arange(len(instances)), [len(each) for each in instances])
    good, dt = np.ones(len(instances), bool), instances[0].dt
    for step in range(end.max(initial=0)):
        here = np.flatnonzero((first <= step) & (step < end) & (left > DONE) & good[owner])
        if cars := len(here):
            time = (end[here] - step) * dt
            rows = Limits(limits, owner[here], np.arange(cars), np.ones(cars), cars)
            left[here] -= decide(policy, time, left[here], top[here], rows, dt) * dt
            good[owner[here[left[here] > top[here] * (time - dt) + tolerance]]] = False
    return good
