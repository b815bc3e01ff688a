"""Catching a connector that gives more than its limit, and how far to trust its charger then."""

from math import inf
from operator import sub

from csms.site.connector import Connector, Offence
from csms.site.draw import Draw
from csms.site.events import PAUSED
from csms.site.profile import FOLLOW_S
from csms.site.reasons import Reason
from csms.site.wiring import ALL_TERMINALS

TOLERANCE_A = 0.5
OBEDIENT_READINGS = 2
QUIET_S = 300
RESEND_S = (30, 60, 300, 900)


def judge(connector: Connector, draw: Draw, at: float, live: bool, now: float) -> bool:
    """Hold a reading against what was granted. Returns whether the plan has to be made again."""
    state, charger = connector.state, connector.charger
    if not charger.counts:
        return False
    if cleared := connector.reason is Reason.DOUBTED and live and not _is_above_plan(connector):
        connector.follows_cuts = True
    session, watched = connector.session, connector.offline_a is not None or state.excess_a
    if (
        session
        and not watched
        and session.car.terminals == ALL_TERMINALS
        and max(draw.least_a) <= (session.profile.held_a or 0)
    ):
        return cleared  # the usual case, found quickly
    drawn_a, granted_a = _credible_a(connector, draw), connector.granted_a(now)
    excess_a = [
        amps if amps > limit_a + TOLERANCE_A else 0
        for amps, limit_a in zip(drawn_a, granted_a, strict=True)
    ]
    if connector.offline_a is not None:
        if max(drawn_a) > connector.offline_a + 2 and any(excess_a) and not state.excess_a:
            charger.learn(forgets_profiles=True)
        if live:
            connector.offline_a = None

    if any(excess_a):
        gathered = draw.terminals is not None and draw.terminals.bit_count() < len(drawn_a)
        if charger.quirks.unit == "W" and gathered:
            charger.learn(watts_on_one_phase=True)
        is_worse = _note_offence(connector, excess_a, granted_a, live)
        by_a = max(map(sub, excess_a, granted_a))
        is_worse |= _note_overshoot(connector, by_a, at if live else -inf)
        return _resend(connector, now) or is_worse
    if state.excess_a and live:
        connector.last_over_a = 0
        # A meter that reads high is within the tolerance on a lower limit. It would go up and down.
        is_cut = kept_a(connector) > connector.planned_a
        if is_cut and max(map(sub, drawn_a, granted_a)) > TOLERANCE_A / 2:
            return cleared
        connector.obedient_readings += 1
        if connector.obedient_readings >= OBEDIENT_READINGS:
            state.excess_a = ()
            return True
    return cleared


def _credible_a(connector: Connector, draw: Draw) -> tuple[float, ...]:
    """The hardware bounds what can flow, so a wild sample cannot stop a whole site."""
    return tuple(min(amps, 1.1 * connector.charger.config.max_a) for amps in draw.least_a)


def _note_offence(
    connector: Connector, excess_a: list[float], granted_a: tuple[float, ...], live: bool
) -> bool:
    """Returns whether it is worse than what was known."""
    state, known = connector.state, _offence(connector)
    if not _disobeys(connector):
        for each in connector.charger.connectors.values():
            each.follows_cuts = False
    if known is None:
        connector.last_over_a = 0
    offence = known or Offence(kept_a(connector), state.excess_a or tuple(excess_a))
    connector.offence = offence._replace(peak_a=tuple(map(max, offence.peak_a, excess_a)))
    # It may have followed a cut, and be as far over as before.
    cut_a = max(offence.limit_a - max(granted_a), 0) if live else 0
    state.excess_a = tuple(map(max, excess_a, (amps - cut_a for amps in offence.peak_a)))
    connector.obedient_readings = 0
    return connector.offence != known


def _note_overshoot(connector: Connector, by_a: float, at: float) -> bool:
    """Believe only what two readings in a row show: one may be wild, or follow a lost profile."""
    profile, offence = connector.steering_profile, connector.offence
    if offence is None or at < profile.fading_until:
        return False
    shown_a, connector.last_over_a = min(by_a, connector.last_over_a), by_a
    had_time = profile.confirmed and at >= profile.accepted_at + FOLLOW_S
    if is_worse := had_time and shown_a > offence.over_a:
        connector.offence = offence._replace(over_a=shown_a)
    return is_worse


def _offence(connector: Connector) -> Offence | None:
    return connector.offence if connector.state.excess_a else None


def _resend(connector: Connector, now: float) -> bool:
    if now < connector.resend_at:
        return False
    connector.resend_at = now + RESEND_S[min(connector.resends, len(RESEND_S) - 1)]
    connector.resends += 1
    connector.steering_profile.confirmed = False
    return True


def _disobeys(connector: Connector) -> bool:
    """Whether its charger does, on any connector."""
    return any(each.state.excess_a for each in connector.charger.connectors.values())


def _is_above_plan(connector: Connector) -> bool:
    draw = connector.draw
    return draw is not None and max(draw.least_a) > connector.planned_a + TOLERANCE_A


def is_doubted(connector: Connector) -> bool:
    """Whether it is being cut by a charger that disobeys, and has yet to be seen following."""
    return (
        len(connector.charger.connectors) > 1
        and not connector.follows_cuts
        and _disobeys(connector)
        and _is_above_plan(connector)
    )


def feared_a(connector: Connector, now: float) -> tuple[float, ...]:
    """What to set aside for a connector that cannot be steered."""
    exposure_a = connector.exposure_a(now)
    if offence := _offence(connector):
        return tuple(map(max, exposure_a, offence.peak_a))
    if connector.draw and is_doubted(connector):
        return tuple(map(max, exposure_a, _credible_a(connector, connector.draw)))
    return exposure_a


def kept_a(connector: Connector) -> int:
    """The limit that such a connector keeps, as long as there is room."""
    offence = _offence(connector)
    return offence.limit_a if offence else min(connector.planned_a, connector.limit_a or 0)


def over_a(connector: Connector) -> float:
    """By how much it can be expected to exceed a limit."""
    offence = _offence(connector)
    return offence.over_a if offence else 0


def review(connector: Connector, now: float) -> float:
    """Some chargers report nothing while paused. Returns when that will count as being in order."""
    state, charger = connector.state, connector.charger
    if not (charger.online and state.status in PAUSED):
        return inf
    quiet_s = max(QUIET_S, OBEDIENT_READINGS * charger.site.meter_interval_s)
    at = max(state.status_at, connector.draw_at, charger.state.seen_at or 0) + quiet_s
    if now >= at:
        state.excess_a = ()
        connector.forget_draw()
    return at
