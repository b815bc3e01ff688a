"""The small records that a connector's grants are made of."""

from dataclasses import dataclass, field
from enum import Enum, auto
from math import inf
from typing import NamedTuple

from csms.site.cars.draw import Draw
from csms.site.grants.past import Past
from csms.site.profiles.profile import FOLLOW_S, Profile
from csms.site.sessions.timekeeping import CLOSE_S


class Trouble(Enum):
    """Why a connector cannot be steered like the others."""

    UNCONTROLLED = auto()
    UNREACHABLE = auto()
    REFUSING = auto()
    UNSTORED = auto()
    OUTRANKED = auto()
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
    held_down: bool = False  # by one reading, which teaches nothing yet


@dataclass(slots=True)
class Evidence:
    """The last reading, and what it is to be held against."""

    draw: Draw | None = None
    at: float = 0
    sure_a: tuple[float, ...] = ()  # what it proves of each terminal
    energy_mark: tuple[float, float] | None = None  # a time, and the session's Wh then
    lowest_a: float = inf  # of the limits that were sent since
    lapse: Lapse | None = None
    stamp: float | None = None  # of the last reading, by its charger's clock
    reached_a: float = 0  # the most that this session's car has been shown to be allowed
    cap_a: float | None = None  # what its charger says that it gives at most, against our limit
    lower_a: float | None = None  # the same, said only once
    past: Past = field(default_factory=Past)

    def note_step(self, profile: Profile, at: float, now: float) -> None:
        """That profile's second period began at that time."""
        self.lapse = Lapse(profile.step_a, at, now if profile.sent_at else inf)
        self.past.note(profile.held_a or 0, at + CLOSE_S + FOLLOW_S)

    def forget(self) -> None:
        self.draw, self.sure_a, self.energy_mark = None, (), None


class Offence(NamedTuple):
    limit_a: int  # when the connector was first found above it
    peak_a: tuple[float, ...]
    granted_a: float  # the limit that the peak was measured on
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
    obeyed_a: float = 0  # the last reading that was in order
    floor_a: int = 0  # being tried, since lower limits were ignored or refused
    floor_until: float = 0
    has_no_floor: bool = False  # every one has been tried
    judged_at: float = 0
    away_readings: int = 0  # above its limit, from a time without a link or just after one
    over_by_energy: bool = False  # the last time that its register was checked
    counts_on: bool = False  # its relative periods count from before its session's start
    takes_spread: bool = False  # a limit in watts is taken as spread, for lack of any other way


@dataclass(slots=True)
class Restart:
    """For a charger that can only be paused by stopping its session."""

    tag: str | None = None  # of the session that was stopped
    not_before: float = 0  # for the next remote start or stop
    tries: int = 0
    guessed: bool = False  # the stop gave no reason, so its driver may have meant it
    met_a_cap: bool = False  # it was not 0 A that ended it, but a limit that is not ours
    was_accepted: bool = False  # the last remote start
    began_at_zero: bool = False  # of the session that is going on
    stop_asked_at: float = -inf
    paused_at: float = -inf  # when 0 A last took the place of another limit
    cut_at: float = inf  # when 0 A was first sent, since a higher limit was accepted


@dataclass(slots=True)
class Holdings:
    """What is known of the profiles in a charger that are not ours."""

    swept: bool = False  # the usual stack levels have been cleared
    cleared: bool = False  # it is known that none outranks ours
    outranked: bool = False  # it is known that one does
    shares_default: bool = False  # all its outlets are steered by one profile
    highest_level: int | None = None  # as it says
    spare_level: int = 0  # for our default, while another has its level
    station_a: float | None = None  # a limit on the whole charger that is in its list
    ask_at: float = inf  # when to ask it what it holds
    ask_all: bool = False  # and not only about cars that draw less than they may

    @property
    def verdicts(self) -> tuple[bool, ...]:
        return self.swept, self.cleared, self.outranked, self.shares_default

    def ask_by(self, at: float, *, everything: bool = False) -> None:
        self.ask_at, self.ask_all = min(self.ask_at, at), self.ask_all or everything
