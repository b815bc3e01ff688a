"""What a billed peak leaves for the cars, and how far their departures may break it."""

from typing import NamedTuple

import numpy as np

from csms.site.sharing.bid import Bid, rate_w, top_a
from csms.site.sharing.reasons import Reason
from csms.site.sharing.terms import Ceiling

IN_TIME_S = 600  # a peak is broken so that a car is ready this long before it leaves


class Allowance(NamedTuple):
    """What a billed peak leaves for the cars that are steered."""

    row: int
    kw: list[tuple[float, float]]  # each from that time on
    departures_first: bool

    def at(self, time: float) -> float:
        return max(next(kw for since, kw in reversed(self.kw) if since <= time), 0)

    def ceilings(self, bids: dict[int, Bid], now: float) -> list[Ceiling]:
        """Cars with no departure to meet give way first, so that they never raise the peak."""
        row, kw = self.row, self.at(now)
        cars = [car for car, bid in bids.items() if bid.kw_per_a(row)]
        due = {c: bids[c] for c in cars if self.departures_first and _is_due(bids[c], now)}
        if not due:
            return [Ceiling(cars, row, kw, Reason.PEAK)] if cars else []
        if (needed_kw := _least_kw([*due.values()], row, now)) > kw:
            # It must also come to whole amps that a car can run on.
            amp_kw = max(bid.kw_per_a(row) for bid in due.values())
            needed_kw = max(needed_kw + amp_kw, *(b.kw_per_a(row) * b.min_a for b in due.values()))
        return [
            Ceiling(cars, row, max(kw, needed_kw), Reason.PEAK),
            Ceiling([car for car in cars if car not in due], row, kw - needed_kw, Reason.PEAK),
        ]


def _is_due(bid: Bid, now: float) -> bool:
    departure = bid.request.departure if bid.request else None
    return bid.is_owed and bid.car.idle_at is None and departure is not None and departure > now


def _least_kw(bids: list[Bid], row: int, now: float) -> float:
    """The lowest steady power that meets their departures.

    By each departure, every car must have had what it could not still get afterwards.
    """
    facts = [
        (request.departure, request.energy_wh - bid.energy_wh, rate_w(bid), bid.lost_h)
        for bid in bids
        if (request := bid.request) and request.departure
    ]
    departure, owed_wh, most_w, lost_h = np.array(facts).T
    most_kw = np.array([top_a(bid) * bid.kw_per_a(row) for bid in bids])
    left_h = np.maximum((departure - IN_TIME_S - now) / 3600 - lost_h, 1 / 60)
    work_h = np.minimum(owed_wh / most_w, left_h)
    by_h = np.unique(left_h)[:, None]
    due_h = np.clip(by_h - (left_h - work_h), 0, work_h)
    no_time_kw = most_kw[work_h >= left_h].sum()
    return float(max((due_h @ most_kw / by_h[:, 0]).max(), no_time_kw))
