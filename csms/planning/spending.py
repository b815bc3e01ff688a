"""Money in a trial: the prices that a site would have known, and what its load would have cost."""

from bisect import bisect_right
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from csms.planning.logs import Stay
from csms.site.habits.habits import Habits
from csms.site.habits.usual import DAY_S
from csms.site.layout.timetable import Timeline
from csms.site.money.price_policy import PricePolicy, coming_cars
from csms.site.money.prices import Price, between
from csms.site.sharing.bid import Bid, Rules
from csms.site.sharing.terms import Terms
from scheduler.limits import Floats

PUBLISHED_S = 13 * 3600  # tomorrow's prices are known from this time of day
RENEWED_S = 3600
QUARTER_S = 900


class Bill(NamedTuple):
    cost: float  # of the energy that had a price
    cost_per_kwh: float
    peak_kw: float  # the highest quarter hour


class Load:
    """A site's power through time, as stretches that may overlap."""

    def __init__(self) -> None:
        self._steps: list[tuple[float, float]] = []

    def add(self, start: float, end: float, kw: float) -> None:
        self._steps += [(start, kw), (end, -kw)]

    def bill(self, prices: Sequence[Price]) -> Bill:
        if not self._steps:
            return Bill(0, 0, 0)
        times, steps_kw = np.array(sorted(self._steps)).T
        so_far_kwh = np.r_[0, np.cumsum(np.cumsum(steps_kw)[:-1] * np.diff(times))] / 3600

        def by(at: Floats) -> Floats:
            return np.asarray(np.interp(at, times, so_far_kwh))

        start, end, per_kwh = np.array(prices).T
        energy_kwh = by(end) - by(start)
        quarters = np.unique(times // QUARTER_S + [[0], [1]]) * QUARTER_S
        quarters_kwh = by(quarters + QUARTER_S) - by(quarters)
        cost = float(energy_kwh @ per_kwh)
        mean = cost / float(energy_kwh.sum()) if energy_kwh.sum() > 1e-6 else 0
        return Bill(round(cost, 2), round(mean, 5), round(float(quarters_kwh.max()) * 4, 2))


class DayAhead:
    """Follows prices as a live site would, which cannot see further than tomorrow."""

    def __init__(self, prices: Sequence[Price], habits: Habits | None, stays: list[Stay]) -> None:
        self._prices, self._habits, self._stays = prices, habits, stays
        self._policy, self._hour = PricePolicy(), -1.0

    def terms(self, bids: list[Bid], room: Timeline, rules: Rules, now: float) -> Terms:
        if (hour := now // RENEWED_S) != self._hour and any(b.car.idle_at is None for b in bids):
            last = bisect_right(self._stays, now, key=lambda stay: stay.arrival) - 1
            offset_s = self._stays[last].utc_offset_s
            known_until = ((now + offset_s - PUBLISHED_S) // DAY_S + 2) * DAY_S - offset_s
            coming = coming_cars(self._habits, now, offset_s)
            self._policy = PricePolicy(between(self._prices, now, known_until), coming)
            self._hour = hour
        return self._policy.terms(bids, room, rules, now)
