"""Catching a connector that gives more than its limit, and how far to trust its charger then."""

from math import inf
from operator import sub

from csms.site.cars.draw import Draw
from csms.site.grants import floors
from csms.site.grants.grants import Grants
from csms.site.grants.parts import Offence, Trouble
from csms.site.layout.quirks import DC_EFFICIENCY
from csms.site.layout.wiring import ALL_TERMINALS
from csms.site.profiles.profile import FOLLOW_S

TOLERANCE_A = 0.5
STAMP_S = 1  # times come in whole seconds
OBEDIENT_READINGS = 2
QUIET_S = 300
RESEND_S = (30, 60, 300, 900)


def judge(grants: Grants, draw: Draw, at: float, live: bool, now: float) -> bool:
    """Hold a reading against what was granted. Returns whether the plan has to be made again."""
    conduct, evidence, station = grants.conduct, grants.evidence, grants.station
    if not grants.presence.counts:
        return False
    if cleared := grants.trouble is Trouble.DOUBTED and live and not _is_above_plan(grants):
        conduct.follows_cuts = True
    session, highest_a = grants.bay.session, max(draw.least_a)
    judged_at = max(conduct.judged_at, session.started_at) if session else at
    conduct.judged_at = now
    if (
        session
        and not conduct.excess_a
        and session.car.terminals == ALL_TERMINALS
        and highest_a <= (session.profile.held_a or 0)
    ):
        conduct.obeyed_a = highest_a
        return cleared  # the usual case, found quickly
    drawn_a, granted_a = _credible_a(grants, draw), grants.granted_a(now)
    earlier_a = evidence.past.highest_a(at - STAMP_S)
    is_outdated = earlier_a > max(granted_a)
    excess_a = [
        amps if amps > (earlier_a if is_outdated else limit_a) + TOLERANCE_A else 0
        for amps, limit_a in zip(drawn_a, granted_a, strict=True)
    ]
    if any(excess_a):
        by_a, is_repeat = max(map(sub, excess_a, granted_a)), bool(conduct.excess_a)
        if (
            was_away(grants, min(at, judged_at))
            and by_a > 2
            and not may_be_elsewhere(grants, highest_a, at, now)
            and (conduct.away_readings or not is_repeat)
        ):
            conduct.away_readings += 1
            cleared |= conduct.away_readings > 1 and note_forgetting(grants)
        gathered = draw.terminals is not None and draw.terminals.bit_count() < len(drawn_a)
        if station.quirks.unit == "W" and gathered and is_repeat:
            station.learn(watts_on_one_phase=True)
        conduct.takes_spread = False
        is_worse = _note_offence(grants, excess_a, granted_a, live)
        is_worse |= _note_overshoot(grants, by_a, at if live else -inf)
        if live and is_repeat and _had_time(grants, at):
            is_worse |= floors.note_excess(grants, highest_a)
        return _resend(grants, now) or is_worse or cleared
    if not conduct.excess_a:
        conduct.obeyed_a = highest_a
    elif is_outdated and highest_a > max(granted_a) + TOLERANCE_A:
        return cleared  # it says nothing of the limit that it has now
    if conduct.excess_a and live:
        conduct.last_over_a = 0
        # A meter that reads high is within the tolerance on a lower limit. It would go up and down.
        is_cut = kept_a(grants) > grants.planned_a
        if is_cut and max(map(sub, drawn_a, granted_a)) > TOLERANCE_A / 2:
            return cleared
        conduct.obedient_readings += 1
        if conduct.obedient_readings >= OBEDIENT_READINGS:
            conduct.excess_a = ()
            floors.note_obedience(grants, highest_a)
            return True
    return cleared


def allows(grants: Grants, current_a: float, at: float, now: float) -> bool:
    limit_a = max(grants.evidence.past.highest_a(at - STAMP_S), *grants.granted_a(now))
    return current_a <= limit_a + TOLERANCE_A


def may_be_elsewhere(grants: Grants, current_a: float, at: float, now: float) -> bool:
    """Its session's outlet is only a guess, and another one's limit allowed that much."""
    session = grants.bay.session
    if session is None or not session.trace.is_guessed or session.profile.accepted_at:
        return False
    others = (each for each in grants.siblings.values() if each is not grants)
    return any(allows(each, current_a, at, now) for each in others)


def was_away(grants: Grants, at: float) -> bool:
    """Whether the charger has been without a link since then."""
    presence = grants.presence
    return not presence.online or at < (presence.seen_at or 0)


def note_forgetting(grants: Grants) -> bool:
    """Returns whether that is news."""
    if is_news := not grants.station.quirks.forgets_profiles:
        grants.station.learn(forgets_profiles=True)
    return is_news


def _had_time(grants: Grants, at: float) -> bool:
    profile = grants.steering_profile
    return profile.confirmed and at >= profile.accepted_at + FOLLOW_S


def _credible_a(grants: Grants, draw: Draw) -> tuple[float, ...]:
    """The hardware bounds what can flow, so a wild sample cannot stop a whole site."""
    return tuple(min(amps, 1.1 * grants.station.config.max_a) for amps in draw.least_a)


def _note_offence(
    grants: Grants, excess_a: list[float], granted_a: tuple[float, ...], live: bool
) -> bool:
    """Returns whether it is worse than what was known."""
    conduct, known = grants.conduct, _offence(grants)
    if not _disobeys(grants):
        for each in grants.siblings.values():
            each.conduct.follows_cuts = False
    if known is None:
        conduct.last_over_a = 0
    offence = known or Offence(kept_a(grants), conduct.excess_a or tuple(excess_a), max(granted_a))
    if max(excess_a) > max(offence.peak_a):
        offence = offence._replace(granted_a=max(granted_a))
    conduct.offence = offence._replace(peak_a=tuple(map(max, offence.peak_a, excess_a)))
    # It may have followed a cut, and be as far over as before.
    cut_a = max(offence.limit_a - max(granted_a), 0) if live else 0
    conduct.excess_a = tuple(map(max, excess_a, (amps - cut_a for amps in offence.peak_a)))
    conduct.obedient_readings = 0
    return conduct.offence != known


def _note_overshoot(grants: Grants, by_a: float, at: float) -> bool:
    """Believe only what two readings in a row show: one may be wild, or follow a lost profile."""
    profile, offence = grants.steering_profile, grants.conduct.offence
    if offence is None or at < profile.fading_until:
        return False
    shown_a, grants.conduct.last_over_a = min(by_a, grants.conduct.last_over_a), by_a
    if is_worse := _had_time(grants, at) and shown_a > offence.over_a:
        grants.conduct.offence = offence._replace(over_a=shown_a)
    return is_worse


def _offence(grants: Grants) -> Offence | None:
    return grants.conduct.offence if grants.conduct.excess_a else None


def _resend(grants: Grants, now: float) -> bool:
    conduct = grants.conduct
    if now < conduct.resend_at:
        return False
    conduct.resend_at = now + RESEND_S[min(conduct.resends, len(RESEND_S) - 1)]
    conduct.resends += 1
    grants.steering_profile.unconfirm()
    grants.holdings.ask_by(now, everything=True)
    return True


def _disobeys(grants: Grants) -> bool:
    """Whether its charger does, on any connector."""
    return any(each.conduct.excess_a for each in grants.siblings.values())


def _is_above_plan(grants: Grants) -> bool:
    draw = grants.evidence.draw
    return draw is not None and max(draw.least_a) > grants.planned_a + TOLERANCE_A


def is_doubted(grants: Grants) -> bool:
    """Whether it is being cut by a charger that disobeys, and has yet to be seen following."""
    return (
        len(grants.siblings) > 1
        and not grants.conduct.follows_cuts
        and _disobeys(grants)
        and _is_above_plan(grants)
    )


def feared_a(grants: Grants, now: float) -> tuple[float, ...]:
    """What to set aside for a connector that cannot be steered."""
    exposure_a = grants.exposure_a(now)
    if offence := _offence(grants):
        measured_a = offence.peak_a
    elif grants.evidence.draw and is_doubted(grants):
        measured_a = _credible_a(grants, grants.evidence.draw)
    else:
        return exposure_a
    share = DC_EFFICIENCY if grants.station.quirks.dc else 1  # its meter may be after its losses
    return tuple(map(max, exposure_a, (amps / share for amps in measured_a)))


def kept_a(grants: Grants) -> int:
    """The limit that such a connector keeps, as long as there is room."""
    offence = _offence(grants)
    limit_a = offence.limit_a if offence else min(grants.planned_a, grants.limit_a or 0)
    return limit_a and max(limit_a, grants.conduct.floor_a)


def over_a(grants: Grants) -> float:
    """By how much it can be expected to exceed a limit."""
    offence = _offence(grants)
    return offence.over_a if offence and not grants.conduct.floor_a else 0


def review(grants: Grants, now: float) -> float:
    """Some chargers report nothing while paused. Returns when that will count as being in order."""
    conduct, evidence, presence = grants.conduct, grants.evidence, grants.presence
    if not (presence.online and grants.is_paused):
        return inf
    quiet_s = max(QUIET_S, OBEDIENT_READINGS * grants.station.site.meter_interval_s)
    at = max(grants.bay.status_at, evidence.at, presence.seen_at or 0) + quiet_s
    if now >= at:
        conduct.excess_a = ()
        evidence.forget()
    return at
