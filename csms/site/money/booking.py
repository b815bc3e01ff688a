"""Which cars wait for a cheaper time.

The coming hours are cut into slots, each with a price and the room on every row. Cars that cannot
wait take the first slots. The others take the cheapest that are left, the most urgent car first.
A car waits only if all that it needs is booked without the present slot. Nothing is kept: each
plan books afresh, and the policy shares the supply among the cars that do not wait.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from math import inf

import numpy as np

from csms.site.layout.timetable import Timeline
from csms.site.money import prices as price_lists
from csms.site.money.patience import Need, spare_s
from csms.site.money.prices import Price
from csms.site.sharing.bid import Bid
from csms.site.sharing.policy import MIN_RUN_S
from scheduler.limits import Floats

SLOT_S = 900
HORIZON_S = 48 * 3600
MOST_SLOTS = 400
AGAIN_S = 3600
LATER_SHARE = 0.9  # of a later slot's room may be booked: whole amps never fill it all
# A car that is charging goes on unless a pause saves this share of the span of its prices.
WORTH_A_PAUSE = 0.05
UNKNOWN = 1e12  # a slot with no price is the last resort
NOTHING_WH = 1e-3


@dataclass
class Slots:
    edges: Floats
    per_kwh: Floats
    room: Floats  # by slot and row

    @classmethod
    def of(cls, prices: Sequence[Price], room: Timeline, now: float, until: float) -> "Slots":
        until = min(until, now + HORIZON_S)
        starts, ends, per_kwh = np.array(price_lists.between(prices, now, until)).T
        changes = np.array([at for at, _ in room])
        quarters = np.arange(now // SLOT_S * SLOT_S, until, SLOT_S)
        edges = np.unique(np.clip(np.r_[quarters, starts, ends, changes, until], now, until))
        edges = edges[: MOST_SLOTS + 1]
        price = np.searchsorted(starts, edges[:-1], side="right") - 1
        period = np.searchsorted(changes, edges[:-1], side="right") - 1
        limits = np.array([each for _, each in room], float)[period]
        limits[1:] *= LATER_SHARE
        return cls(edges, np.where(edges[:-1] < ends[price], per_kwh[price], UNKNOWN), limits)

    def set_aside(self, load: Floats) -> None:
        """For cars that are yet to come, by slot and row."""
        self.room[1:] -= load[1:]


def book(
    bids: list[Bid], needs: dict[int, Need], slots: Slots, sunny: Collection[int], now: float
) -> tuple[list[int], float]:
    """The cars that wait, and when that changes next. `sunny` cars have surplus to live on."""
    waiting, until = [], now + AGAIN_S
    for car in sorted(needs, key=lambda car: spare_s(bids[car], needs[car], now)):
        bid, need = bids[car], needs[car]
        if need.by is None:
            _take(bid, need, np.arange(len(slots.per_kwh)), slots)
            continue
        taken_wh, could_wh = _take(bid, need, _cheapest(bid, need.by, slots, car in sunny), slots)
        if taken_wh.sum() < need.energy_wh - NOTHING_WH:
            return [], now + MIN_RUN_S  # the supply is short, so none of it may go unused
        if taken_wh[0] > NOTHING_WH:
            # It runs through its booked slots, and through its part of the first that is not.
            last = int(np.argmax(np.r_[taken_wh < could_wh - NOTHING_WH, True]))
            part = taken_wh[last] / could_wh[last] if last < len(could_wh) else 0
            ends_at = np.interp(last + part, np.arange(len(slots.edges)), slots.edges)
            until = min(until, max(float(ends_at), now + MIN_RUN_S))
        elif (free_at := _may_pause_at(bid)) > now:
            until = min(until, free_at)
        else:
            waiting.append(car)
            until = min(until, float(slots.edges[np.argmax(taken_wh > NOTHING_WH)]))
    return waiting, max(until, now + 1)


def _may_pause_at(bid: Bid) -> float:
    """Only a first charge is cut short."""
    car = bid.car
    is_first = car.switched_at == car.first_offer_at
    return car.switched_at + MIN_RUN_S if bid.previous_a and not is_first else -inf


def _cheapest(bid: Bid, by: float, slots: Slots, is_sunny: bool) -> np.ndarray:
    """The slots that begin before then, the cheapest first, and of equal ones the earliest."""
    per_kwh = slots.per_kwh[: np.searchsorted(slots.edges[:-1], by)].copy()
    if is_sunny:  # the grid can wait for as long as it gets no dearer
        per_kwh[0] = np.nextafter(per_kwh[0], inf)
    elif bid.previous_a:
        per_kwh[0] -= WORTH_A_PAUSE * np.ptp(per_kwh[per_kwh < UNKNOWN])
    return np.argsort(per_kwh, kind="stable")


def _take(bid: Bid, need: Need, order: np.ndarray, slots: Slots) -> tuple[Floats, Floats]:
    """Fill the slots in that order. Returns what it took of each, and what it could have."""
    rows, weights = [row for row, _ in bid.column], np.array([each for _, each in bid.column])
    room_a = bid.free_a + np.maximum((slots.room[:, rows] / weights).min(axis=1), 0)
    current_a = np.minimum(room_a, need.current_a)
    length_h = np.diff(np.minimum(slots.edges, need.by or inf)) / 3600
    could_wh = current_a * bid.watts_per_a * length_h
    taken_wh = np.zeros(len(could_wh))
    taken_wh[order] = np.diff(np.minimum(np.cumsum(could_wh[order]), need.energy_wh), prepend=0)
    share = np.divide(taken_wh, could_wh, out=np.zeros(len(could_wh)), where=could_wh > 0)
    slots.room[:, rows] -= np.outer(share * np.maximum(current_a - bid.free_a, 0), weights)
    return taken_wh, could_wh
