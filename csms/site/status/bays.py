"""What a bay is doing. Drivers' and operators' pages both word this one judgement."""

from enum import Enum, auto

from csms.site.connector import Connector
from csms.site.events import WITH_A_CAR, Status
from csms.site.outlets.car import Car
from csms.site.outlets.outlet import Outlet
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
_UNSTEERED = (*HOLDING_ON, Reason.UNCONTROLLED, Reason.BARRED)


def state_of(connector: Connector, refused_at: float | None, stores: bool, now: float) -> State:
    """`refused_at` is when its charger last had a tag refused. `stores`: the database works."""
    outlet, reason = connector.allocation.outlet, connector.reason
    presence = outlet.presence
    if not presence.online:
        return State.NEVER_CONNECTED if presence.seen_at is None else State.OFFLINE
    if outlet.status in _OUT_OF_ORDER:
        return _OUT_OF_ORDER[outlet.status]
    if outlet.session.refused if outlet.session else _was_refused(outlet, refused_at, now):
        return State.TAG_REFUSED
    if connector.is_blocked:
        return State.ENDED
    if reason is Reason.UNSTORED or not stores:
        return State.UNSTORED
    if reason in _UNSTEERED:
        return State.UNSTEERED
    return (
        _in_session(connector, outlet.car, now)
        if outlet.session and outlet.car
        else _empty(connector, now)
    )


def _was_refused(outlet: Outlet, at: float | None, now: float) -> bool:
    """A charger does not say for which outlet a tag is shown, so it counts for each free one."""
    last, accepted_at = outlet.last_session, outlet.authorized_at or 0
    in_use_until = last.ended_at if last and not last.refused else None
    if at is None or max(accepted_at, in_use_until or 0) > at:
        return False
    if outlet.status is Status.AVAILABLE:
        return outlet.status_at <= at and now < at + TAG_LASTS_S
    return outlet.status_at < at + TAG_LASTS_S


def _empty(connector: Connector, now: float) -> State:
    outlet = connector.allocation.outlet
    if outlet.status is Status.RESERVED:
        return State.RESERVED
    if outlet.status is Status.AVAILABLE or not (outlet.status or outlet.served):
        return State.FREE
    if connector.allocation.channel.restart.tag is not None:
        return State.WAITING  # it ends its session at a pause, and will be started again
    accepted_at = outlet.authorized_at
    if accepted_at and now < accepted_at + TAG_LASTS_S and outlet.status in WITH_A_CAR:
        return State.STARTING
    return State.ENDED if outlet.served or outlet.status is Status.FINISHING else State.CABLE_ONLY


def _in_session(connector: Connector, car: Car, now: float) -> State:
    outlet = connector.allocation.outlet
    is_settled = now > max(outlet.status_at, car.switched_at) + SETTLE_S
    if (
        outlet.limit_a
        and outlet.is_paused
        and outlet.status is Status.PAUSED_BY_CHARGER
        and is_settled
    ):
        return State.PAUSED_BY_CHARGER
    if car.idle_at is not None:
        return State.PAUSED_BY_CAR
    if not outlet.limit_a:
        is_planned = outlet.planned_a or connector.allocation.reason is None
        return State.STARTING if is_planned else State.WAITING
    if outlet.is_paused:
        return State.PAUSED_BY_CAR if is_settled else State.STARTING
    return State.CHARGING
