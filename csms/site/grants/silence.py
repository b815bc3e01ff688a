"""When to ask a charger for an outlet's status, or for its transaction."""

from collections.abc import Iterator
from math import inf

from csms.site.cars.car import HIGHEST_START_A, RAMP_S
from csms.site.cars.draw import FLOWING_A
from csms.site.events import Status
from csms.site.grants.grants import Grants
from csms.site.sessions.session import Session

LOWEST_PILOT_A = 6
ASK_STATUS_S = 300
ASK_SOON_S = 30
ASK_AFTER_SETUP_S = 120
DOUBT_S = 60  # a car that is offered current has woken by then


def status_is_doubted_at(grants: Grants) -> float:
    """A status may be lost: the one that ends a fault, or the only sign that a car has left."""
    bay, linked_at = grants.bay, grants.presence.seen_at or 0
    heard_at = max(bay.status_at, grants.status_asked_at, linked_at)
    if not _may_be_asked(grants):
        return inf
    if not grants.station.quirks.setup and grants.status_asked_at < linked_at:
        return heard_at + ASK_SOON_S  # as set-up would have
    if not bay.mentioned and grants.status_asked_at < linked_at:  # set-up's question was lost
        return linked_at + ASK_AFTER_SETUP_S
    if bay.status is None and (last := bay.last_session):  # it may have come before that stop
        can_tell = bay.session is None or grants.presence.version == "1.6"
        if can_tell and grants.status_asked_at < max(last.ended_at or 0, linked_at):
            return max(heard_at, last.ended_at or 0) + ASK_SOON_S
    if bay.session and not bay.is_blocked:
        due_at, again_s = _in_a_session(grants, bay.session)
        if grants.status_asked_at < linked_at:  # the last question may never have arrived
            return max(due_at, linked_at + ASK_STATUS_S)
        return max(due_at, grants.status_asked_at + again_s)
    return min(heard_at + ASK_STATUS_S if _is_unsure(grants) else inf, _after_a_tag(grants))


def session_is_doubted_at(grants: Grants) -> float:
    """A 2.0.1 status says nothing of a transaction, whose events may be lost or name no outlet."""
    bay, question = grants.bay, grants.log.question
    if grants.presence.version == "1.6" or not (question.is_supported and _may_be_asked(grants)):
        return inf
    heard_at = max(bay.told_at, bay.declined_at)
    since = min((at for at in _doubts(grants) if at > heard_at), default=inf)
    return max(since + ASK_SOON_S, question.open_until)


def _doubts(grants: Grants) -> Iterator[float]:
    """The times at which something happened that the transaction's next state will clear up."""
    bay, session, last = grants.bay, grants.bay.session, grants.bay.last_session
    yield grants.status_asked_at
    yield grants.log.question.stray_at
    if session or bay.status is not Status.AVAILABLE or not grants.station.quirks.trust_available:
        yield grants.presence.seen_at or 0
    if session:
        trace, car = session.trace, session.car
        yield trace.gap_at
        if trace.is_guessed:
            yield session.started_at
        if car.limit_a and car.suspended_at is None and bay.status is not Status.CHARGING:
            yield car.switched_at
    elif last and last.inferred:
        yield max(bay.status_at, last.ended_at or 0)


def _may_be_asked(grants: Grants) -> bool:
    """A charger that was found to restart on set-up calls still takes triggers."""
    return grants.station.quirks.setup or "setup" in grants.station.learnt


def _in_a_session(grants: Grants, session: Session) -> tuple[float, float]:
    """When to ask first, and how long to wait before asking again."""
    bay = grants.bay
    is_empty = bay.status is Status.AVAILABLE and grants.station.quirks.trust_available
    if is_empty and grants.status_asked_at < session.steer_from:  # it began with a late message
        return session.trace.heard_at + ASK_SOON_S, 0
    if bay.status is Status.AVAILABLE or session.profile.names_nothing:
        return session.trace.heard_at + grants.log.late_s + 1, ASK_STATUS_S
    gap_at = session.trace.gap_at
    if gap_at > grants.status_asked_at and not grants.log.question.is_supported:
        return gap_at + ASK_SOON_S, 0  # what is missing may have said that its car has left
    # On 2.0.1 a pause is told in the transaction's events, and no status ends it.
    is_paused = bay.status is Status.PAUSED_BY_CHARGER and grants.presence.version == "1.6"
    if is_paused and grants.limit_a:
        return max(bay.status_at, session.car.switched_at) + DOUBT_S, ASK_STATUS_S
    draw = grants.evidence.draw
    is_at_odds = bay.status is Status.CHARGING and draw and draw.most_a < FLOWING_A
    if is_at_odds and session.car.idle_at is None and grants.evidence.at > bay.status_at + RAMP_S:
        return grants.evidence.at, grants.log.late_s
    wait_s = max(ASK_STATUS_S, grants.log.late_s)
    return max(bay.status_at, session.trace.heard_at) + wait_s, ASK_STATUS_S


def _is_unsure(grants: Grants) -> bool:
    bay = grants.bay
    if bay.is_blocked:
        return bay.status is not Status.UNAVAILABLE or bay.served  # or else that is meant
    has_strays = grants.log.question.stray_at > max(bay.status_at, grants.status_asked_at)
    is_outdated = bay.served and bay.status is Status.AVAILABLE  # a session has begun since
    return bay.waiting_car is not None or _may_hide_a_car(grants) or has_strays or is_outdated


def _may_hide_a_car(grants: Grants) -> bool:
    """Where sessions begin only on enough current, a status is the only sign of an arrival."""
    if grants.limit_a is None or grants.least_limit_a >= HIGHEST_START_A:
        return False
    last = grants.bay.last_session
    if grants.least_limit_a < LOWEST_PILOT_A:
        return last is None or last.trace.needed_offer
    return grants.presence.version != "1.6" and (last is None or last.trace.began_on_energy)


def _after_a_tag(grants: Grants) -> float:
    """A tag at an empty outlet may be all that was heard of a car. Or no car ever comes."""
    at, asked_at = grants.log.authorized_for(grants.bay), grants.status_asked_at
    if at is None or grants.bay.status is not Status.AVAILABLE or asked_at > at + ASK_STATUS_S:
        return inf
    return at + DOUBT_S if asked_at < at else asked_at + ASK_STATUS_S
