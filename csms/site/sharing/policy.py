"""The control policy: who gets how many amps, and why. It sees cars and limits, nothing else."""

from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np

from csms.site.cars.car import Car
from csms.site.cars.request import Request
from csms.site.layout.config import PolicyName, SiteConfig
from csms.site.layout.timetable import Timeline
from csms.site.sharing.reasons import Reason
from scheduler.limits import Column, Floats, Limits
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
DEAD_BAND_SHARE = 0.2

BOOST_H = -1.0
URGENT_H = 0.25
FIRST_CHARGE_H = 1.5  # a new car ranks with a third of its laxity, and at most this
UNSTATED_H = 4.0  # the laxity of every car with no request
UNSTATED_WH = 14_000  # and its remaining energy, under REP
LONGEST_H = 1000.0
SPARE_H = 1e4
DORMANT_H = 1e5
EQUAL_A = 32  # stands in for each car's own top current where all are to get the same amps


@dataclass(slots=True)
class Bid:
    """One car's standing at the moment of planning."""

    car: Car
    request: Request | None
    energy_wh: float
    min_a: int
    max_a: int
    free_a: int  # reserved for its connector in any case
    previous_a: int
    watts_per_a: float
    column: Column
    boosted: bool = False
    lost_h: float = 0  # what coming limits will cost it


@dataclass(frozen=True, slots=True)
class Rules:
    """What a site can choose."""

    policy: PolicyName = "sllf"
    head_start_wh: float = 0

    @classmethod
    def of(cls, site: SiteConfig) -> "Rules":
        older_name = site.policy in ("es", "equal_share")
        return cls("equal_sharing" if older_name else site.policy, site.head_start_kwh * 1000)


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


def top_a(bid: Bid) -> float:
    return min(bid.car.top_a or bid.max_a, bid.car.max_a or bid.max_a, bid.max_a)


def laxity_h(bid: Bid, now: float) -> float | None:
    """Time left, less the time that the energy owed takes at the rate the car has shown."""
    request = bid.request
    if request is None or request.departure is None or bid.energy_wh >= request.energy_wh:
        return None
    rate_w = max(top_a(bid) * bid.watts_per_a, 1)
    left_h = (request.departure - now) / 3600 - bid.lost_h
    return left_h - (request.energy_wh - bid.energy_wh) / rate_w


def note_coming_limits(bids: list[Bid], outlook: Timeline, now: float) -> None:
    """An hour at half the best limit counts as half an hour, for a car that is still here then."""
    if len(outlook) == 1:
        for bid in bids:
            bid.lost_h = 0
        return
    starts = np.array([max(at, now) for at, _ in outlook])
    ends, limits = np.r_[starts[1:], np.inf], np.array([limits for _, limits in outlook])
    best = limits.max(axis=0)
    shares = np.divide(limits, best, out=np.ones_like(limits), where=(best > 0) & (best < np.inf))
    for bid in bids:
        if bid.request is not None and bid.request.departure is not None:
            worth = shares[:, [row for row, _ in bid.column]].min(axis=1)
            spans_s = np.maximum(np.minimum(ends, bid.request.departure) - starts, 0)
            bid.lost_h = float(spans_s @ (1 - worth)) / 3600


def share(bids: list[Bid], room: Floats, rules: Rules, now: float) -> list[Share]:
    """Limits for the cars, given the room that is left on each row above their `free_a`."""
    if not bids:
        return []
    laxities = [laxity_h(bid, now) for bid in bids]
    ranks = [_rank(*pair, rules, now) for pair in zip(bids, laxities, strict=True)]
    claims = [_claim(bid, *rank, rules, now) for bid, rank in zip(bids, ranks, strict=True)]
    table = np.fromiter(chain.from_iterable(claims), float).reshape(len(claims), -1).T
    amounts, flags = table[:-3], table[-3:].astype(bool)
    pilots = allocate(
        Claims(*amounts, *flags), Limits.from_columns([bid.column for bid in bids], room)
    )

    shares = []
    for bid, laxity, (_, reason), claim, pilot in zip(
        bids, laxities, ranks, claims, pilots.tolist(), strict=True
    ):
        limit_a = bid.free_a + int(pilot) if pilot >= claim.least else 0
        held_back = pilot < claim.most
        if reason is Reason.IDLE:
            pass
        elif not limit_a:
            fits = all(room[row] >= weight * claim.least for row, weight in bid.column)
            reason = _WAITING.get(reason, Reason.WAITING) if fits else Reason.NO_ROOM
        elif not held_back:
            reason = Reason.FULL_RATE if top_a(bid) >= bid.max_a else Reason.CAR_LIMIT
        shares.append(Share(limit_a, reason, laxity, held_back and reason is not Reason.IDLE))
    return shares


_WAITING = {
    Reason.EQUAL_SHARE: Reason.TAKING_TURNS,
    Reason.ALIKE: Reason.TAKING_TURNS,
    Reason.BY_ENERGY: Reason.TAKING_TURNS,
    Reason.SPARE: Reason.SATISFIED,
}


def _rank(bid: Bid, laxity: float | None, rules: Rules, now: float) -> tuple[float, Reason]:
    """The laxity that the car counts as having."""
    car = bid.car
    if bid.boosted:
        rank_h, reason = BOOST_H, Reason.BOOST
    elif rules.policy == "equal_sharing" and bid.energy_wh >= rules.head_start_wh:
        rank_h, reason = UNSTATED_H, Reason.ALIKE
    elif bid.request is not None and bid.energy_wh >= bid.request.energy_wh:
        rank_h, reason = SPARE_H, Reason.SPARE
    elif bid.energy_wh < rules.head_start_wh:
        rank_h, reason = 0, Reason.HEAD_START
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
    if car.idle_at is not None:
        lingers = reason is Reason.SPARE and now < car.retry_at
        return DORMANT_H if lingers or car.is_dormant(now) else rank_h, Reason.IDLE
    if car.is_new(now) and rank_h >= URGENT_H:
        return min(max(rank_h / 3, URGENT_H), FIRST_CHARGE_H), Reason.FIRST_CHARGE
    return rank_h, reason


def _yields_below_h(rank_h: float) -> float:
    """A running car keeps its minimum until the cars that need it have less laxity than this."""
    return 0.3 * min(rank_h, 3 + rank_h / 100)


def _claim(bid: Bid, rank_h: float, reason: Reason, rules: Rules, now: float) -> _Claim:
    car, idle = bid.car, reason is Reason.IDLE
    min_a = min(bid.min_a, bid.max_a)
    wants_a = min_a if idle else max(car.wants_a(bid.max_a, now), min_a)
    scheduled = reason in (Reason.SCHEDULED, Reason.URGENT, Reason.BY_DEPARTURE)
    unsmoothed = scheduled and rules.policy != "sllf"
    step_h = UNSMOOTHED_STEP_H if unsmoothed else max(SHORTEST_STEP_H, STEP_SHARE * rank_h)
    slope = (top_a(bid) if scheduled else EQUAL_A) / step_h
    if reason is Reason.BY_ENERGY and bid.request:
        slope *= max(bid.request.energy_wh - bid.energy_wh, 1) / UNSTATED_WH

    running = bid.previous_a > 0
    for_s = now - car.switched_at if running == (car.limit_a > 0) else 0
    if running and not idle and (scheduled or for_s < TURN_S):
        lead_h = (
            max(rank_h - step_h - _yields_below_h(rank_h), 2 * TIE_H)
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
    return _Claim(
        start=rank_h - step_h + bid.free_a / slope,
        slope=slope,
        least=max(min_a - bid.free_a, 0),
        most=max(wants_a - bid.free_a, 0),
        previous=max(min(bid.previous_a, bid.max_a) - bid.free_a, 0),
        lead=lead_h,
        # Laxity pays back what a stale limit costs. Equal sharing has no such memory.
        dead_band=max(DEAD_BAND_SHARE * wants_a, 1) if reason is Reason.SCHEDULED else 1,
        must_run=not idle and (for_s < MIN_RUN_S if running else car.first_offer_at is None),
        resting=resting,
        urgent=rank_h < URGENT_H,
    )
