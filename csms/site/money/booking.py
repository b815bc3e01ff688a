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
from csms.site.money.prices import Price
from csms.site.money.slack import Need, spare_s
from csms.site.sharing.bid import Bid
from csms.site.sharing.policy import MIN_RUN_S
from scheduler.limits import Floats, Indices

SLOT_S = 900
HORIZON_S = 48 * 3600
MOST_SLOTS = 400
AGAIN_S = 3600
LATER_SHARE = 0.95  # of a later slot's room may be booked: whole amps never fill it all
# A car that is charging goes on unless a pause saves this share of the span of its prices.
WORTH_A_PAUSE = 0.05
UNKNOWN = 1e12  # a slot with no price is the last resort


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
        edges = np.unique(
            np.clip(np.concatenate([quarters, starts, ends, changes, [until]]), now, until)
        )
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
    order = sorted(needs, key=lambda car: spare_s(bids[car], needs[car], now))
    for car in order:
        bid, need = bids[car], needs[car]
        if need.by is None:
            _take(bid, need, np.arange(len(slots.per_kwh)), slots)
            continue
        if (
            shares := _take(bid, need, _cheapest(bid, need.by, slots, car in sunny), slots)
        ) is None:
            return [], now + MIN_RUN_S  # the supply is short, so none of it may go unused
        if shares[0]:  # it runs through its whole slots, and through its part of the next
            last = int((shares < 1).argmax() if shares.min() < 1 else len(shares) - 1)
            start, end = slots.edges[last : last + 2]
            ends_at = start + (end - start) * shares[last]
            until = min(until, max(float(ends_at), now + MIN_RUN_S))
        elif (free_at := _may_pause_at(bid)) > now:
            until = min(until, free_at)
        else:
            waiting.append(car)
            until = min(until, float(slots.edges[(shares > 0).argmax()]))
    return waiting, max(until, now + 1)


def _may_pause_at(bid: Bid) -> float:
    """Only a first charge is cut short."""
    car = bid.car
    is_first = car.switched_at == car.first_offer_at
    return car.switched_at + MIN_RUN_S if bid.previous_a and not is_first else -inf


def _cheapest(bid: Bid, by: float, slots: Slots, is_sunny: bool) -> Indices:
    """The slots that begin before then, the cheapest first, and of equal ones the earliest."""
    per_kwh = slots.per_kwh[: slots.edges[:-1].searchsorted(by)].copy()
    if is_sunny:  # the grid can wait for as long as it gets no dearer
        per_kwh[0] = np.nextafter(per_kwh[0], inf)
    elif bid.previous_a:
        per_kwh[0] -= WORTH_A_PAUSE * np.ptp(per_kwh[per_kwh < UNKNOWN])
    return per_kwh.argsort(kind="stable")


def _take(bid: Bid, need: Need, order: Indices, slots: Slots) -> Floats | None:
    """Fill the slots in that order. Returns the share that it uses of each, if that is enough."""
    extra_a = np.full(len(slots.per_kwh), max(need.current_a - bid.free_a, 0), float)
    for row, weight in bid.column:
        np.minimum(extra_a, slots.room[:, row] / weight, out=extra_a)
    np.maximum(extra_a, 0, out=extra_a)
    edges = np.minimum(slots.edges, need.by or inf)
    current_a = extra_a + min(bid.free_a, need.current_a)
    could_wh = (current_a * (edges[1:] - edges[:-1]))[order] * (bid.watts_per_a / 3600)
    so_far_wh, shares = could_wh.cumsum(), np.zeros(len(extra_a))
    whole = int(so_far_wh.searchsorted(need.energy_wh))
    shares[order[:whole]] = 1
    if is_enough := whole < len(order):
        shares[order[whole]] = 1 - (so_far_wh[whole] - need.energy_wh) / could_wh[whole]
    extra_a *= shares
    for row, weight in bid.column:
        slots.room[:, row] -= weight * extra_a
    return shares if is_enough else None
