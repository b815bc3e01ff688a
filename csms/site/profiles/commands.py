"""What a site asks of chargers, and how they can answer."""

from dataclasses import dataclass
from enum import Enum, auto


@dataclass(frozen=True, slots=True)
class SecondPeriod:
    at: float  # by the charger's clock; in a relative profile, from the start of the session
    limit_a: int
    limit_w: int | None


@dataclass(frozen=True, slots=True)
class SetLimit:
    connector: int
    transaction: str | None  # None: the connector's default profile
    limit_a: int
    limit_w: int | None = None  # sent instead of the amps, if set
    relative: bool = False
    step: SecondPeriod | None = None


@dataclass(frozen=True, slots=True)
class ClearDefaults:
    """Remove every default profile, so that none left by another back end outranks ours."""


@dataclass(frozen=True, slots=True)
class ClearOwn:
    """Remove the profile of a connector's session. Accepted also means that there was none."""

    connector: int


@dataclass(frozen=True, slots=True)
class StartSession:
    connector: int
    tag: str
    token_type: str | None = None


@dataclass(frozen=True, slots=True)
class StopSession:
    transaction: str


Command = SetLimit | ClearDefaults | ClearOwn | StartSession | StopSession


class Answer(Enum):
    ACCEPTED = auto()
    REFUSED = auto()
    UNSUPPORTED = auto()
    WRONG_UNIT = auto()
    TOO_EARLY = auto()  # the car has yet to report its needs
    UNKNOWN = auto()  # it may or may not have been carried out
    NOT_SENT = auto()
