"""The augmentation that the paper proves to be enough for sLLF."""

from math import log, sqrt

from numpy.typing import ArrayLike

from scheduler import arguments
from scheduler.instance import Instance

GOLDEN_RATIO = (1 + sqrt(5)) / 2


def power_bound(max_energy: float, min_gap: float, min_limit: float, max_limit: float) -> float:
    """Theorem 1, for cars that need at most `max_energy` and arrive more than `min_gap` apart.

    max_limit / min_limit * (log_phi(sqrt(5) * max_energy / (min_gap * max_limit) + 1/2) + 2) - 1
    """
    energy, gap = (
        arguments.positive("max_energy", max_energy),
        arguments.positive("min_gap", min_gap),
    )
    low, high = (
        arguments.positive("min_limit", min_limit),
        arguments.positive("max_limit", max_limit),
    )
    if low > high:
        raise ValueError(f"min_limit is {low}, which is above max_limit")
    return high / low * (log(sqrt(5) * energy / (gap * high) + 0.5, GOLDEN_RATIO) + 2) - 1


def power_rate_bound(instance: Instance, limit: ArrayLike) -> float:
    """Theorem 2: the largest `(highest limit - max_rate) / lowest limit` over any car's stay.

    It is 0 where that is negative, as when a car could take the whole limit.
    """
    limits = arguments.per_step("limit", limit, instance.steps)
    stays = [
        limits[first:end] for first, end in zip(instance.first_step, instance.end_step, strict=True)
    ]
    if any(stay.min() == 0 for stay in stays):
        raise ValueError("limit must be above 0 while a car is there")
    bounds = [
        (stay.max() - top) / stay.min() for stay, top in zip(stays, instance.max_rate, strict=True)
    ]
    return float(max([0, *bounds]))
