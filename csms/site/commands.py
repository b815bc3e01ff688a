"""What a site asks of chargers, and how they can answer."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import Literal, NamedTuple

Purpose = Literal["default", "session", "station"]


@dataclass(frozen=True, slots=True)
class SecondPeriod:
    at: float  # by the charger's clock; in a relative profile, from where that begins
    limit_a: int
    limit_w: int | None


@dataclass(frozen=True, slots=True)
class SetLimit:
    connector: int  # 0: all of them
    transaction: str | None  # None: the connector's default profile
    limit_a: int
    limit_w: int | None = None  # sent instead of the amps, if set
    relative: bool = False
    step: SecondPeriod | None = None
    level: int = 0
    phases: int | None = None  # that the watts are for, unless they are three
    clock_behind_s: float = 0


@dataclass(frozen=True, slots=True)
class ClearKind:
    """Remove all profiles of one purpose. Accepted also means that there were none."""

    purpose: Purpose


@dataclass(frozen=True, slots=True)
class ClearOne:
    id: int


@dataclass(frozen=True, slots=True)
class AskSchedule:
    """For the limit that all its profiles together put on a connector."""

    connector: int
    in_watts: bool


@dataclass(frozen=True, slots=True)
class AskStatus:
    connector: int
    plug: int


@dataclass(frozen=True, slots=True)
class AskReading:
    """On 2.0.1 it comes in an event of the connector's transaction, with that one's state."""

    connector: int


@dataclass(frozen=True, slots=True)
class StartSession:
    connector: int
    tag: str
    token_type: str | None = None


@dataclass(frozen=True, slots=True)
class StopSession:
    transaction: str


Clearing = ClearKind | ClearOne
Inquiry = AskSchedule | AskStatus | AskReading
Command = SetLimit | Clearing | Inquiry | StartSession | StopSession


@dataclass(frozen=True, slots=True, eq=False)
class Order:
    """A command on its way. If it `raises`, the site's changes must be stored before it is sent."""

    charger: str
    command: Command
    raises: bool = False


def profile_id(connector: int, purpose: Purpose) -> int:
    """Ids are shared by the whole charger, and a new id would take a new place in its store."""
    return 2 * max(connector, 1) - (purpose == "default")


class Answer(Enum):
    ACCEPTED = auto()
    REFUSED = auto()
    UNSUPPORTED = auto()
    WRONG_UNIT = auto()
    NO_TRANSACTION = auto()  # the charger knows of none with that id
    TOO_EARLY = auto()  # the car has yet to report its needs
    UNKNOWN = auto()  # it may or may not have been carried out
    NOT_SENT = auto()

    @property
    def is_refusal(self) -> bool:
        return self in (
            Answer.REFUSED,
            Answer.UNSUPPORTED,
            Answer.WRONG_UNIT,
            Answer.NO_TRANSACTION,
        )


class Amount(NamedTuple):
    """A limit as a charger reports it."""

    value: float
    in_watts: bool


class Reply(NamedTuple):
    answer: Answer
    schedule: tuple[Amount, ...] = ()  # from now on
