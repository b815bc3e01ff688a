"""Resource augmentation: how much more than the offline optimum an online policy needs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from scheduler import arguments
from scheduler.instance import Instance
from scheduler.limits import Flags, Indices
from scheduler.offline import least_power
from scheduler.policies import Policy
from scheduler.simulation import served

RUNGS = (0, 0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.75, 1, 1.5, 2, 3, 4, 6, 8, 16, 32, 64, 128, 1024)
RESOLUTION = 0.002


@dataclass(frozen=True)
class Augmentation:
    served: Flags  # which instances succeed with nothing extra
    curve: list[tuple[float, float]]  # the share that succeeds, for rising epsilon
    epsilon: float  # the least with which all succeed, to 0.002


def augmentation(
    instances: Sequence[Instance],
    policy: Policy,
    *,
    with_rate: bool = False,
    limits: ArrayLike | None = None,
    tolerance: float = 1e-3,
    progress: Callable[[float], object] = lambda share: None,
) -> Augmentation:
    """Give `policy` `1 + epsilon` times each limit, and `with_rate` each top rate as well.

    `limits` has one entry per instance, by default its least power. An instance succeeds if no car
    ends more than `tolerance` short, and is taken to succeed with any larger epsilon too.
    `progress` is told the share that succeeds so far.
    """
    least = [least_power(each) for each in instances] if limits is None else limits
    base = arguments.numbers("limits", least)
    if not instances or base.shape != (len(instances),):
        raise ValueError("instances must not be empty, and limits must have one entry for each")

    def failing(among: Indices, epsilon: float) -> Indices:
        some, rate_factor = [instances[i] for i in among], 1 + epsilon if with_rate else 1
        return among[~served(some, policy, base[among] * (1 + epsilon), rate_factor, tolerance)]

    left = failing(np.arange(len(instances)), 0)
    at_once = ~np.isin(np.arange(len(instances)), left)
    curve, low, high = [(0.0, float(at_once.mean()))], 0.0, np.inf if len(left) else 0.0
    rungs = iter(RUNGS[1:])
    # Climb until all succeed. Only those that fail go on, so the bisection is over very few.
    while high - low > RESOLUTION:
        epsilon = next(rungs, np.inf) if high == np.inf else (low + high) / 2
        if epsilon == np.inf:
            break
        if len(still := failing(left, epsilon)):
            low, left = epsilon, still
            curve.append((epsilon, 1 - len(left) / len(instances)))
            progress(curve[-1][1])
        else:
            high = epsilon
    return Augmentation(at_once, curve + [(high, 1.0)] * (0 < high < np.inf), high)
