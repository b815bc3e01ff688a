"""Starting a session again that its charger ended because it was to pause."""

from csms.site.events import ABNORMAL, OUT_OF_ORDER, Status
from csms.site.grants.grants import Grants
from csms.site.grants.obedience import STAMP_S
from csms.site.grants.parts import Restart
from csms.site.profiles.commands import StartSession, StopSession
from csms.site.sessions.session import Session

ZERO_ENDS_WITHIN_S = 15
RETRY_S = 30
QUICK_TRIES = 3
SLOW_RETRY_S = 600
OWN_TAG = "LEEWAY"  # for an adopted session, where any tag will do


def stopping(grants: Grants, session: Session, reason: str | None, at: float, now: float) -> bool:
    """It stopped `at` that time. Returns whether it is to be started again."""
    restart = grants.restart
    was_asked = now < restart.stop_asked_at + 2 * RETRY_S
    if reason not in (None, ABNORMAL, "Other", "Remote") and not (was_asked and reason == "Local"):
        restart.tag = None
    elif reason != "Remote" and _ended_by_zero(grants, session, reason, at, now):
        if reason == "Other":
            grants.station.learn(pauses_at_zero=False)
        # With no reason it may be the driver's own stop, unless a status shows the car to stay.
        is_meant = reason == "Other" or _was_just_paused(grants, at)
        is_meant |= _had_only_what_it_was_offered(session)
        if is_meant and not _may_be_another_car(grants, at):
            restart.tag = _tag_of(grants, session)
            restart.guessed = grants.station.quirks.pauses_at_zero
    elif reason != "Remote" and _may_have_met_another_limit(grants, session, reason, at):
        restart.tag, restart.met_a_cap = _tag_of(grants, session), True
    return restart.tag is not None


def stopped_late(grants: Grants, session: Session, reason: str | None, at: float) -> None:
    """It was cut because of Available, and it may be that cut which ended it."""
    bay = grants.bay
    if grants.presence.version != "1.6" or bay.served or bay.status is not Status.AVAILABLE:
        return
    follows_cut = 0 <= _latest_at(grants, at) - grants.zero_sent_at < ZERO_ENDS_WITHIN_S
    if follows_cut and reason in (None, ABNORMAL, "Other"):
        grants.restart.tag = _tag_of(grants, session)
        grants.restart.guessed = grants.station.quirks.pauses_at_zero


def no_longer_available(grants: Grants) -> None:
    """On 1.6 the car whose session has ended shows as Finishing, and no other does."""
    restart, status = grants.restart, grants.bay.status
    if restart.tag is None or grants.presence.version != "1.6" or grants.bay.session:
        return
    if status is Status.FINISHING:
        grants.station.learn(trust_available=False)
    elif status not in OUT_OF_ORDER:
        restart.tag = None


def ending(grants: Grants, now: float) -> None:
    """A cap may last, and a start within the same second would look like a repeat of the last."""
    grants.restart.not_before = now + (SLOW_RETRY_S if grants.restart.met_a_cap else 2)


def _ended_by_zero(
    grants: Grants, session: Session, reason: str | None, at: float, now: float
) -> bool:
    """Whether it ended just as 0 A came into force: at its start, by a call, or by a step."""
    car, profile, lapse = session.car, grants.steering_profile, grants.evidence.lapse
    if session.refused or session.trace.booted:
        return False
    is_young = at - (session.trace.ready_at or at) < ZERO_ENDS_WITHIN_S and not car.drew_at
    if is_young and (grants.restart.began_at_zero or grants.limit_a == 0):
        return True
    # A stop with no reason that is older than the call was its driver's.
    may_be_a_call = reason is not None or _latest_at(grants, at) >= grants.restart.cut_at
    if may_be_a_call and _was_just_paused(grants, at):
        return True
    if car.first_offer_at is None and not session.energy_wh:
        return False  # it bore 0 A for longer than that
    is_being_paused = profile.sent_at is not None and profile.sent_at <= grants.zero_sent_at
    is_being_paused &= bool(grants.limit_a != 0 or profile.unanswered_a)  # or it is a repeat
    if not grants.station.quirks.pauses_at_zero:
        is_being_paused |= now < grants.zero_sent_at + ZERO_ENDS_WITHIN_S
    just_now = now - max(car.switched_at, session.steer_from) < ZERO_ENDS_WITHIN_S
    # A step that came while it was away is heard of only later.
    stepped = lapse is not None and not lapse.limit_a and now < lapse.until + ZERO_ENDS_WITHIN_S
    return stepped or (may_be_a_call and (is_being_paused or (grants.limit_a == 0 and just_now)))


def _latest_at(grants: Grants, stopped_at: float) -> float:
    return stopped_at + max(grants.log.clock.lag_s, 0) + 2 * STAMP_S


def _may_have_met_another_limit(
    grants: Grants, session: Session, reason: str | None, at: float
) -> bool:
    """A limit on the whole charger can leave an outlet too little, which ends it as 0 A does."""
    is_capped = grants.holdings.station_a is not None
    is_capped |= any(each.evidence.cap_a is not None for each in grants.siblings.values())
    if reason not in (ABNORMAL, "Other"):  # only its moment tells it from the driver's own stop
        others = [each.bay for each in grants.siblings.values() if each is not grants]
        began = [bay.car.switched_at for bay in others if bay.car and bay.car.limit_a]
        began += [bay.last_session.started_at for bay in others if bay.last_session]
        began += [session.started_at] * is_capped
        is_at_a_start = any(abs(at - each) <= 2 * STAMP_S for each in began)
        is_capped = reason is None and is_at_a_start and not grants.station.quirks.pauses_at_zero
    is_the_same = not (session.trace.booted or _may_be_another_car(grants, at))
    return is_capped and is_the_same and not session.car.may_be_full


def _was_just_paused(grants: Grants, stopped_at: float) -> bool:
    """The stop may overtake the answer to the call that caused it."""
    in_force = grants.in_force
    is_out = in_force.sent_at == grants.zero_sent_at and in_force.held_a != 0
    paused_at = grants.zero_sent_at if is_out else grants.restart.paused_at
    return abs(stopped_at - paused_at) < ZERO_ENDS_WITHIN_S


def _may_be_another_car(grants: Grants, stopped_at: float) -> bool:
    """Starting that one with this session's tag would bill the wrong driver."""
    was_away = stopped_at < (grants.presence.seen_at or 0) - ZERO_ENDS_WITHIN_S
    return was_away and grants.bay.status is Status.PREPARING


def _had_only_what_it_was_offered(session: Session) -> bool:
    return session.car.first_offer_at is not None or not session.energy_wh


def _tag_of(grants: Grants, session: Session) -> str | None:
    if session.refused:
        return None
    return session.tag or (OWN_TAG if grants.station.site.accept_any_tag else None)


def began(grants: Grants, session: Session) -> None:
    restart = grants.restart
    if restart.guessed and restart.tag is not None and restart.was_accepted:
        grants.station.learn(pauses_at_zero=False)  # the car was still there
    grants.restart = Restart(paused_at=restart.paused_at, cut_at=restart.cut_at)
    grants.restart.began_at_zero = grants.limit_a == 0


def stop(grants: Grants, session: Session, now: float) -> StopSession:
    restart = grants.restart
    restart.tag, restart.stop_asked_at = _tag_of(grants, session), now
    restart.not_before = now + RETRY_S
    return StopSession(session.transaction)


def start(grants: Grants, tag: str, now: float) -> StartSession:
    restart = grants.restart
    restart.tries += 1
    restart.not_before = now + (RETRY_S if restart.tries < QUICK_TRIES else SLOW_RETRY_S)
    return StartSession(grants.outlet.number, tag)


def is_wanted(grants: Grants) -> bool:
    restart, status = grants.restart, grants.bay.status
    is_there = status is not Status.AVAILABLE and (status is not None or not restart.guessed)
    return restart.tag is not None and is_there


def has_failed(grants: Grants) -> bool:
    return is_wanted(grants) and grants.restart.tries >= QUICK_TRIES
