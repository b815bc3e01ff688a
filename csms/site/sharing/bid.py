"""What the policy is told of each car and of the site, and a car's laxity as stated."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from csms.site.layout.config import PolicyName, SiteConfig
from csms.site.layout.timetable import Timeline
from csms.site.outlets.car import Car
from csms.site.plans.request import Request
from scheduler.expectation import Scenarios
from scheduler.limits import SLACK, Column, Floats


@dataclass(slots=True)
class Bid:
    """One car's standing at the moment of planning."""

    car: Car
    request: Request | None
    energy_wh: float
    min_a: int
    max_a: int
    free_a: int  # reserved for its connector in any case
    previous_a: int
    watts_per_a: float
    column: Column
    boosted: bool = False
    lost_h: float = 0  # what coming limits will cost it
    scenarios: Scenarios | None = None
    scenarios_lost_h: Floats | None = None
    can_pause: bool = True  # without ending its session
    may_wait: bool = True  # for a cheaper time
    on_trial: bool = False  # of whether it keeps to its phases on a higher limit

    @property
    def states_departure(self) -> bool:
        return self.request is not None and self.request.departure is not None

    @property
    def is_owed(self) -> bool:
        return self.request is not None and self.energy_wh < self.request.energy_wh

    def fits(self, limit_a: float, room: Floats | Sequence[float]) -> bool:
        """Whether it could have that limit if no other car had more than its `free_a`."""
        more_a = limit_a - self.free_a
        return all(weight * more_a <= room[row] + SLACK for row, weight in self.column)

    def kw_per_a(self, row: int) -> float:
        """On a circuit's power row. 0 if that circuit does not feed it."""
        return next((weight for each, weight in self.column if each == row), 0)


@dataclass(frozen=True, slots=True)
class Rules:
    """What a site can choose."""

    policy: PolicyName = "sllf"
    head_start_wh: float = 0

    @classmethod
    def of(cls, site: SiteConfig) -> "Rules":
        return cls(site.policy, site.head_start_kwh * 1000)


def top_a(bid: Bid) -> float:
    car, max_a = bid.car, bid.max_a
    return min(car.top_a or max_a, car.max_a or max_a, max_a) if car.top_a or car.max_a else max_a


def rate_w(bid: Bid) -> float:
    return max(top_a(bid) * bid.watts_per_a, 1)


def laxity_h(bid: Bid, now: float) -> float | None:
    """Time left, less the time that the energy owed takes at the rate the car has shown."""
    request = bid.request
    if request is None or request.departure is None or bid.energy_wh >= request.energy_wh:
        return None
    left_h = (request.departure - now) / 3600 - bid.lost_h
    return left_h - (request.energy_wh - bid.energy_wh) / rate_w(bid)


def note_coming_limits(bids: Sequence[Bid], outlook: Timeline, now: float) -> None:
    """An hour at half the best limit counts as half an hour, for a car that is still here then."""
    if len(outlook) == 1:
        for bid in bids:
            bid.lost_h, bid.scenarios_lost_h = 0, None
        return
    starts = np.array([max(at, now) for at, _ in outlook])
    ends, limits = np.r_[starts[1:], np.inf], np.array([limits for _, limits in outlook])
    best = limits.max(axis=0)
    shares = np.divide(limits, best, out=np.ones_like(limits), where=(best > 0) & (best < np.inf))

    def lost_h(bid: Bid, departures: Floats | float) -> Floats:
        worth = shares[:, [row for row, _ in bid.column]].min(axis=1)
        spans_s = np.maximum(np.minimum.outer(departures, ends) - starts, 0)
        return np.asarray(spans_s @ (1 - worth) / 3600)

    for bid in bids:
        if bid.request is not None and bid.request.departure is not None:
            bid.lost_h = float(lost_h(bid, bid.request.departure))
        if bid.scenarios is not None:
            bid.scenarios_lost_h = lost_h(bid, bid.scenarios.departure_h * 3600)
