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
Saver = Callable[[list[Bid], Timeline, Rules, float], Terms]


def share(bids: list[Bid], room: Floats, terms: Terms, rules: Rules, now: float) -> list[Share]:
    """The policy, on the cars that do not wait, with a row of its own for each ration.

    The wiring keeps each car's fallback in any case, and a ration only while the car draws it.
    No row can say both, so the plan is made again until it has guessed right who draws.
    """
    if not terms:
        return policy.share(bids, room, rules, now)
    reasons = {row: each.reason for row, each in enumerate(terms.rations, len(room))}
    rationed = {car for each in terms.rations for car in each.cars}
    off: set[int] = set()  # no ration keeps their fallback
    within: set[int] = set()  # and these can have no more than it
    while True:
        going, left = _with_rations(bids, room, terms, off, within)
        given = policy.share([*going.values()], left, rules, now)
        shares = _blaming(reasons, going, dict(zip(going, given, strict=True)), left)
        unused = {car for car in rationed if _can_do_without(going[car], shares[car])}
        if unused and any(each.reason in reasons.values() for each in shares.values()):
            off |= unused
        elif lenders := _lenders(bids, going, shares, room) - within:
            off, within = off | lenders, within | lenders
        else:
            break
    if within:
        on_wiring = room - _above_fallbacks(bids, shares, len(room))
        spare = np.r_[on_wiring, _left(going, shares, left)[len(room) :]]
        for car in (each for each in within if shares[each].reason is Reason.NO_ROOM):
            row = _holding_lender(bids[car], going[car], shares[car], spare)
            shares[car] = shares[car]._replace(reason=reasons.get(row, Reason.WAITING))
    for car in going:  # whether it fits is for the wiring to say, with every fallback kept
        bid, own = bids[car], shares[car]
        is_waiting = not own.limit_a and own.reason is not Reason.IDLE
        if is_waiting and not bid.fits(min(bid.min_a, bid.max_a), room):
            shares[car] = own._replace(reason=Reason.NO_ROOM)
    for car, reason in terms.waiting.items():
        shares[car] = Share(0, reason, laxity_h(bids[car], now), held_back=True)
    return [shares[car] for car in range(len(bids))]


def _with_rations(
    bids: list[Bid], room: Floats, terms: Terms, off: Set[int], within: Set[int]
) -> tuple[dict[int, Bid], Floats]:
    """The bids of the cars that do not wait, and their room: the wiring's rows, and then more."""
    going = {car: replace(bid) for car, bid in enumerate(bids) if car not in terms.waiting}
    for car in off:
        going[car].free_a = 0
    _drop_fallbacks(going, terms.rations)
    more = [max(each.kw - _free_kw(going, each), 0) for each in terms.rations]
    for row, ration in enumerate(terms.rations, len(room)):
        _add_row([going[car] for car in ration.cars], ration.row, row)
    for car in sorted(within):
        in_rations = (each for each in going[car].column if each[0] >= len(room))
        going[car].column = [(len(room) + len(more), 1), *in_rations]
        more.append(bids[car].free_a)
    dropped_a = ((bid, bids[car].free_a - bid.free_a) for car, bid in going.items())
    return going, np.r_[room + _on_wiring(dropped_a, len(room)), more]


def _blaming(
    reasons: dict[int, Reason], bids: dict[int, Bid], shares: dict[int, Share], room: Floats
) -> dict[int, Share]:
    """A car that a ration's row holds back has that ration's reason."""
    left = _left(bids, shares, room)
    for car, bid in bids.items():
        could_take_more = shares[car].held_back and shares[car].limit_a < top_a(bid)
        if could_take_more and (row := _holding(bid, shares[car], left)) in reasons:
            shares[car] = shares[car]._replace(reason=reasons[row])
    return shares


def _left(bids: dict[int, Bid], shares: dict[int, Share], room: Floats) -> Floats:
    left = room.copy()
    for car, bid in bids.items():
        for row, weight in bid.column if bid.car.idle_at is None else ():  # which would give way
            left[row] -= weight * max(shares[car].limit_a - bid.free_a, 0)
    return left


def _lenders(
    bids: list[Bid], going: dict[int, Bid], shares: dict[int, Share], room: Floats
) -> set[int]:
    """The cars whose fallback has been given to others, although the wiring has to keep it."""
    below = [c for c in going if max(shares[c].limit_a, going[c].free_a) < bids[c].free_a]
    if not below:
        return set()
    is_over = _above_fallbacks(bids, shares, len(room)) > room + SLACK
    return {car for car in below if any(is_over[row] for row, _ in bids[car].column)}


def _can_do_without(bid: Bid, share: Share) -> bool:
    """Whether its fallback counts against a ration, although it takes nothing."""
    takes_nothing = not share.limit_a or bid.car.idle_at is not None
    return bid.free_a > 0 and bid.can_pause and takes_nothing


def _above_fallbacks(bids: list[Bid], shares: dict[int, Share], rows: int) -> Floats:
    above_a = ((bids[car], max(own.limit_a - bids[car].free_a, 0)) for car, own in shares.items())
    return _on_wiring(above_a, rows)


def _on_wiring(currents_a: Iterable[tuple[Bid, float]], rows: int) -> Floats:
    load = np.zeros(rows)
    for bid, current_a in currents_a:
        for row, weight in bid.column if current_a else ():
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


def _holding_lender(bid: Bid, within: Bid, share: Share, left: Floats) -> int:
    """The row that keeps it to its fallback is no reason. The wiring is, or else a ration."""
    row = _holding(bid, share, left)
    return row if row >= 0 else _holding(replace(within, column=within.column[1:]), share, left)
