"""What chargers tell a site, free of any protocol version. Times are seconds since the epoch."""

from dataclasses import dataclass
from enum import IntEnum, StrEnum, auto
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
OUT_OF_ORDER = (Status.FAULTED, Status.UNAVAILABLE)
WITH_A_CAR = (Status.PREPARING, Status.OCCUPIED, *IN_SESSION)

FLOWING_A, FLOWING_W = 1.0, 230  # less is no car that charges

ABNORMAL = "Abnormal"  # a stop that gives no reason, but was not its driver's


class Place(IntEnum):
    """Where a sample was taken, the one that says most about an outlet first."""

    OUTLET = auto()
    CABLE = auto()
    BODY = auto()
    EV = auto()
    INLET = auto()


@dataclass(slots=True)
class Reading:
    """The samples of one moment and one place. None means unknown, never zero."""

    stamp: Stamp | None = None
    energy_wh: float | None = None
    begin_wh: float | None = None
    power_w: float | None = None
    phases_a: tuple[float | None, ...] | None = None  # as tagged L1, L2, L3
    current_a: float | None = None  # tagged with no phase
    place: Place = Place.OUTLET

    @property
    def has_energy(self) -> bool:
        return self.energy_wh is not None or self.begin_wh is not None

    @property
    def has_draw(self) -> bool:
        return self.phases_a is not None or self.power_w is not None or self.current_a is not None

    @property
    def shows_current(self) -> bool:
        currents_a = (*(self.phases_a or ()), self.current_a)
        return (self.power_w or 0) >= FLOWING_W or any((a or 0) >= FLOWING_A for a in currents_a)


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
    has_bad_id: bool = False  # it is about a transaction, but does not say which
    by_the_clock: bool = False  # such readings come with or without a car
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
    plugged: bool | None = None  # whether it says that a car is connected
    reason: str | None = None

    @property
    def shows_current(self) -> bool:
        return any(each.shows_current for each in self.readings)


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
