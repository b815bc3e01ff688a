"""The paper's experiment on charging logs."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

import numpy as np

import scheduler
from csms.planning.logs import Stay
from scheduler import Augmentation, Instance

POLICIES = {
    "sllf": scheduler.sllf,
    "llf": scheduler.llf,
    "edf": scheduler.edf,
    "equal_sharing": scheduler.equal_sharing,
    "rep": scheduler.rep,
    "olp": scheduler.olp,
}
LABELS = {
    "sllf": "sLLF",
    "llf": "LLF",
    "edf": "EDF",
    "equal_sharing": "Equal sharing",
    "rep": "REP",
    "olp": "Online LP",
}
SLOT_S = 300
SHORTEST_S, LONGEST_S = 600, 720 * 60


@dataclass(frozen=True)
class Day:
    log: str
    day: date
    stays: list[Stay]
    instance: Instance
    least_kw: float


@dataclass(frozen=True)
class Outcome:
    power: Augmentation
    power_and_rate: Augmentation

    def success_rate(self, epsilon: float = 0) -> float:
        """`epsilon` must be one of the experiment's rungs."""
        return max(share for extra, share in self.power.curve if extra <= epsilon)


def instance_of(stays: list[Stay], max_kw: float, slot_s: float) -> Instance:
    """In hours, from the slot of the first arrival. A car needs at most what its slots allow."""
    start = min(stay.arrival for stay in stays) // slot_s * slot_s
    arrival, departure = (np.array([[s.arrival, s.departure] for s in stays]).T - start) / 3600
    instance = Instance(arrival, departure, [s.energy_kwh for s in stays], max_kw, dt=slot_s / 3600)
    instance.energy = np.minimum(instance.energy, max_kw * instance.stay)
    return instance


def days_of(
    logs: list[tuple[str, list[Stay]]], max_kw: float, progress: Callable[[float], None]
) -> list[Day]:
    """One instance is a log's sessions that arrive on one date and stay 10 to 720 minutes."""
    groups: dict[tuple[int, date], list[Stay]] = defaultdict(list)
    for number, (_, stays) in enumerate(logs):
        for stay in stays:
            if SHORTEST_S <= stay.departure - stay.arrival <= LONGEST_S:
                groups[number, stay.day].append(stay)
    days = []
    for (number, day), stays in groups.items():
        instance = instance_of(stays, max_kw, SLOT_S)
        days.append(Day(logs[number][0], day, stays, instance, scheduler.least_power(instance)))
        progress(len(days) / len(groups))
    return days


def run(days: list[Day], name: str, progress: Callable[[float], None]) -> Outcome:
    instances, limits = [day.instance for day in days], [day.least_kw for day in days]
    power = scheduler.augmentation(
        instances, POLICIES[name], limits=limits, progress=lambda share: progress(share / 2)
    )
    # With nothing extra the two are the same, so only the days that failed are run again.
    hard = np.flatnonzero(~power.served)
    if not len(hard):
        return Outcome(power, power)
    rest = scheduler.augmentation(
        [instances[i] for i in hard],
        POLICIES[name],
        with_rate=True,
        limits=[limits[i] for i in hard],
        progress=lambda share: progress(0.5 + share / 2),
    )
    curve = [(extra, 1 - (1 - share) * len(hard) / len(days)) for extra, share in rest.curve]
    return Outcome(power, Augmentation(power.served, curve, rest.epsilon))


def success_against(
    measure: list[float], served: list[bool], edges: list[float]
) -> list[tuple[float, float]]:
    """For each bin that has days: their median measure, and the share of them served."""
    values, bins = np.array(measure), np.digitize(measure, edges)
    return [
        (float(np.median(values[bins == each])), float(np.array(served)[bins == each].mean()))
        for each in np.unique(bins)
    ]
