"""Runs the policy on the connectors that can be steered, within what the others hold."""

from math import inf

import numpy as np

from csms.site import policy
from csms.site.car import Car
from csms.site.config import SiteConfig
from csms.site.connector import Connector
from csms.site.events import Status
from csms.site.reasons import Reason
from csms.site.wiring import ALL_TERMINALS, Wiring
from scheduler.limits import SLACK, Floats

REPLAN_S = 60
START_S = 2  # a start normally follows its status or its authorisation within these
AUTHORIZED_START_S = 10
AUTHORIZATION_LASTS_S = 120


def replan(
    config: SiteConfig, wiring: Wiring, connectors: list[Connector], limits: Floats, now: float
) -> float:
    """Set each connector's `planned_a` and `reason`. Returns when to plan again at the latest."""
    again_at = inf
    reserved, steered = [], []
    for connector in connectors:
        if not connector.charger.counts:
            continue
        again_at = min(again_at, _review(connector, now))
        if (reason := _why_not_steered(connector, now)) is not None:
            reserved.append((connector.feed, connector.exposure_a(now)))
            connector.reason, connector.laxity_h = reason, None
            connector.planned_a = min(connector.planned_a, connector.limit_a or 0)
            continue
        free_a = (
            connector.charger.config.max_a if _holds_maximum(connector) else connector.fallback_a
        )
        if free_a:
            reserved.append((connector.feed, connector.on_all(free_a)))
        if connector.car is None or (connector.session and connector.session.refused):
            connector.planned_a, connector.laxity_h = 0, None
            connector.reason = Reason.REFUSED if connector.session else None
        else:
            steered.append((connector, bid(connector, connector.car, int(free_a), now)))

    room = limits - wiring.load(reserved)
    over = set(np.flatnonzero(room < -SLACK).tolist())
    if over:  # even the fallbacks do not fit, so cars there must stop altogether
        for _, car_bid in steered:
            if any(row in over for row, _ in car_bid.column):
                car_bid.free_a = 0
    shares = policy.share(
        [car_bid for _, car_bid in steered], np.maximum(room, 0), config.head_start_kwh * 1000, now
    )
    for (connector, car_bid), share in zip(steered, shares, strict=True):
        connector.planned_a, connector.reason, connector.laxity_h, held_back = share
        if not connector.charger.quirks.pauses_at_zero:  # 0 would end its session and free nothing
            connector.planned_a = max(share.limit_a, car_bid.free_a)
        if connector.session is None and share.limit_a:
            connector.reason = Reason.OPENING
        if held_back:
            again_at = min(again_at, now + REPLAN_S)
    return again_at


def bid(connector: Connector, car: Car, free_a: int, now: float) -> policy.Bid:
    session = connector.session
    needs_a = car.min_a
    steered = session if connector.has_own_profile else None
    if connector.watts_may_gather(steered) and (car.drew_on_a or inf) > connector.min_a:
        needs_a *= len(connector.feed.phases)  # its charger may be dividing the watts after all
    min_a = max(connector.min_a, int(min(needs_a, connector.feed.most_a)))
    in_use = (car.terminals & (1 << len(connector.feed.phases)) - 1).bit_count()
    watts_per_a = car.watts_per_a or connector.charger.site.voltage * in_use
    if session is not None:
        if car.idle_at is None:
            drawn_a = min(car.limit_a, car.top_a or inf)
            session.unread_wh += drawn_a * watts_per_a * max(now - session.reckoned_at, 0) / 3600
        session.reckoned_at = now
    max_a = min(connector.max_a, max(connector.charger.quirks.steps_a, default=connector.max_a))
    return policy.Bid(
        car=car,
        request=session.request if session else None,
        energy_wh=session.progress_wh if session else 0,
        min_a=min_a,
        max_a=max_a if session else min(min_a, max_a),
        free_a=free_a,
        previous_a=connector.planned_a,
        watts_per_a=watts_per_a,
        column=connector.feed.columns[
            car.terminals if connector.has_own_profile else ALL_TERMINALS
        ],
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
    if car := connector.car:
        car.offer(connector.offered_a, now)
        times.append(car.review(now))
    return min([time for time in times if time > now], default=inf)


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
