"""What an emulated charger has to tell, before it is put in the words of a protocol version."""

from dataclasses import dataclass
from typing import Literal

from csms.emulator.car import Car

ENERGY, CURRENT, POWER = "Energy.Active.Import.Register", "Current.Import", "Power.Active.Import"
State = Literal[
    "Available", "Preparing", "Charging", "SuspendedEV", "SuspendedEVSE", "Finishing", "Unavailable"
]


@dataclass(eq=False)
class Transaction:
    connector: int
    tag: str
    started_at: float
    start_wh: int
    id: int | str | None = None  # given by the central system on 1.6, by the charger on 2.0.1
    events: int = 0
    stop_wh: int | None = None


@dataclass(frozen=True)
class Sample:
    register_wh: int
    currents_a: tuple[float, ...]
    power_w: float


@dataclass(frozen=True)
class StatusReport:
    connector: int
    state: State
    at: float


@dataclass(frozen=True)
class TagShown:
    connector: int
    tag: str
    car: Car


@dataclass(frozen=True)
class NeedsReport:
    connector: int
    car: Car


@dataclass(frozen=True)
class TransactionReport:
    """The only kind that is queued while offline, and repeated until it is answered."""

    kind: Literal["start", "sample", "state", "stop"]
    transaction: Transaction
    sequence: int
    at: float
    state: State
    sample: Sample
    offline: bool
    reason: str | None = None


Message = StatusReport | TagShown | NeedsReport | TransactionReport
