"""Applying a connector's reading: to what its car wants, and to the ledger."""

from math import inf

from csms.site.cars.car import RAMP_S, WAKE_S, Car
from csms.site.cars.draw import FLOWING_A, VOLTAGE_TOLERANCE, Draw, draw_at
from csms.site.events import Place, Reading, Status
from csms.site.grants import obedience
from csms.site.grants.grants import Grants
from csms.site.grants.parts import Lapse
from csms.site.layout.wiring import ALL_TERMINALS
from csms.site.profiles.profile import FOLLOW_S
from csms.site.sessions.entry import Flow
from csms.site.sessions.timekeeping import CLOSE_S, plausible

SHORTEST_AVERAGE_S = 50


def take(grants: Grants, readings: tuple[Reading, ...], at: float, live: bool, now: float) -> bool:
    """They were taken `at` that time. Returns whether the plan has to be made again."""
    evidence = grants.evidence
    for reading in reversed(readings):
        if draw := draw_at(grants.outlet, reading):
            if reading.stamp and plausible(reading.stamp):
                age_s = (evidence.stamp or -inf) - reading.stamp.at
                if 0 < age_s <= CLOSE_S or (age_s == 0 and draw == evidence.draw):
                    return False  # a repeat, or overtaken by a newer one
                evidence.stamp = reading.stamp.at if live else evidence.stamp
            return _measure(grants, draw, at, live, now)
    if live and evidence.draw is None and any(r.energy_wh is not None for r in readings):
        _average(grants, now)
    return False


def _measure(grants: Grants, draw: Draw, at: float, live: bool, now: float) -> bool:
    """A reading that waited in a queue can count against a charger, but never in its favour."""
    session, evidence, changed = grants.bay.session, grants.evidence, False
    if evidence.lapse is not None and session is not None:
        changed = _judge_step(grants, evidence.lapse, session.car, draw, at)
    if live:
        evidence.draw, evidence.at = draw, at
        grants.note_reached(max(draw.least_a))
        _note_proof(grants, draw, at, now)
        if (
            grants.bay.status is Status.PAUSED_BY_CHARGER
            and at > grants.steering_profile.accepted_at + RAMP_S
        ):
            grants.note_early_step(now)
        if session is not None:
            changed |= _measure_car(grants, session.car, draw, at)
    return obedience.judge(grants, draw, at, live, now) or changed


def _measure_car(grants: Grants, car: Car, draw: Draw, at: float) -> bool:
    before = (car.terminals, car.top_a, car.idle_at, car.min_a, car.retry_at)
    may_gather = grants.outlet.watts_may_gather(car.spreads_watts) and grants.has_own_profile
    if may_gather and grants.conduct.takes_spread:
        if at >= car.limit_at + RAMP_S and FLOWING_A <= max(draw.least_a) <= car.limit_a + 1:
            car.confirm_spread()
    elif may_gather and at >= car.limit_at and _shows_spread(grants, car, draw, at):
        return True
    is_flowing = draw.most_a >= FLOWING_A
    is_held = grants.bay.status is Status.PAUSED_BY_CHARGER
    is_known = _knew_its_limit(grants, at) and (is_flowing or at >= _resumed_at(grants) + WAKE_S)
    car.measure(draw, at, is_held=is_held, is_offer_known=is_known)
    if is_flowing and draw.most_a > (grants.evidence.cap_a or inf) - 0.5:
        car.charges_on(draw.most_a)  # it is offered no more, whatever our limit
    # Another car could take over while the link is down, or this one have taken up more phases.
    hides_phases = is_flowing and draw.terminals is None and car.terminals != ALL_TERMINALS
    if grants.station.quirks.outlives_cable or hides_phases:
        car.may_be_another()
    elif grants.conduct.offence:  # its charger may have offered more than the limit
        car.forget_offers()
    return before != (car.terminals, car.top_a, car.idle_at, car.min_a, car.retry_at)


def _knew_its_limit(grants: Grants, at: float) -> bool:
    is_later = at + obedience.STAMP_S >= grants.steering_profile.accepted_at
    is_known = grants.knows_its_limit and not grants.may_be_held_lower
    return is_known and is_later and not obedience.was_away(grants, at)


def _resumed_at(grants: Grants) -> float:
    """Its charger may have kept the current back until then, as it does while it boots."""
    is_charging = grants.bay.status is Status.CHARGING
    return max(grants.presence.seen_at or 0, grants.bay.status_at if is_charging else 0)


def _shows_spread(grants: Grants, car: Car, draw: Draw, at: float) -> bool:
    """Under a limit that is not ours, a third of our limit may be a coincidence."""
    is_capped = grants.holdings.station_a is not None or grants.evidence.lower_a is not None
    is_ours = not is_capped and _knew_its_limit(grants, at)
    # A third raises what the car is taken to need, in vain where the caution stays in any case.
    may_go_by_limit = is_ours and not grants.station.quirks.outlives_cable
    return car.shows_spread(draw, may_go_by_limit and car.limit_a < grants.outlet.max_a, at)


def take_flow(grants: Grants, flow: Flow, live: bool, now: float) -> bool:
    """Hold a register against the limits. It is the only witness of a time with no readings."""
    session, station, conduct = grants.bay.session, grants.station, grants.conduct
    is_misplaced = flow.until > now + FOLLOW_S  # from a queue, by a clock that is not yet known
    if session is None or not grants.presence.counts or is_misplaced:
        return False
    in_use = [session.car.terminals >> bit & 1 for bit in range(len(grants.feed.phases))]
    power_w = max(flow.energy_wh, 0) * 3600 / (flow.until - flow.since)
    mean_a = power_w / (sum(in_use) * station.site.voltage * VOLTAGE_TOLERANCE)
    if mean_a > station.config.max_a:
        return False  # the register is wrong
    limit_a = grants.evidence.past.mean_a(flow.since, flow.until, max(grants.granted_a(now)))
    is_over, was_over = mean_a > limit_a + obedience.TOLERANCE_A, conduct.over_by_energy
    conduct.over_by_energy = is_over
    if is_over and obedience.was_away(grants, flow.since):
        was_good = not (was_over or conduct.excess_a) or conduct.away_readings > 0
        is_sure = was_good and not obedience.may_be_elsewhere(grants, mean_a, flow.since, now)
        return is_sure and obedience.note_forgetting(grants)
    has_better = grants.evidence.draw is not None or grants.log.places.draw < Place.INLET
    if has_better or not live or is_over > was_over:
        return False
    draw = Draw(tuple(mean_a * each for each in in_use), mean_a, power_w)
    return obedience.judge(grants, draw, flow.since, live, now)


def _average(grants: Grants, now: float) -> None:
    """All that a charger which reports only energy shows of its draw.

    It is too rough to judge a car by, but tells it apart from a building.
    """
    session, mark = grants.bay.session, grants.evidence.energy_mark
    if session is None or (mark and now < mark[0] + SHORTEST_AVERAGE_S):
        return
    grants.evidence.energy_mark = (now, session.energy_wh)
    if mark:
        power_w = max(session.energy_wh - mark[1], 0) * 3600 / (now - mark[0])
        if draw := draw_at(grants.outlet, Reading(power_w=power_w)):
            _note_proof(grants, draw, now, now)


def _note_proof(grants: Grants, draw: Draw, at: float, now: float) -> None:
    evidence, own = grants.evidence, grants.steering_profile
    if draw.terminals is not None:  # the usual case, which needs no exposure worked out
        evidence.sure_a = draw.least_a
    else:
        evidence.sure_a = draw.surely_a(max(grants.exposure_a(now)), grants.station.site.voltage)
    if own.sent_at is None and at >= own.accepted_at + RAMP_S:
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
        is_telling = held_down and car.highest_a > lapse.limit_a + 2
        follows, lapse.held_down = known or (is_telling and lapse.held_down), is_telling
    if follows != known:
        grants.station.learn(follows_steps=follows)
    return follows != known
