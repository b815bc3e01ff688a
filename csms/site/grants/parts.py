"""The small records that a connector's grants are made of."""

from dataclasses import dataclass
from enum import Enum, auto
from math import inf
from typing import NamedTuple

from csms.site.cars.draw import Draw


class Trouble(Enum):
    """Why a connector cannot be steered like the others."""

    UNCONTROLLED = auto()
    UNREACHABLE = auto()
    DISOBEYING = auto()
    DOUBTED = auto()


class Step(NamedTuple):
    """A profile's second period."""

    at: float
    limit_a: int
    renew_s: float = 0


@dataclass(slots=True)
class Lapse:
    """A time in which only a second period held the car down. Readings show whether it did."""

    limit_a: int
    since: float
    until: float = inf


@dataclass(slots=True)
class Evidence:
    """The last reading, and what it is to be held against."""

    draw: Draw | None = None
    at: float = 0
    sure_a: tuple[float, ...] = ()  # what it proves of each terminal
    energy_mark: tuple[float, float] | None = None  # a time, and the session's Wh then
    lowest_a: float = inf  # of the limits that were sent since
    lapse: Lapse | None = None
    offline_a: int | None = None  # what it held while away, until a reading bears it out

    def forget(self) -> None:
        self.draw, self.sure_a, self.energy_mark = None, (), None


class Offence(NamedTuple):
    limit_a: int  # when the connector was first found above it
    peak_a: tuple[float, ...]
    over_a: float = 0  # the most by which two readings in a row have exceeded a limit


@dataclass(slots=True)
class Conduct:
    """How well it keeps its limits."""

    excess_a: tuple[float, ...] = ()  # measured above what was granted
    offence: Offence | None = None  # tells more of that, until a restart
    last_over_a: float = 0
    obedient_readings: int = 0
    follows_cuts: bool = False  # seen to, since its charger began to disobey
    barred_until: float = 0  # paused until then, because no other limit holds it
    bars: int = 0
    resends: int = 0
    resend_at: float = 0


@dataclass(slots=True)
class Restart:
    """For a charger that can only be paused by stopping its session."""

    tag: str | None = None  # of the session that was stopped
    not_before: float = 0  # for the next remote start or stop
    tries: int = 0
