"""What money may ask of a plan: that some cars wait, and that others keep to less power."""

from collections.abc import Callable, Iterable, Set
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
from scheduler.limits import SLACK, Floats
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
    bids: list[Bid],
    room: Floats,
    terms: Terms,
    rules: Rules,
    now: float,
    off: Set[int] = frozenset(),
) -> Sliced[list[Share]]:
    """The policy, on the cars that do not wait, with a row of its own for each ration.

    The cars in `off` are known not to draw their fallback, so no ration has to keep it.
    """
    if not terms:
        return (yield from policy.share(bids, room, rules, now))
    going = {car: replace(bid) for car, bid in enumerate(bids) if car not in terms.waiting}
    for car in off:
        going[car].free_a = 0
    _drop_fallbacks(going, terms.rations)
    spare_kw = [max(each.kw - _free_kw(going, each), 0) for each in terms.rations]
    for row, ration in enumerate(terms.rations, len(room)):
        _add_row([going[car] for car in ration.cars], ration.row, row)
    dropped = [car for car, bid in going.items() if bid.free_a < bids[car].free_a]
    own_room = _on_wiring(((bids[car], bids[car].free_a) for car in dropped), len(room))
    left = np.r_[room + own_room, spare_kw]
    given = yield from policy.share([*going.values()], left, rules, now)
    shares = dict(zip(going, given, strict=True))

    for car, bid in going.items():
        for row, weight in bid.column if bid.car.idle_at is None else ():  # which would give way
            left[row] -= weight * max(shares[car].limit_a - bid.free_a, 0)
    reasons = {row: each.reason for row, each in enumerate(terms.rations, len(room))}
    for car, bid in going.items():
        could_take_more = shares[car].held_back and shares[car].limit_a < top_a(bid)
        row = _holding(bid, shares[car], left)
        if not shares[car].limit_a and bid.min_a <= bids[car].free_a:  # the wiring has its room
            own = (each for each, _ in bid.column if each in reasons)
            row = min(own, key=left.__getitem__, default=-1)
        if could_take_more and row in reasons:
            shares[car] = shares[car]._replace(reason=reasons[row])
    more = {car for car, bid in going.items() if _can_do_without(bid, shares[car])}
    if more and any(each.reason in reasons.values() for each in shares.values()):
        return (yield from share(bids, room, terms, rules, now, off | more))
    # The wiring keeps the fallback of a car that does not run, so others cannot have that room.
    paused = {car: shares[car].reason for car in dropped if not shares[car].limit_a}
    above_a = ((bid, max(shares[c].limit_a - bids[c].free_a, 0)) for c, bid in going.items())
    if paused and (_on_wiring(above_a, len(room)) > room + SLACK).any():
        rations = [e._replace(cars=[c for c in e.cars if c not in paused]) for e in terms.rations]
        without = Terms(terms.waiting | paused, rations)
        return (yield from share(bids, room, without, rules, now, off - paused.keys()))
    for car, reason in terms.waiting.items():
        shares[car] = Share(0, reason, laxity_h(bids[car], now), held_back=True)
    return [shares[car] for car in range(len(bids))]


def _can_do_without(bid: Bid, share: Share) -> bool:
    """Whether its fallback counts against a ration, although it takes nothing."""
    takes_nothing = not share.limit_a or bid.car.idle_at is not None
    return bid.free_a > 0 and bid.can_pause and takes_nothing


def _on_wiring(currents_a: Iterable[tuple[Bid, float]], rows: int) -> Floats:
    load = np.zeros(rows)
    for bid, current_a in currents_a:
        for row, weight in bid.column:
            if row < rows:
                load[row] += weight * current_a
    return load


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


def _holding(bid: Bid, share: Share, left: Floats) -> int:
    """The first row that has no room for its next step. Those of the wiring come first. Or -1."""
    step_a = 1 if share.limit_a else bid.min_a - bid.free_a
    return next((row for row, weight in bid.column if left[row] + SLACK < weight * step_a), -1)
