"""The control policy: who gets how many amps, and why. It sees cars and limits, nothing else."""

from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from csms.site.sharing.bid import Bid, Rules, laxity_h, top_a
from csms.site.sharing.ranking import DORMANT_H, SPARE_H, URGENT_H, Rank, ranks
from csms.site.sharing.reasons import Reason
from scheduler.limits import Floats, Limits
from scheduler.rounding import Claims, allocate

MIN_RUN_S = 300
MIN_REST_S = 300
TURN_S = 1800  # among cars of equal rank that cannot all run

# sLLF's step is a share of each car's laxity: rates move gently while there is time, and
# sharply when there is none.
STEP_SHARE = 0.3
SHORTEST_STEP_H = 1 / 12
UNSMOOTHED_STEP_H = 1e-6  # LLF and EDF serve one car after the other
TIE_H = 1e-3
DEAD_BAND_SHARE, GUESSED_DEAD_BAND_SHARE = 0.2, 0.3
# A running car keeps its minimum until the cars that need it have this share of its laxity.
YIELD_SHARE, GUESSED_YIELD_SHARE = 0.3, 0.2
YIELD_BELOW_H = 1.0  # and never yields to one with much more than this

UNSTATED_WH = 14_000  # under REP, the energy that a car with no request counts as owed
EQUAL_A = 32  # stands in for each car's own top current where all are to get the same amps


class Share(NamedTuple):
    limit_a: int
    reason: Reason
    laxity_h: float | None
    held_back: bool


class _Claim(NamedTuple):
    """The fields of `Claims` for one car, in their order."""

    start: float
    slope: float
    least: int
    most: int
    previous: int
    lead: float
    dead_band: float
    must_run: bool
    resting: bool
    urgent: bool
    first: bool


def share(bids: list[Bid], room: Floats, rules: Rules, now: float) -> list[Share]:
    """Limits for the cars, given the room that is left on each row above their `free_a`."""
    if not bids:
        return []
    laxities = [laxity_h(bid, now) for bid in bids]
    ranked = ranks(bids, laxities, rules, now)
    claims = list(map(partial(_claim, rules, now), bids, laxities, ranked))
    table = np.fromiter(chain.from_iterable(claims), float).reshape(len(claims), -1).T
    amounts, flags = table[:-4], table[-4:].astype(bool)
    limits = Limits.from_columns([bid.column for bid in bids], room)
    pilots = allocate(Claims(*amounts, *flags), limits).tolist()

    # The rows on which a car with time to spare has current: a new one, or on its minimum run.
    relaxed = {
        id(bid.column): bid.column
        for bid, claim, pilot in zip(bids, claims, pilots, strict=True)
        if pilot and not claim.urgent
    }
    shared = {row for column in relaxed.values() for row, _ in column}
    explain = partial(_share, room.tolist(), shared)
    return list(map(explain, bids, laxities, ranked, claims, pilots))


def _share(
    room: list[float],
    shared: set[int],
    bid: Bid,
    laxity: float | None,
    rank: Rank,
    claim: _Claim,
    pilot: float,
) -> Share:
    limit_a, reason = bid.free_a + int(pilot) if pilot >= claim.least else 0, rank[1]
    held_back = pilot < claim.most
    if reason is Reason.IDLE:
        held_back = False
    elif not limit_a:
        fits = bid.fits(bid.free_a + claim.least, room)
        reason = _WAITING.get(reason, Reason.WAITING) if fits else Reason.NO_ROOM
    elif not held_back:
        reason = Reason.FULL_RATE if top_a(bid) >= bid.max_a else Reason.CAR_LIMIT
    elif reason is Reason.URGENT and any(row in shared for row, _ in bid.column):
        reason = Reason.SCHEDULED
    return Share(limit_a, reason, laxity, held_back)


_SCHEDULED = (Reason.SCHEDULED, Reason.URGENT, Reason.BY_HABIT, Reason.BY_DEPARTURE)
_WAITING = {
    Reason.EQUAL_SHARE: Reason.TAKING_TURNS,
    Reason.LEVEL: Reason.TAKING_TURNS,
    Reason.ALIKE: Reason.TAKING_TURNS,
    Reason.BY_ENERGY: Reason.TAKING_TURNS,
    Reason.SPARE: Reason.SATISFIED,
}


def _yields_below_h(rank_h: float, reason: Reason) -> float:
    """A guess is less of a reason to pause a car than a statement is."""
    share = GUESSED_YIELD_SHARE if reason is Reason.BY_HABIT else YIELD_SHARE
    return min(share * rank_h, YIELD_BELOW_H + rank_h / 300)


def _claim(rules: Rules, now: float, bid: Bid, laxity: float | None, rank: Rank) -> _Claim:
    rank_h, reason = rank
    car, idle = bid.car, reason is Reason.IDLE
    min_a = min(bid.min_a, bid.max_a)
    wants_a = min_a if idle else max(car.wants_a(bid.max_a, now), min_a)
    scheduled = reason in _SCHEDULED
    unsmoothed = scheduled and rules.policy != "sllf"
    step_h = UNSMOOTHED_STEP_H if unsmoothed else max(SHORTEST_STEP_H, STEP_SHARE * rank_h)
    slope = (top_a(bid) if scheduled else EQUAL_A) / step_h
    if reason is Reason.BY_ENERGY and bid.request:
        slope *= max(bid.request.energy_wh - bid.energy_wh, 1) / UNSTATED_WH

    running = bid.previous_a > 0
    for_s = now - car.switched_at if running == (car.limit_a > 0) else 0
    if running and not idle and (scheduled or for_s < TURN_S):
        lead_h = (
            max(rank_h - step_h - _yields_below_h(rank_h, reason), 2 * TIE_H)
            if rank_h < SPARE_H
            else step_h
        )
    elif running and rank_h == DORMANT_H:  # idle cars take no turns
        lead_h = step_h
    else:  # only breaks ties, for the car that has waited longest or run least
        lead_h = TIE_H * min(for_s / 1e6, 1) * (-1 if running else 1)

    resting = not running and for_s < MIN_REST_S and (idle or rank_h >= URGENT_H)
    if resting and idle:  # it has no minimum run, so nothing else keeps it from going on and off
        wants_a = 0
    urgent = rank_h < URGENT_H
    relaxed = not urgent and reason in (Reason.SCHEDULED, Reason.BY_HABIT)
    band_share = GUESSED_DEAD_BAND_SHARE if reason is Reason.BY_HABIT else DEAD_BAND_SHARE
    must_run = not idle and (for_s < MIN_RUN_S if running else car.first_offer_at is None)
    # Asking for the impossible cuts no other car's run short.
    in_time = urgent and scheduled and laxity is not None and abs(laxity) < URGENT_H
    return _Claim(
        start=rank_h - step_h + bid.free_a / slope,
        slope=slope,
        least=max(min_a - bid.free_a, 0),
        most=max(wants_a - bid.free_a, 0),
        previous=max(min(bid.previous_a, bid.max_a) - bid.free_a, 0),
        lead=lead_h,
        # Laxity pays back what a stale limit costs. Equal sharing has no such memory.
        dead_band=max(band_share * wants_a, 1) if relaxed else 1,
        must_run=must_run,
        resting=resting or rank_h == DORMANT_H,  # even its minimum may be what another car lacks
        urgent=urgent,
        first=in_time or reason is Reason.BOOST,
    )
