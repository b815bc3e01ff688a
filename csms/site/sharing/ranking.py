"""The laxity that each car counts as having, and why."""

from collections.abc import Sequence
from functools import partial
from math import inf, isnan, nan

import numpy as np

from csms.site.sharing.bid import Bid, Rules, rate_w
from csms.site.sharing.idle import has_claim
from csms.site.sharing.reasons import Reason
from scheduler.expectation import UNASKED_H, expected_laxity

AGREES_H = 0.05  # history that moves a laxity by less leaves it as stated
UNSTATED_PACE = 2 / 3  # of its top rate, at which a car with no departure is reckoned to charge

BOOST_H = -1.0
URGENT_H = 0.25
FIRST_CHARGE_H = 1.5  # a new car ranks with a third of its laxity, and at most this
UNSTATED_H = 4.0  # the laxity of a car with no request, where history gives none
LEVEL_H = 4.0  # a stated departure is not moved up to the rank of one with less than this
LONGEST_H = 1000.0
SPARE_H = 1e4
DORMANT_H = 1e5

Rank = tuple[float, Reason]
_BY_LAXITY = (Reason.SCHEDULED, Reason.BY_HABIT, Reason.EQUAL_SHARE)


def ranks(bids: list[Bid], laxities: list[float | None], rules: Rules, now: float) -> list[Rank]:
    """`laxities` are as stated."""
    own = list(map(partial(_rank, rules, now), bids, laxities, _expected_h(bids, rules, now)))
    return list(map(partial(_as_car_stands, now), bids, _level_with_the_silent(bids, own)))


def _level_with_the_silent(bids: list[Bid], own: list[Rank]) -> list[Rank]:
    """Stating a late departure must not put a car behind all those that state none."""
    silent_h = [
        rank_h
        for bid, (rank_h, reason) in zip(bids, own, strict=True)
        if not bid.states_departure and bid.car.idle_at is None and reason in _BY_LAXITY
    ]
    level_h = max(LEVEL_H, *silent_h) if silent_h else inf
    return [
        (level_h, Reason.LEVEL)
        if rank[0] > level_h and rank[1] in _BY_LAXITY and bid.is_owed
        else rank
        for bid, rank in zip(bids, own, strict=True)
    ]


def _as_car_stands(now: float, bid: Bid, rank: Rank) -> Rank:
    rank_h = rank[0]
    if bid.car.idle_at is not None:
        return rank_h if has_claim(bid, now) else DORMANT_H, Reason.IDLE
    if (bid.on_trial or bid.car.is_new(now)) and rank_h >= URGENT_H:
        return min(max(rank_h / 3, URGENT_H), FIRST_CHARGE_H), Reason.FIRST_CHARGE
    return rank


def _rank(rules: Rules, now: float, bid: Bid, laxity: float | None, expected_h: float) -> Rank:
    if bid.boosted:
        rank_h, reason = BOOST_H, Reason.BOOST
    elif rules.policy == "equal_sharing" and bid.energy_wh >= rules.head_start_wh:
        rank_h, reason = UNSTATED_H, Reason.ALIKE
    elif bid.request is not None and bid.energy_wh >= bid.request.energy_wh:
        rank_h, reason = SPARE_H, Reason.SPARE
        if not isnan(expected_h):
            rank_h, reason = max(expected_h, UNASKED_H), Reason.BY_HABIT
    elif bid.energy_wh < rules.head_start_wh:
        rank_h, reason = 0, Reason.HEAD_START
    elif _is_corrected(laxity, expected_h):
        rank_h, reason = max(expected_h, 0), Reason.BY_HABIT
    elif laxity is None or bid.request is None or bid.request.departure is None:
        rank_h, reason = UNSTATED_H, Reason.EQUAL_SHARE
    elif rules.policy == "rep":
        rank_h, reason = UNSTATED_H, Reason.BY_ENERGY
    elif rules.policy == "edf":
        rank_h = min(max(bid.request.departure - now, 0) / 3600, LONGEST_H)
        reason = Reason.BY_DEPARTURE
    else:
        # Never below 0, or asking for the impossible would buy rank.
        rank_h = min(max(laxity, 0), LONGEST_H)
        reason = Reason.URGENT if laxity < URGENT_H else Reason.SCHEDULED
    return rank_h, reason


def _is_corrected(laxity: float | None, expected_h: float) -> bool:
    if isnan(expected_h):
        return False
    return laxity is None or abs(max(expected_h, 0) - max(laxity, 0)) > AGREES_H


def _expected_h(bids: Sequence[Bid], rules: Rules, now: float) -> list[float]:
    """Each car's laxity as its scenarios have it, or NaN."""
    expected_h = [nan] * len(bids)
    known = {car: bid.scenarios for car, bid in enumerate(bids) if bid.scenarios is not None}
    if known and rules.policy in ("sllf", "llf"):
        facts, lost_h = [], np.zeros((len(known), len(next(iter(known.values())).weight)))
        for place, car in enumerate(known):
            bid, request = bids[car], bids[car].request
            pace = 1 if bid.states_departure else UNSTATED_PACE
            facts += [bid.energy_wh, request.energy_wh if request else inf, rate_w(bid) * pace]
            if bid.scenarios_lost_h is not None:
                lost_h[place] = bid.scenarios_lost_h
        has_kwh, asked_kwh, rate_kw = np.array(facts).reshape(-1, 3).T / 1000
        found_h = expected_laxity(
            list(known.values()), now / 3600, has_kwh, asked_kwh, rate_kw, lost_h
        )
        for car, each_h in zip(known, found_h.tolist(), strict=True):
            expected_h[car] = each_h
    return expected_h
