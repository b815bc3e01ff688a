"""Catching a connector that gives more than its limit, and how far to trust its charger then."""

from math import inf
from operator import sub

from csms.site.connector import Connector, Offence
from csms.site.draw import Draw
from csms.site.events import PAUSED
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
        is_current = live and all(at >= each.fading_until for each in connector.profiles)
        is_worse = _note_offence(connector, excess_a, granted_a, is_current)
        return _resend(connector, now) or is_worse
    if state.excess_a and live:
        connector.obedient_readings += 1
        if connector.obedient_readings >= OBEDIENT_READINGS:
            state.excess_a = ()
            return True
    return cleared


def _credible_a(connector: Connector, draw: Draw) -> tuple[float, ...]:
    """The hardware bounds what can flow, so a wild sample cannot stop a whole site."""
    return tuple(min(amps, 1.1 * connector.charger.config.max_a) for amps in draw.least_a)


def _note_offence(
    connector: Connector, excess_a: list[float], granted_a: tuple[float, ...], is_current: bool
) -> bool:
    """Returns whether it is worse than what was known."""
    state, known = connector.state, _offence(connector)
    if not _disobeys(connector):
        for each in connector.charger.connectors.values():
            each.follows_cuts = False
    offence = known or Offence(kept_a(connector), state.excess_a or tuple(excess_a))
    offence = offence._replace(peak_a=tuple(map(max, offence.peak_a, excess_a)))
    exposure_a = offence.peak_a
    if is_current:  # not from before the last cut
        by_a = max(offence.over_a, *map(sub, excess_a, granted_a))
        offence = offence._replace(over_a=by_a, persists=bool(state.excess_a))
        # It may have followed a cut, and be as far over as before.
        exposure_a = tuple(map(min, exposure_a, (amps + by_a for amps in granted_a)))
    connector.offence, state.excess_a, connector.obedient_readings = offence, exposure_a, 0
    return offence != known


def _offence(connector: Connector) -> Offence | None:
    return connector.offence if connector.state.excess_a else None


def _resend(connector: Connector, now: float) -> bool:
    if now < connector.resend_at:
        return False
    connector.resend_at = now + RESEND_S[min(connector.resends, len(RESEND_S) - 1)]
    connector.resends += 1
    own = connector.session if connector.has_own_profile else None
    (own.profile if own else connector.state.default).confirmed = False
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
    """By how much it will exceed a limit. At first it may just have dropped its profile."""
    offence = _offence(connector)
    return offence.over_a if offence and offence.persists else 0


def review(connector: Connector, now: float) -> float:
    """Some chargers report nothing while paused. Returns when that will count as being in order."""
    state, charger = connector.state, connector.charger
    if not (state.excess_a and charger.online and state.status in PAUSED):
        return inf
    quiet_s = max(QUIET_S, OBEDIENT_READINGS * charger.site.meter_interval_s)
    at = max(state.status_at, connector.draw_at, charger.state.seen_at or 0) + quiet_s
    if now >= at:
        state.excess_a = ()
        connector.forget_draw()
    return at
