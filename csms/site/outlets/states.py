"""An outlet's state. It follows from the last status and the transaction, and has no history."""

from enum import Enum, auto

from csms.site.events import Status


class State(Enum):
    EMPTY = auto()
    PLUGGED = auto()  # a cable or a car, with no transaction that is certain. Its default steers
    IN_TRANSACTION = auto()
    BLOCKED = auto()  # no current can flow, whatever the limit


# By status: the state with no transaction, and with one.
STATES: dict[Status | None, tuple[State, State]] = {
    None: (State.EMPTY, State.IN_TRANSACTION),
    Status.AVAILABLE: (State.EMPTY, State.IN_TRANSACTION),
    Status.RESERVED: (State.EMPTY, State.IN_TRANSACTION),
    Status.PREPARING: (State.PLUGGED, State.IN_TRANSACTION),
    Status.OCCUPIED: (State.PLUGGED, State.IN_TRANSACTION),
    Status.CHARGING: (State.PLUGGED, State.IN_TRANSACTION),
    Status.PAUSED_BY_CAR: (State.PLUGGED, State.IN_TRANSACTION),
    Status.PAUSED_BY_CHARGER: (State.PLUGGED, State.IN_TRANSACTION),
    Status.FINISHING: (State.EMPTY, State.BLOCKED),
    Status.UNAVAILABLE: (State.BLOCKED, State.BLOCKED),
    Status.FAULTED: (State.BLOCKED, State.BLOCKED),
}
