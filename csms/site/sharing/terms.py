"""What money may ask of a plan: that some cars wait, and that others keep to less power."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import chain
from math import inf
from typing import NamedTuple

import numpy as np

from csms.site.layout.timetable import Timeline
from csms.site.sharing import policy
from csms.site.sharing.bid import Bid, Rules, laxity_h, top_a
from csms.site.sharing.policy import Share
from csms.site.sharing.reasons import Reason
from scheduler.limits import SLACK, Column, Floats
from scheduler.slices import Sliced


class Ration(NamedTuple):
    """These cars take no more than this together. Cars are places in the list of bids."""

    cars: list[int]
    row: int  # a power row that they are all on
    kw: float
    reason: Reason


@dataclass(frozen=True)
class Terms:
    waiting: dict[int, Reason] = field(default_factory=dict)
    rations: list[Ration] = field(default_factory=list)
    until: float = inf

    def __bool__(self) -> bool:
        return bool(self.waiting or self.rations)

    @property
    def delayed(self) -> list[int]:
        """The cars that are kept from charging from the grid until a cheaper time."""
        on_surplus = (each.cars for each in self.rations if each.reason is Reason.SURPLUS)
        return [*self.waiting, *chain(*on_surplus)]


# From the bids, the room that they have from now on, the site's rules and the time.
Saver = Callable[[list[Bid], Timeline, Rules, float], Sliced[Terms]]


def share(
    bids: list[Bid], room: Floats, terms: Terms, rules: Rules, now: float
) -> Sliced[list[Share]]:
    """The policy, on the cars that do not wait, with a row of its own for each ration."""
    if not terms:
        return (yield from policy.share(bids, room, rules, now))
    going = {car: replace(bid) for car, bid in enumerate(bids) if car not in terms.waiting}
    _drop_fallbacks(going, terms.rations)
    spare_kw = [max(each.kw - _free_kw(going, each), 0) for each in terms.rations]
    for row, ration in enumerate(terms.rations, len(room)):
        _add_row([going[car] for car in ration.cars], ration.row, row)
    left = np.r_[room, spare_kw]
    given = yield from policy.share([*going.values()], left, rules, now)
    shares = dict(zip(going, given, strict=True))

    for car, bid in going.items():
        for row, weight in bid.column if bid.car.idle_at is None else ():  # which would give way
            left[row] -= weight * max(shares[car].limit_a - bid.free_a, 0)
    reasons = {row: each.reason for row, each in enumerate(terms.rations, len(room))}
    for car, bid in going.items():
        could_take_more = shares[car].held_back and shares[car].limit_a < top_a(bid)
        # A dropped fallback is still reserved on the wiring, which so has more room than it seems.
        rows = bid.column if bid.free_a == bids[car].free_a else bid.column[::-1]
        if could_take_more and (row := _holding(bid, rows, shares[car], left)) in reasons:
            shares[car] = shares[car]._replace(reason=reasons[row])
    off = {
        car: shares[car].reason
        for car, bid in going.items()
        if bid.free_a and bid.can_pause and not shares[car].limit_a
    }
    if off and any(each.reason in reasons.values() for each in shares.values()):
        # Their fallback was counted under the rations, and they do not use it.
        rations = [e._replace(cars=[c for c in e.cars if c not in off]) for e in terms.rations]
        return (yield from share(bids, room, Terms(terms.waiting | off, rations), rules, now))
    for car, reason in terms.waiting.items():
        shares[car] = Share(0, reason, laxity_h(bids[car], now), held_back=True)
    return [shares[car] for car in range(len(bids))]


def _add_row(bids: list[Bid], like: int, row: int) -> None:
    """Cars that shared a column still do, since that is planned faster."""
    alike = {id(bid.column): bid for bid in bids}
    longer = {key: [*bid.column, (row, bid.kw_per_a(like))] for key, bid in alike.items()}
    for bid in bids:
        bid.column = longer[id(bid.column)]


def _free_kw(bids: dict[int, Bid], ration: Ration) -> float:
    return sum(bids[car].free_a * bids[car].kw_per_a(ration.row) for car in ration.cars)


def _drop_fallbacks(bids: dict[int, Bid], rations: list[Ration]) -> None:
    """The wiring has room for a car's fallback in any case, but a ration may not."""
    for ration in rations:
        if _free_kw(bids, ration) > ration.kw:
            for bid in (bids[car] for car in ration.cars):
                bid.free_a *= not bid.can_pause


def _holding(bid: Bid, rows: Column, share: Share, left: Floats) -> int:
    """The first of those rows that has no room for its next step, or -1."""
    step_a = 1 if share.limit_a else bid.min_a - bid.free_a
    return next((row for row, weight in rows if left[row] + SLACK < weight * step_a), -1)
