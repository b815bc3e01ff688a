"""Runs the policy on the connectors that can be steered, within what the others hold."""

from collections.abc import Sequence
from math import inf

import numpy as np

from csms.site.cars.car import Car, soonest
from csms.site.events import IN_SESSION, Status
from csms.site.grants import floors, obedience, offenders, restarts
from csms.site.grants.grants import Grants
from csms.site.grants.parts import Trouble
from csms.site.grants.trouble import holds_maximum, trouble_of
from csms.site.habits.memory import Memory
from csms.site.layout.config import SiteConfig
from csms.site.layout.timetable import Timeline
from csms.site.layout.wiring import ALL_TERMINALS, Wiring, added
from csms.site.sessions.lifecycle import CLOSED
from csms.site.sharing import terms, together, watts
from csms.site.sharing.bid import Bid, Rules, note_coming_limits
from csms.site.sharing.policy import Share
from csms.site.sharing.reasons import DISTRUSTED, HOLDING_ON, Reason
from csms.site.sharing.standing import Standing
from scheduler.limits import SLACK, Floats
from scheduler.slices import Sliced, mapped, slices

REPLAN_S = 60
START_S = 2  # a start normally follows its status or its authorisation within these
STOP_S = 30  # and a stop its status
AUTHORIZED_START_S = 10
AUTHORIZATION_LASTS_S = 120
UNANNOUNCED_START_S = 180  # a tag from its cache or its list comes with no message at all
BLOCKED = {
    Status.FAULTED: Reason.FAULTED,
    Status.UNAVAILABLE: Reason.OUT_OF_SERVICE,
    Status.FINISHING: Reason.UNPLUGGED,
}


def replan(
    config: SiteConfig,
    wiring: Wiring,
    standings: list[Standing],
    memory: Memory,
    outlook: Timeline,
    now: float,
    saver: terms.Saver | None = None,
) -> Sliced[float]:
    """Give each connector its aim and its reason. Returns when to plan again at the latest."""
    again_at, reserved = inf, np.zeros(len(wiring.rows))
    steered: dict[Standing, Bid] = {}
    others: list[tuple[Standing, Reason | None]] = []
    for some in slices(standings):
        yield
        counted = (each.grants for each in some if each.grants.presence.counts)
        again_at = min([again_at, *(_review(each, now) for each in counted)])
        more = gather(wiring, some, memory, now)
        steered |= more[0]
        others += more[1]
        reserved += more[2]
    room = outlook[0][1] - reserved
    if watts.reconsider(steered, room, now):
        steered, others, _ = gather(wiring, standings, memory, now)
    for standing, reason in others:
        _aim_unsteered(standing, reason)
    if distrusted := [each.grants for each, reason in others if reason in DISTRUSTED]:
        offenders.plan(distrusted, wiring, room, now)
        again_at = soonest([again_at, *(_review(each, now) for each in distrusted)], now)

    bids = list(steered.values())
    if over := set(np.flatnonzero(room < -SLACK).tolist()):
        for bid in bids:  # even the fallbacks do not fit, so these cars must stop
            if any(row in over for row, _ in bid.column):
                bid.free_a = 0
    for some_bids in slices(bids):
        yield
        note_coming_limits(some_bids, outlook, now)
    rules, asked = Rules.of(config), terms.Terms()
    if saver and bids:
        ahead = [(at, np.maximum(limits - reserved, 0)) for at, limits in outlook]
        asked = yield from saver(bids, ahead, rules, now)
    following = {each.grants: each for each, reason in others if reason is Reason.SAME_LIMIT}
    minimums_a = {
        car: _minimums_a([each for each in standing.grants.on_its_default if each in following])
        for car, standing in enumerate(steered if following else ())
        if standing.grants.holdings.shares_default and not standing.grants.has_own_profile
    }
    room = np.maximum(room, 0)
    shares, rationed = yield from together.share(bids, minimums_a, room, asked, rules, now)
    bidders = list(steered)
    waits_s = yield from mapped(_aim, bidders, bids, shares)
    leads = {bidders[car].grants: reason for car, reason in rationed.items()}
    for standing in following.values():
        _follow(standing, leads)
    if any(obedience.is_doubted(each.grants) for each in steered):  # a cut may fail
        return (yield from replan(config, wiring, standings, memory, outlook, now, saver))
    return min(again_at, asked.until, now + min(waits_s, default=inf))


def _aim_unsteered(standing: Standing, reason: Reason | None) -> None:
    standing.reason, standing.laxity_h, grants = reason, None, standing.grants
    kept_a = min(grants.planned_a, grants.limit_a or 0) if reason in HOLDING_ON else 0
    if reason in BLOCKED.values() and grants.bay.session:
        kept_a = 0 if grants.station.quirks.pauses_at_zero else grants.outlet.fallback_a
    grants.aim(kept_a, reason and Trouble.__members__.get(reason.name))


def _follow(standing: Standing, rationed: dict[Grants, Reason]) -> None:
    """`rationed` are the leads that could not have what their followers need to start."""
    grants, lead = standing.grants, _lead(standing.grants)
    grants.aim(lead.planned_a)
    if lead in rationed and any(each > lead.planned_a for each in _minimums_a([grants])):
        standing.reason = rationed[lead]


def _aim(standing: Standing, bid: Bid, share: Share) -> float:
    """Returns for how long that may stand."""
    grants = standing.grants
    if grants.bay.car is not bid.car:  # it has gone since it bid
        return 0
    limit_a, standing.reason, standing.laxity_h, held_back = share
    # Without a pause, 0 would end its session and free nothing.
    grants.aim(limit_a if bid.can_pause else max(limit_a, bid.free_a))
    if grants.test_a is not None:
        standing.reason = Reason.TEST
    elif grants.bay.session is None and limit_a:
        standing.reason = Reason.OPENING
    elif standing.ceiling and standing.reason is Reason.FULL_RATE:
        is_lower = standing.ceiling.for_car(bid) < grants.outlet.highest_step_a
        standing.reason = Reason.BACK_END if is_lower else Reason.FULL_RATE
    if bid.car.limit_a != grants.offered_a:  # it waits, and needs no new profile
        return START_S
    has_a_chance = held_back or (not limit_a and standing.reason is Reason.IDLE)
    return REPLAN_S if has_a_chance else inf


def gather(
    wiring: Wiring, standings: Sequence[Standing], memory: Memory, now: float
) -> tuple[dict[Standing, Bid], list[tuple[Standing, Reason | None]], Floats]:
    """The cars that the policy decides on, the other connectors, and what is reserved anyway."""
    steered: dict[Standing, Bid] = {}
    others: list[tuple[Standing, Reason | None]] = []
    reserved = []
    for standing in standings:
        grants = standing.grants
        bay, outlet = grants.bay, grants.outlet
        if not grants.presence.counts:
            continue
        if (trouble := trouble_of(grants, now)) is not None:
            reserved.append((outlet.feed, obedience.feared_a(grants, now)))
            others.append((standing, Reason[trouble.name]))
            continue
        if free_a := _free_a(grants):
            reserved.append((outlet.feed, outlet.on_all(free_a)))
        if (car := bay.car) is None:
            others.append((standing, None))
        elif bay.session and bay.session.refused:
            others.append((standing, Reason.REFUSED))
        elif bay.is_blocked and bay.status:
            others.append((standing, BLOCKED[bay.status]))
        elif now < grants.conduct.barred_until:
            others.append((standing, Reason.BARRED))
        elif grants.test_a == 0:
            others.append((standing, Reason.TEST))
        elif grants.holdings.shares_default and _lead(grants) is not grants:
            others.append((standing, Reason.SAME_LIMIT))
            if trouble_of(_lead(grants), now) is not None:  # so nobody bids for this one
                more_a = tuple(max(amps - free_a, 0) for amps in grants.exposure_a(now))
                reserved.append((outlet.feed, more_a))
        else:
            steered[standing] = _bid(standing, car, int(free_a), memory, now)
            if standing.ceiling and not standing.ceiling.lower(steered[standing]):
                del steered[standing]
                others.append((standing, Reason.BACK_END))
    return steered, others, wiring.load(reserved)


def _free_a(grants: Grants) -> float:
    """What a connector holds whatever the plan gives it."""
    if holds_maximum(grants):
        return grants.station.config.max_a
    if grants.station.quirks.pauses_at_zero:
        return grants.outlet.fallback_a
    return max(grants.outlet.fallback_a, grants.floor_a)


def _lead(grants: Grants) -> Grants:
    """Of the cars that run on one profile, the one that bids for them all."""

    def order(each: Grants) -> tuple[bool, bool, bool, int, float]:
        bay, session = each.bay, each.bay.session
        is_out = bay.car is None or bay.is_blocked or bool(session and session.refused)
        departure = session and session.request and session.request.departure
        is_idle = bay.car is not None and bay.car.idle_at is not None
        min_a = bay.car.min_a if bay.car else 0  # the one that fits more easily
        return is_out or each.has_own_profile, is_idle, session is None, min_a, departure or inf

    return grants if grants.has_own_profile else min(grants.on_its_default, key=order)


def _minimums_a(connectors: list[Grants]) -> list[int]:
    cars = ((each, each.bay.car) for each in connectors)
    bids = (empty_bid(each, car, 0) for each, car in cars if car and car.idle_at is None)
    return [min(bid.min_a, bid.max_a) for bid in bids]


def _bid(standing: Standing, car: Car, free_a: int, memory: Memory, now: float) -> Bid:
    grants, session = standing.grants, standing.grants.bay.session
    bid = empty_bid(grants, car, free_a)
    if session is None:
        bid.max_a = min(bid.min_a, bid.max_a)
        return bid
    session.reckon(bid.watts_per_a, now)
    bid.request, bid.energy_wh = session.request, session.progress_wh
    bid.boosted = session.boosted or grants.test_a is not None
    bid.scenarios = standing.scenarios(memory)
    bid.may_wait &= not (session.hurried or memory.has_slept(session.tag))
    return bid


def empty_bid(grants: Grants, car: Car, free_a: int) -> Bid:
    """What the connector and the car allow, with nothing asked and nothing had."""
    outlet, feed = grants.outlet, grants.outlet.feed
    min_a, max_a, previous_a = grants.min_a, outlet.highest_step_a, grants.planned_a
    if needs_a := int(min(car.min_a, feed.most_a)):
        if outlet.watts_may_gather(grants.spreads_watts):
            # Its charger may be dividing the watts after all.
            needs_a = min(needs_a * len(feed.phases), outlet.max_a)
        min_a = max(min_a, needs_a)
    if (watts_per_a := car.watts_per_a) is None:
        in_use = (car.terminals & (1 << len(feed.phases)) - 1).bit_count()
        watts_per_a = grants.station.site.voltage * in_use
    if (cap_a := grants.evidence.cap_a) is not None:  # a little more shows when it is lifted
        max_a = min(max_a, max(int(cap_a) + 2, min_a))
    if grants.test_a:
        max_a, free_a = min(max_a, grants.test_a), min(free_a, grants.test_a)
    column = feed.columns[car.terminals if grants.has_own_profile else ALL_TERMINALS]
    if grants.holdings.shares_default and not grants.has_own_profile:
        column = added(each.feed.columns[ALL_TERMINALS] for each in grants.on_its_default)
    bid = Bid(car, None, 0, min_a, max_a, free_a, previous_a, watts_per_a, column)
    bid.can_pause = grants.station.quirks.pauses_at_zero
    bid.may_wait = bid.can_pause and (grants.has_own_profile or not grants.holdings.shares_default)
    return bid


def _review(grants: Grants, now: float) -> float:
    """Notice what time alone has changed. Returns when it next may."""
    bay, conduct = grants.bay, grants.conduct
    opens_at = inf if bay.session else _opens_at(grants)
    if now < (tried_until := max(bay.lives_until, bay.stray_until)) and not bay.is_blocked:
        opens_at = min(opens_at, bay.status_at + STOP_S)
    bay.note_waiting(now >= opens_at, now)
    times = [opens_at, tried_until, *(each.retry_at for each in grants.profiles)]
    if conduct.floor_a:
        times.append(floors.review(grants, now))
    if conduct.bars:
        times.append(conduct.barred_until)
    if conduct.excess_a or grants.trouble is Trouble.DOUBTED:
        times.append(obedience.review(grants, now))
    if car := bay.car:
        grants.offer(now)
        if grants.may_be_held_lower:  # so it says nothing of the car that it takes nothing
            times.append(now + REPLAN_S)
        elif grants.knows_its_limit:
            times.append(car.review(now))
    return soonest(times, now)


def _opens_at(grants: Grants) -> float:
    """From when a connector with no session counts as a car that waits for current."""
    bay = grants.bay
    if bay.is_blocked:
        return inf
    # Some charge without a session, once they are offered current.
    if restarts.is_wanted(grants) or (bay.waiting_car and bay.status in IN_SESSION):
        return 0
    last = bay.last_session
    ended_at = (last and last.ended_at) or 0
    if bay.served and last and last.stop_reason == CLOSED:
        return inf
    if bay.status is Status.PAUSED_BY_CHARGER:
        return bay.status_at + START_S
    if bay.status is Status.PAUSED_BY_CAR:  # its start was lost, and it may need more
        return bay.status_at + UNANNOUNCED_START_S
    if bay.status in (Status.PREPARING, Status.OCCUPIED):
        if not grants.station.quirks.starts_at_zero:
            return 0
        if (at := grants.log.authorized_for(bay)) and at > bay.status_at - AUTHORIZATION_LASTS_S:
            return max(at, bay.status_at) + AUTHORIZED_START_S
        return max(bay.status_at, ended_at) + UNANNOUNCED_START_S
    return inf
