"""Catching a connector that gives more than its limit, and how far to trust its charger then."""

from math import floor, inf
from operator import sub

from csms.site.connector import Connector, Offence
from csms.site.draw import Draw
from csms.site.reasons import Reason
from csms.site.wiring import ALL_TERMINALS, Wiring
from scheduler.limits import SLACK, Floats

TOLERANCE_A = 0.5
OBEDIENT_READINGS = 2
RESEND_S = (30, 60, 300, 900)


def judge(connector: Connector, draw: Draw, live: bool, now: float) -> bool:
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
    connector: Connector, excess_a: list[float], granted_a: tuple[float, ...], live: bool
) -> bool:
    """Returns whether it is worse than what was known."""
    state = connector.state
    if not _disobeys(connector):
        for each in connector.charger.connectors.values():
            each.follows_cuts = False
    known = connector.offence if state.excess_a else None
    limit_a, over_a, peak_a, _ = known or (_held_a(connector), 0, state.excess_a or excess_a, False)
    over_a = max(over_a, *map(sub, excess_a, granted_a))
    peak_a, persists = tuple(map(max, peak_a, excess_a)), bool(state.excess_a)
    connector.offence = Offence(limit_a, over_a, peak_a, persists)
    state.excess_a = connector.offence.peak_a
    if live:  # it may have followed a cut, as far over as before
        state.excess_a = tuple(map(min, state.excess_a, (amps + over_a for amps in granted_a)))
    connector.obedient_readings = 0
    return connector.offence != known


def _held_a(connector: Connector) -> int:
    return min(connector.planned_a, connector.limit_a or 0)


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
    """What to set aside for a connector of a charger that disobeys."""
    offence, draw = connector.offence, connector.draw
    if offence and connector.state.excess_a:
        return tuple(map(max, connector.exposure_a(now), offence.peak_a))
    drawn_a = _credible_a(connector, draw) if draw else connector.on_all(0)
    return tuple(map(max, connector.exposure_a(now), drawn_a))


def limit_for(connector: Connector, wiring: Wiring, room: Floats, now: float) -> int:
    """It keeps its limit, unless stopping all other cars is not enough.

    A charger that is merely a little over will follow a cut, and stay as far over as before.
    """
    offence = connector.offence if connector.state.excess_a else None
    limit_a = offence.limit_a if offence else _held_a(connector)
    # At first it may just have dropped its profile, which is sent again.
    over_a = offence.over_a if offence and offence.persists else 0
    own, car = wiring.load([(connector.feed, feared_a(connector, now))]), connector.car
    column = connector.feed.columns[car.terminals if car else ALL_TERMINALS]
    fits_a = min(
        ((room[row] + own[row]) / weight for row, weight in column if room[row] < -SLACK),
        default=inf,
    )
    if fits_a - over_a + SLACK >= limit_a:
        return limit_a
    cut_a = floor(fits_a - over_a + SLACK)
    return cut_a if cut_a >= connector.min_a else 0
