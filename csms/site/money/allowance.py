"""What a billed peak leaves for the cars, and how far their departures may break it."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from csms.site.sharing.bid import Bid, laxity_h, rate_w, top_a
from csms.site.sharing.reasons import Reason
from csms.site.sharing.terms import Ration
from scheduler.limits import Floats

IN_TIME_H = 1 / 6  # a peak is broken so that a car is ready this long before it leaves


class Allowance(NamedTuple):
    """What a billed peak leaves for the cars that are steered."""

    row: int
    kw: list[tuple[float, float]]  # each from that time on
    departures_first: bool

    def at(self, time: float) -> float:
        return max(next(kw for since, kw in reversed(self.kw) if since <= time), 0)

    def rations(self, bids: dict[int, Bid], room: Floats, now: float) -> list[Ration]:
        """Cars with no departure to meet give way first, so that they never raise the peak."""
        row, kw = self.row, self.at(now)
        cars = {car: bid for car, bid in bids.items() if bid.kw_per_a(row)}
        able = (car for car, bid in cars.items() if bid.fits(min(bid.min_a, bid.max_a), room))
        spare_h = {car: _spare_h(cars[car], now) for car in able} if self.departures_first else {}
        due = {car: hours for car, hours in spare_h.items() if hours is not None}
        if not due:
            return [Ration([*cars], row, kw, Reason.PEAK)] if cars else []
        late = {car for car, hours in due.items() if hours <= 0}  # no ration holds these
        late_kw = most_kw((cars[car] for car in late), row)
        needed_kw = max(_least_kw([(cars[car], due[car]) for car in due], row), late_kw)
        if needed_kw > max(kw, late_kw + 1e-6):  # it must come to whole amps that a car can run on
            steps = [(cars[car].kw_per_a(row), cars[car].min_a) for car in due.keys() - late]
            needed_kw = max(max(needed_kw + each, late_kw + each * min_a) for each, min_a in steps)
        return [
            Ration(sorted(cars.keys() - late), row, max(kw, needed_kw) - late_kw, Reason.PEAK),
            Ration(sorted(cars.keys() - due.keys()), row, kw - needed_kw, Reason.PEAK),
        ]


def most_kw(bids: Iterable[Bid], row: int) -> float:
    return sum(top_a(bid) * bid.kw_per_a(row) for bid in bids)


def _spare_h(bid: Bid, now: float) -> float | None:
    """None unless it has a departure still to meet."""
    departure, hours = bid.request and bid.request.departure, laxity_h(bid, now)
    if hours is None or bid.car.idle_at is not None or (departure or now) <= now:
        return None
    return hours - IN_TIME_H


def _least_kw(cars: list[tuple[Bid, float]], row: int) -> float:
    """The lowest steady power that meets their departures, given the hours that each can spare.

    By each departure, every car must have had what it could not still get afterwards.
    """
    facts = [
        (hours, (bid.request.energy_wh - bid.energy_wh) / rate_w(bid), most_kw([bid], row))
        for bid, hours in cars
        if bid.request
    ]
    spare_h, work_h, top_kw = np.array(facts).T
    left_h = np.maximum(spare_h + work_h, 1e-6)
    # If each began as late as it could: when the power changes, and the energy drawn by then.
    times_h = np.concatenate([np.maximum(spare_h, 0), left_h])
    order = times_h.argsort(kind="stable")
    power_kw, by_h = np.concatenate([top_kw, -top_kw])[order].cumsum(), times_h[order]
    due_kwh = (power_kw[:-1] * np.diff(by_h)).cumsum()
    return float((due_kwh / np.maximum(by_h[1:], 1e-6)).max())
