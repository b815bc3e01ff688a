"""What chargers tell a site, free of any protocol version. Times are seconds since the epoch."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Literal, NamedTuple


class Stamp(NamedTuple):
    """A time by the charger's clock."""

    at: float
    zoned: bool = True


class Status(StrEnum):
    AVAILABLE = "available"
    PREPARING = "preparing"
    OCCUPIED = "occupied"
    CHARGING = "charging"
    PAUSED_BY_CAR = "paused_by_car"
    PAUSED_BY_CHARGER = "paused_by_charger"
    FINISHING = "finishing"
    RESERVED = "reserved"
    UNAVAILABLE = "unavailable"
    FAULTED = "faulted"


PAUSED = (Status.PAUSED_BY_CAR, Status.PAUSED_BY_CHARGER)
IN_SESSION = (Status.CHARGING, *PAUSED)


@dataclass(slots=True)
class Reading:
    """The samples of one moment. None means unknown, never zero."""

    stamp: Stamp | None = None
    energy_wh: float | None = None
    begin_wh: float | None = None
    power_w: float | None = None
    phases_a: tuple[float | None, ...] | None = None  # as tagged L1, L2, L3
    current_a: float | None = None  # tagged with no phase


@dataclass(slots=True)
class Booted:
    facts: dict[str, str]


@dataclass(slots=True)
class StatusChanged:
    connector: int
    status: Status
    stamp: Stamp | None = None
    plug: int | None = None  # one of several plugs that share a connector's supply


@dataclass(slots=True)
class StatusesChanged:
    statuses: tuple[StatusChanged, ...]


@dataclass(slots=True)
class TagPresented:
    tag: str
    accepted: bool = False  # set by the runtime, which has the tags
    token_type: str | None = None
    connector: int | None = None  # known for a remote start


@dataclass(slots=True)
class SessionEvent:
    kind: Literal["start", "update", "stop"]
    transaction: str | None = None  # None: the charger has no id for it, or we choose one
    start_key: str | None = None  # the same in every repeat of a start that has no id yet
    connector: int | None = None
    plug: int | None = None
    stamp: Stamp | None = None
    sequence: int | None = None
    offline: bool = False
    tag: str | None = None
    token_type: str | None = None
    accepted: bool = True  # set by the runtime when a tag asks for power
    register_wh: float | None = None  # meterStart or meterStop
    readings: tuple[Reading, ...] = ()
    status: Status | None = None
    reason: str | None = None


@dataclass(slots=True)
class NeedsReported:
    connector: int
    departure: Stamp | None = None
    energy_wh: float | None = None  # from now on
    min_a: float | None = None
    max_a: float | None = None
    phases: int | None = None
    dc: bool = False


Event = Booted | StatusChanged | StatusesChanged | TagPresented | SessionEvent | NeedsReported
