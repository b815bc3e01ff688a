"""Applying a connector's reading: to what its car wants, and to the ledger."""

from math import inf

from csms.site.cars.car import RAMP_S, Car
from csms.site.cars.draw import Draw, draw_at
from csms.site.events import Reading, Status
from csms.site.grants import obedience
from csms.site.grants.grants import Grants
from csms.site.grants.parts import Lapse
from csms.site.sessions.timekeeping import CLOSE_S

SHORTEST_AVERAGE_S = 50


def take(grants: Grants, readings: tuple[Reading, ...], at: float, live: bool, now: float) -> bool:
    """Returns whether the plan has to be made again."""
    for reading in reversed(readings):
        if draw := draw_at(grants.outlet, reading):
            return _measure(grants, draw, at, live, now)
    if live and grants.evidence.draw is None and any(r.energy_wh is not None for r in readings):
        _average(grants, now)
    return False


def _measure(grants: Grants, draw: Draw, at: float, live: bool, now: float) -> bool:
    """A reading that waited in a queue can count against a charger, but never in its favour."""
    session, evidence, outlet, changed = grants.bay.session, grants.evidence, grants.outlet, False
    if evidence.lapse is not None and session is not None:
        changed = _judge_step(grants, evidence.lapse, session.car, draw, at)
    if live:
        evidence.draw, evidence.at = draw, now
        _note_proof(grants, draw, now)
        if session is not None:
            car = session.car
            before = (car.terminals, car.top_a, car.idle_at, car.min_a, car.retry_at)
            may_gather = outlet.watts_may_gather(car.spreads_watts) and grants.has_own_profile
            if may_gather and car.shows_spread(draw, outlet.max_a, now):
                changed = True
            else:
                car.measure(draw, now)
            changed |= before != (car.terminals, car.top_a, car.idle_at, car.min_a, car.retry_at)
    return obedience.judge(grants, draw, at, live, now) or changed


def _average(grants: Grants, now: float) -> None:
    """All that a charger which reports only energy shows of its draw.

    It is too rough to judge a charger or a car by, but tells it apart from a building.
    """
    session, mark = grants.bay.session, grants.evidence.energy_mark
    if session is None or (mark and now < mark[0] + SHORTEST_AVERAGE_S):
        return
    grants.evidence.energy_mark = (now, session.energy_wh)
    if mark:
        power_w = max(session.energy_wh - mark[1], 0) * 3600 / (now - mark[0])
        if draw := draw_at(grants.outlet, Reading(power_w=power_w)):
            _note_proof(grants, draw, now)


def _note_proof(grants: Grants, draw: Draw, now: float) -> None:
    evidence, own = grants.evidence, grants.steering_profile
    if draw.terminals is not None:  # the usual case, which needs no exposure worked out
        evidence.sure_a = draw.least_a
    else:
        evidence.sure_a = draw.surely_a(max(grants.exposure_a(now)), grants.station.site.voltage)
    if own.sent_at is None and now >= own.accepted_at + RAMP_S:
        evidence.lowest_a = inf


def _judge_step(grants: Grants, lapse: Lapse, car: Car, draw: Draw, at: float) -> bool:
    """Learn from a reading taken in a second period. Returns whether it taught something."""
    if not (lapse.since + RAMP_S <= at < lapse.until and grants.log.clock.trusted):
        return False
    known, paused = (
        grants.station.quirks.follows_steps,
        grants.bay.status is Status.PAUSED_BY_CHARGER,
    )
    held_down = draw.most_a > lapse.limit_a - 2 if lapse.limit_a else paused
    if max(draw.least_a) > lapse.limit_a + obedience.TOLERANCE_A:
        follows = known and at < lapse.since + CLOSE_S
    else:
        follows = known or (held_down and car.highest_a > lapse.limit_a + 2)
    if follows != known:
        grants.station.learn(follows_steps=follows)
    return follows != known
