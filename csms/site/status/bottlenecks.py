"""What holds each car back. It is worked out from the plan when someone looks, not in planning."""

from bisect import bisect_left
from collections import defaultdict
from dataclasses import dataclass
from typing import Literal

from csms.site.outlets import loads
from csms.site.sharing.allocation import Allocation
from csms.site.sharing.bid import Rules, laxity_h
from csms.site.sharing.bidding import Bidding
from csms.site.sharing.policy import MIN_REST_S
from csms.site.sharing.ranking import AGREES_H, ranks
from csms.site.sharing.reasons import HOLDING_ON, SAVING, Reason
from csms.site.site import Site
from scheduler.limits import SLACK

NOTABLE_SHARE = 0.02  # of a limit, for a building to be named
_NOT_HELD = (
    Reason.FULL_RATE,
    Reason.CAR_LIMIT,
    Reason.IDLE,
    Reason.TEST,
    Reason.OPENING,
    Reason.PHASES,
)
_SET_ASIDE = (*HOLDING_ON, Reason.UNCONTROLLED)


@dataclass(frozen=True, slots=True)
class Squeeze:
    """Why the cars on one line of a circuit have less than its rating."""

    circuit: str
    lowered_by: Literal["cap", "timetable"] | None
    lowered_until: float | None
    building: Literal["measured", "assumed"] | None
    restored: int  # chargers that count at their maximum, not having been heard since a restore
    unsteered: int  # other chargers for which room is set aside


@dataclass(frozen=True, slots=True)
class Bottleneck:
    squeeze: Squeeze  # where it has the least room
    sharing: int  # other cars that have current there
    more_urgent: int  # of those
    is_full: bool  # there is no room for it to have more
    resting: bool  # there is room, but its pause has only just begun


def bottlenecks(site: Site, now: float) -> dict[Allocation, Bottleneck]:
    bidding = Bidding(site.memory, now).add(site.allocations)
    bids, reserved = bidding.bids, site.wiring.load(bidding.reserved)
    cars = list(bids.values())
    ranked = ranks(cars, [laxity_h(bid, now) for bid in cars], Rules.of(site.config), now)
    rank_h = {allocation: rank[0] for allocation, rank in zip(bids, ranked, strict=True)}
    room = site.supply.limits(now) - reserved
    running_h: dict[int, list[float]] = defaultdict(list)  # ranks on each row, lowest first
    for allocation in sorted(
        (each for each in bids if each.outlet.planned_a), key=rank_h.__getitem__
    ):
        for row, weight in bids[allocation].column:
            room[row] -= weight * max(allocation.outlet.planned_a - bids[allocation].free_a, 0)
            running_h[row].append(rank_h[allocation])

    set_aside = [each for each, reason in bidding.others.items() if reason in _SET_ASIDE]
    squeezes: dict[int, Squeeze] = {}
    found = {}
    for allocation, bid in bids.items():
        if allocation.reason is None or allocation.reason in (*_NOT_HELD, *SAVING, Reason.BACK_END):
            continue
        room_a, row = min((room[row] / weight, row) for row, weight in bid.column)
        if row not in squeezes:
            squeezes[row] = _squeeze(site, row, set_aside, now)
        runs = allocation.outlet.planned_a > 0
        fits = room_a + SLACK >= (1 if runs else bid.min_a - bid.free_a)
        found[allocation] = Bottleneck(
            squeezes[row],
            sharing=len(running_h[row]) - runs,
            more_urgent=bisect_left(running_h[row], rank_h[allocation] - AGREES_H),
            is_full=not fits,
            resting=not runs and fits and now < bid.car.switched_at + MIN_REST_S,
        )
    return found


def _squeeze(site: Site, row: int, set_aside: list[Allocation], now: float) -> Squeeze:
    supply, rated = site.supply, site.supply.rated(now)
    limit = rated[0][1][row]
    lowered_by: Literal["cap", "timetable"] | None = None
    if limit < site.wiring.rating[row]:
        lowered_by = "cap" if limit < supply.week(now)[0][1][row] else "timetable"
    building: Literal["measured", "assumed"] | None = None
    metered = (b for id, b in supply.buildings.items() if row in supply.meters.rows_loaded_by(id))
    if any(each.faults or each.doubted for each in metered):
        building = "assumed"
    elif supply.other_load()[row] > NOTABLE_SHARE * limit:
        building = "measured"
    holders = [each for each in set_aside if loads.exposure(site.wiring, [each.outlet])[row]]
    restored = {each.steering for each in holders if each.channel.restored}
    return Squeeze(
        site.wiring.rows[row].circuit,
        lowered_by,
        next((at for at, limits in rated if limits[row] > limit), None),
        building,
        len(restored),
        len({each.steering for each in holders} - restored),
    )


def unheard_since_restore(site: Site) -> list[str]:
    """The chargers that count at their maximum, since a backup cannot say what they hold."""
    return [
        id
        for id, charger in site.chargers.items()
        if charger.presence.counts
        and not charger.online
        and any(each.restored for each in charger.steering.channels.values())
    ]
