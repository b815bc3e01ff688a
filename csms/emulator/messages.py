"""What an emulated charger has to tell, before it is put in the words of a protocol version."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from csms.emulator.car import Car
from csms.emulator.profiles import Profile

ENERGY, CURRENT, POWER = "Energy.Active.Import.Register", "Current.Import", "Power.Active.Import"

Activity = Literal["Charging", "SuspendedEV", "SuspendedEVSE"]
State = Literal["Available", "Preparing", "Finishing", "Unavailable", "Faulted"] | Activity
ChargingState = Literal["Idle", "EVConnected"] | Activity
Kind = Literal["start", "tag", "state", "sample", "clock", "trigger", "stop"]


def availability(state: State) -> str:
    """All that 2.0.1 says of a connector."""
    return state if state in ("Available", "Unavailable", "Faulted") else "Occupied"


class Token(NamedTuple):
    tag: str
    type: str = "ISO14443"
    remote_start_id: int | None = None


class Sample(NamedTuple):
    register_wh: int
    currents_a: tuple[float, ...]
    power_w: float


@dataclass(eq=False)
class Transaction:
    connector: int
    token: Token | None  # None while it waits for a tag
    started_at: float
    start_wh: int
    gauge: Callable[[], Sample] = field(repr=False)
    id: int | str | None = None  # given by the central system on 1.6, by the charger on 2.0.1
    authorized_at: float | None = None  # Relative profiles count from here
    state: ChargingState = "EVConnected"
    events: int = 0
    stop_wh: int | None = None
    continues: "Transaction | None" = None  # the same charge, under the id that it had before
    car: Car | None = None  # the one that was there when its tag was accepted
    defaults: list[Profile] = field(default_factory=list, repr=False)  # as they were at its start
    invented_wh: float = 0  # what its register counted beyond what flowed

    # What the central system has confirmed
    start_told: bool = False
    stop_told: bool = False
    told_wh: int = 0  # the most energy that a message showed

    @property
    def tag(self) -> str:
        return self.token.tag if self.token else ""

    @property
    def energy_wh(self) -> int:
        """What the car has really had so far, whatever was reported."""
        last_wh = self.gauge().register_wh if self.stop_wh is None else self.stop_wh
        return last_wh - self.start_wh - round(self.invented_wh)


@dataclass(frozen=True)
class StatusReport:
    connector: int
    state: State
    at: float
    plug: int = 1


@dataclass(frozen=True)
class TagShown:
    connector: int
    token: Token
    car: Car


@dataclass(frozen=True)
class NeedsReport:
    connector: int
    car: Car


@dataclass(frozen=True)
class ProfilesReport:
    request_id: int
    connector: int
    profiles: list[Profile]
    more: bool


@dataclass(eq=False, slots=True)
class TransactionReport:
    """The only kind that is queued while offline, and repeated until it is answered."""

    kind: Kind
    transaction: Transaction
    sequence: int
    at: float
    state: ChargingState
    sample: Sample
    offline: bool
    token: Token | None
    reason: str | None = None
    inlet: Sample | None = None
    failures: int = 0


Message = StatusReport | TagShown | NeedsReport | ProfilesReport | TransactionReport
