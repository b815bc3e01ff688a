"""Runs the policy on the connectors that can be steered, within what the others hold."""

from math import inf

import numpy as np

from csms.site import obedience, offenders, policy
from csms.site.car import Car, soonest
from csms.site.config import SiteConfig
from csms.site.connector import Connector
from csms.site.events import Status
from csms.site.reasons import DISTRUSTED, HOLDING_ON, Reason
from csms.site.timetable import Timeline
from csms.site.wiring import ALL_TERMINALS, Wiring
from scheduler.limits import SLACK, Floats

REPLAN_S = 60
START_S = 2  # a start normally follows its status or its authorisation within these
AUTHORIZED_START_S = 10
AUTHORIZATION_LASTS_S = 120


def replan(
    config: SiteConfig, wiring: Wiring, connectors: list[Connector], outlook: Timeline, now: float
) -> float:
    """Set each connector's `planned_a` and `reason`. Returns when to plan again at the latest."""
    again_at = min((_review(each, now) for each in connectors if each.charger.counts), default=inf)
    steered, others, reserved = gather(wiring, connectors, now)
    room = outlook[0][1] - reserved
    for connector, reason in others:
        connector.reason, connector.laxity_h = reason, None
        holds_on = reason in HOLDING_ON
        connector.planned_a = min(connector.planned_a, connector.limit_a or 0) if holds_on else 0
    if distrusted := [connector for connector, reason in others if reason in DISTRUSTED]:
        offenders.plan(distrusted, wiring, room, now)
        again_at = soonest([again_at, *(_review(each, now) for each in distrusted)], now)

    if over := set(np.flatnonzero(room < -SLACK).tolist()):
        for car_bid in steered.values():  # even the fallbacks do not fit, so these cars must stop
            if any(row in over for row, _ in car_bid.column):
                car_bid.free_a = 0
    bids = list(steered.values())
    policy.note_coming_limits(bids, outlook, now)
    shares = policy.share(bids, np.maximum(room, 0), policy.Rules.of(config), now)
    for (connector, car_bid), share in zip(steered.items(), shares, strict=True):
        connector.planned_a, connector.reason, connector.laxity_h, held_back = share
        if not connector.charger.quirks.pauses_at_zero:  # 0 would end its session and free nothing
            connector.planned_a = max(share.limit_a, car_bid.free_a)
        if connector.test_a is not None:
            connector.reason = Reason.TEST
        elif connector.session is None and share.limit_a:
            connector.reason = Reason.OPENING
        if held_back:
            again_at = min(again_at, now + REPLAN_S)
    if any(map(obedience.is_doubted, steered)):  # this plan counts on a cut that may be ignored
        return replan(config, wiring, connectors, outlook, now)
    return again_at


def gather(
    wiring: Wiring, connectors: list[Connector], now: float
) -> tuple[dict[Connector, policy.Bid], list[tuple[Connector, Reason | None]], Floats]:
    """The cars that the policy decides on, the other connectors, and what is reserved anyway."""
    steered: dict[Connector, policy.Bid] = {}
    others: list[tuple[Connector, Reason | None]] = []
    reserved = []
    for connector in connectors:
        if not connector.charger.counts:
            continue
        if (reason := _why_not_steered(connector, now)) is not None:
            reserved.append((connector.feed, obedience.feared_a(connector, now)))
            others.append((connector, reason))
            continue
        unlimited = _holds_maximum(connector)
        if free_a := connector.charger.config.max_a if unlimited else connector.fallback_a:
            reserved.append((connector.feed, connector.on_all(free_a)))
        if connector.car is None:
            others.append((connector, None))
        elif connector.session and connector.session.refused:
            others.append((connector, Reason.REFUSED))
        elif now < connector.barred_until:
            others.append((connector, Reason.BARRED))
        elif connector.test_a == 0:
            others.append((connector, Reason.TEST))
        else:
            steered[connector] = bid(connector, connector.car, int(free_a), now)
    return steered, others, wiring.load(reserved)


def bid(connector: Connector, car: Car, free_a: int, now: float) -> policy.Bid:
    session, feed, own = connector.session, connector.feed, connector.has_own_profile
    min_a, max_a = connector.min_a, connector.highest_step_a
    if needs_a := car.min_a:
        if connector.watts_may_gather(session if own else None) and (car.drew_on_a or inf) > min_a:
            needs_a *= len(feed.phases)  # its charger may be dividing the watts after all
        min_a = max(min_a, int(min(needs_a, feed.most_a)))
    if (watts_per_a := car.watts_per_a) is None:
        in_use = (car.terminals & (1 << len(feed.phases)) - 1).bit_count()
        watts_per_a = connector.charger.site.voltage * in_use
    if connector.test_a:
        max_a, free_a = min(max_a, connector.test_a), min(free_a, connector.test_a)
    column = feed.columns[car.terminals if own else ALL_TERMINALS]
    if session is None:
        return policy.Bid(
            car, None, 0, min_a, min(min_a, max_a), free_a, connector.planned_a, watts_per_a, column
        )
    session.reckon(watts_per_a, now)
    boosted = session.boosted or connector.test_a is not None
    return policy.Bid(
        car,
        session.request,
        session.progress_wh,
        min_a,
        max_a,
        free_a,
        connector.planned_a,
        watts_per_a,
        column,
        boosted,
    )


def _holds_maximum(connector: Connector) -> bool:
    """Whether a default profile has been tried in vain. One merely on its way cuts nobody."""
    return connector.is_unlimited and connector.state.default.failures > 0


def _why_not_steered(connector: Connector, now: float) -> Reason | None:
    charger, session, default = connector.charger, connector.session, connector.state.default
    if charger.quirks.steering == "none":
        return Reason.UNCONTROLLED
    if not charger.online:
        return Reason.UNREACHABLE
    if connector.state.excess_a:
        return Reason.DISOBEYING
    if obedience.is_doubted(connector):
        return Reason.DOUBTED
    if session and connector.has_own_profile:
        if session.profile.is_stuck(connector.planned_a, now):
            return Reason.UNREACHABLE
        if _holds_maximum(connector):
            return None
        return Reason.UNREACHABLE if default.is_stuck(connector.fallback_a, now) else None
    wanted_a = connector.planned_a if connector.car else connector.fallback_a
    return Reason.UNREACHABLE if default.is_stuck(wanted_a, now) else None


def _review(connector: Connector, now: float) -> float:
    """Notice what time alone has changed. Returns when it next may."""
    session = connector.session
    opens_at = inf if session else _opens_at(connector)
    if now < opens_at:
        connector.waiting_car = None
    elif connector.waiting_car is None:
        # It counts as taking nothing, so an offer that starts no session is taken back.
        connector.waiting_car = Car(suspended_at=now)
    times = [opens_at, connector.state.default.retry_at, session.profile.retry_at if session else 0]
    if connector.bars:
        times.append(connector.barred_until)
    if connector.state.excess_a or connector.reason is Reason.DOUBTED:
        times.append(obedience.review(connector, now))
    if car := connector.car:
        car.offer(connector.offered_a, now)
        times.append(car.review(now))
    return soonest(times, now)


def _opens_at(connector: Connector) -> float:
    """From when a connector with no session counts as a car that waits for current."""
    state, charger = connector.state, connector.charger
    if state.restart_tag is not None:
        return 0
    if state.status is Status.PAUSED_BY_CHARGER:
        return state.status_at + START_S
    if state.status in (Status.PREPARING, Status.OCCUPIED):
        if not charger.quirks.starts_at_zero:
            return 0
        if (at := charger.authorized_at) and at > state.status_at - AUTHORIZATION_LASTS_S:
            return max(at, state.status_at) + AUTHORIZED_START_S
    return inf
