"""What a bay is doing. Drivers' and operators' pages both word this one judgement."""

from enum import Enum, auto

from csms.site.connector import Connector
from csms.site.events import PAUSED, WITH_A_CAR, Status
from csms.site.sessions.session import Session
from csms.site.sharing.reasons import HOLDING_ON, Reason

SETTLE_S = 60  # for a charger and its car to follow a new limit
TAG_LASTS_S = 600  # how long a tag that was shown says something about an empty bay


class State(Enum):
    NEVER_CONNECTED = auto()
    OFFLINE = auto()
    FAULTED = auto()
    OUT_OF_SERVICE = auto()
    TAG_REFUSED = auto()
    UNSTEERED = auto()  # its reason says how
    UNSTORED = auto()
    RESERVED = auto()
    FREE = auto()
    CABLE_ONLY = auto()
    ENDED = auto()
    STARTING = auto()
    WAITING = auto()
    CHARGING = auto()
    PAUSED_BY_CHARGER = auto()  # although its limit allows current
    PAUSED_BY_CAR = auto()


# Only in these does a forecast say what will happen.
AS_PLANNED = (State.FREE, State.CABLE_ONLY, State.STARTING, State.WAITING, State.CHARGING)
_OUT_OF_ORDER = {Status.FAULTED: State.FAULTED, Status.UNAVAILABLE: State.OUT_OF_SERVICE}
_UNSTEERED = (*HOLDING_ON, Reason.OUTRANKED, Reason.UNCONTROLLED, Reason.BARRED)


def state_of(connector: Connector, refused_at: float | None, stores: bool, now: float) -> State:
    """`refused_at` is when its charger last had a tag refused. `stores`: the database works."""
    presence, bay, reason = connector.grants.presence, connector.bay, connector.standing.reason
    if not presence.online:
        return State.NEVER_CONNECTED if presence.seen_at is None else State.OFFLINE
    if bay.status in _OUT_OF_ORDER:
        return _OUT_OF_ORDER[bay.status]
    if bay.session.refused if bay.session else _was_refused(connector, refused_at, now):
        return State.TAG_REFUSED
    if bay.is_blocked:
        return State.ENDED
    if reason is Reason.UNSTORED or not stores:
        return State.UNSTORED
    if reason in _UNSTEERED:
        return State.UNSTEERED
    return _in_session(connector, bay.session, now) if bay.session else _empty(connector, now)


def _was_refused(connector: Connector, at: float | None, now: float) -> bool:
    """A charger does not say for which outlet a tag is shown, so it counts for each free one."""
    bay, last = connector.bay, connector.bay.last_session
    accepted_at = connector.grants.log.authorized_for(bay) or 0
    in_use_until = last.ended_at if last and not last.refused else None
    if at is None or max(accepted_at, in_use_until or 0) > at:
        return False
    if bay.status is Status.AVAILABLE:
        return bay.status_at <= at and now < at + TAG_LASTS_S
    return bay.status_at < at + TAG_LASTS_S


def _empty(connector: Connector, now: float) -> State:
    bay = connector.bay
    if bay.status is Status.RESERVED:
        return State.RESERVED
    if bay.status is Status.AVAILABLE or not (bay.status or bay.served):
        return State.FREE
    if bay.pending and bay.pending.tag is not None and connector.grants.restart.tag is not None:
        return State.WAITING  # it ends its session at a pause, and will be started again
    accepted_at = connector.grants.log.authorized_for(bay)
    if accepted_at and now < accepted_at + TAG_LASTS_S and bay.status in WITH_A_CAR:
        return State.STARTING
    return State.ENDED if bay.served or bay.status is Status.FINISHING else State.CABLE_ONLY


def _in_session(connector: Connector, session: Session, now: float) -> State:
    bay, grants, car = connector.bay, connector.grants, session.car
    is_settled = now > max(bay.status_at, car.switched_at) + SETTLE_S
    if grants.limit_a and bay.status is Status.PAUSED_BY_CHARGER and is_settled:
        return State.PAUSED_BY_CHARGER
    if car.idle_at is not None:
        return State.PAUSED_BY_CAR
    if not grants.limit_a:
        is_planned = grants.planned_a or connector.standing.reason is None
        return State.STARTING if is_planned else State.WAITING
    if bay.status in PAUSED:
        return State.PAUSED_BY_CAR if is_settled else State.STARTING
    return State.CHARGING
