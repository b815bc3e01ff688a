"""One outlet: its session, its default profile, and the most that it could draw."""

from dataclasses import dataclass, field
from math import ceil, floor, inf
from typing import TYPE_CHECKING, NamedTuple

from csms.site.car import Car
from csms.site.draw import DC_EFFICIENCY, Draw
from csms.site.events import Status
from csms.site.profile import Profile
from csms.site.reasons import Reason
from csms.site.session import Pending, Request, Session
from csms.site.timekeeping import CLOSE_S
from csms.site.wiring import ALL_TERMINALS, Feed

if TYPE_CHECKING:
    from csms.site.charger import Charger


@dataclass(slots=True)
class ConnectorState:
    """What outlives a restart of the server."""

    default: Profile = field(default_factory=Profile)
    status: Status | None = None
    status_at: float = 0
    excess_a: tuple[float, ...] = ()  # measured above what was granted
    pending: Pending | None = None
    restored: bool = False  # from a backup, so it may hold a profile that we never stored
    restart_tag: str | None = None  # of a session that ended only because it was paused


@dataclass(slots=True)
class Lapse:
    """A time in which only a second period held the car down. Readings show whether it did."""

    limit_a: int
    since: float
    until: float = inf


class Offence(NamedTuple):
    limit_a: int  # when the connector was first found above it
    peak_a: tuple[float, ...]
    over_a: float = 0  # the most by which two readings in a row have exceeded a limit


class Connector:
    def __init__(self, charger: "Charger", number: int, feed: Feed) -> None:
        self.charger, self.number, self.feed = charger, number, feed
        self.state = ConnectorState()
        self.session: Session | None = None
        self.last_session: Session | None = None
        self.waiting_car: Car | None = None  # needs current before its charger starts a session
        self.planned_a = 0
        self.reason: Reason | None = None
        self.laxity_h: float | None = None
        self.draw: Draw | None = None
        self.draw_at = 0.0
        self.sure_a: tuple[float, ...] = ()  # what its last report proves of each terminal
        self.energy_mark: tuple[float, float] | None = None  # a time, and the session's Wh then
        self.test_a: int | None = None  # held at this by the commissioning test
        self.test_step: tuple[float, int] | None = None
        self.lapse: Lapse | None = None
        self.lowest_a = inf  # of the limits that it was sent since its last reading
        self.offence: Offence | None = None  # tells more of `state.excess_a`, until a restart
        self.last_over_a = 0.0
        self.follows_cuts = False  # seen to, since its charger began to disobey
        self.barred_until = 0.0  # paused until then, because no other limit holds it
        self.bars = 0
        self.obedient_readings = 0
        self.resends = 0
        self.resend_at = 0.0
        self.offline_a: int | None = None  # what it held while away, until a reading bears it out
        self.remote_at = 0.0  # no remote start or stop before this
        self.remote_tries = 0
        self.refit()

    @property
    def car(self) -> Car | None:
        return self.session.car if self.session else self.waiting_car

    @property
    def profiles(self) -> tuple[Profile, ...]:
        return (self.state.default, self.session.profile) if self.session else (self.state.default,)

    def refit(self) -> None:
        """Work out what follows from the site file and the quirks, whenever either changes."""
        site, quirks = self.charger.site, self.charger.quirks
        self.max_a: int = floor(self.charger.config.max_a)
        self.highest_step_a: int = min(max(quirks.steps_a, default=self.max_a), self.max_a)
        self._lowest_step_a: int = max(site.min_a, quirks.min_a, min(quirks.steps_a, default=0))
        # What its default profile holds between sessions.
        self.fallback_a: int = min(site.fallback_a, self.max_a)
        if not quirks.pauses_at_zero:
            self.fallback_a = max(self.fallback_a, self._min_a(None))

    @property
    def min_a(self) -> int:
        return self._min_a(self.session if self.has_own_profile else None)

    def _min_a(self, session: Session | None) -> int:
        min_a = self._lowest_step_a
        if self.watts_may_gather(session):
            return min(min_a * len(self.feed.phases), max(self.max_a, min_a))
        return min_a

    @property
    def has_own_profile(self) -> bool:
        """Whether there is a session, steered by a TxProfile."""
        if (session := self.session) is None:
            return False
        by_default = session.by_default or self.charger.quirks.steering == "default"
        return not (by_default and session.profile.untouched)

    @property
    def steering_profile(self) -> Profile:
        return self.session.profile if self.session and self.has_own_profile else self.state.default

    @property
    def limit_a(self) -> int | None:
        """The limit in force, if the charger has accepted any."""
        if self.session and self.session.profile.held_a is not None:
            return self.session.profile.held_a
        return self.state.default.held_a

    @property
    def offered_a(self) -> int:
        """What its car can use. One that waits for a restart can use nothing until it is due."""
        return (self.limit_a or 0) if self.session or self.planned_a else 0

    @property
    def is_unlimited(self) -> bool:
        """Whether the next car here might be given the hardware maximum."""
        charger, default = self.charger, self.state.default
        if default.held_a is None or charger.quirks.steering == "none":
            return True
        return charger.quirks.forgets_profiles and not (charger.online and default.confirmed)

    def pending_request(self, now: float) -> Request | None:
        pending = self.state.pending
        return pending.request if pending and now < pending.until else None

    def on_all(self, current_a: float) -> tuple[float, ...]:
        return (current_a,) * len(self.feed.phases)

    def granted_a(self, now: float) -> tuple[float, ...]:
        """The most that each terminal could carry if the charger obeys."""
        if not self.charger.counts:
            return self.on_all(0)
        if self.is_unlimited:
            return self.on_all(self.charger.config.max_a)
        # The default serves whichever car comes next, so it counts on every terminal.
        default_a = self.state.default.ceiling_a(now)
        if self.session is None:
            return self.on_all(default_a)
        own_a = max(self.session.profile.ceiling_a(now), default_a)
        in_use = self.session.car.terminals
        if in_use == ALL_TERMINALS:
            return self.on_all(own_a)
        return tuple(own_a if in_use >> i & 1 else default_a for i in range(len(self.feed.phases)))

    def exposure_a(self, now: float) -> tuple[float, ...]:
        """The most that each terminal could carry without the charger hearing from us again."""
        granted_a = self.granted_a(now)
        if self.state.excess_a and self.charger.counts:
            return tuple(map(max, granted_a, self.state.excess_a))
        return granted_a

    def drawn_a(self, now: float) -> tuple[float, ...]:
        """The last reading, brought down by any cut that has been followed since."""
        if self.draw is None:
            return self.on_all(0)
        return tuple(map(min, self.draw.least_a, self.exposure_a(now)))

    def forget_draw(self) -> None:
        self.draw, self.sure_a, self.energy_mark = None, (), None

    def step_down(self, now: float) -> bool:
        """Note any second period that has begun. Returns whether one has."""
        charger, stepped = self.charger, False
        for profile in self.profiles:
            if profile.step_at is not None and now >= profile.step_at:
                self.lapse = Lapse(profile.step_a, profile.step_at, now if profile.sent_at else inf)
                self.lowest_a, stepped = min(self.lowest_a, profile.step_a), True
                believed = charger.quirks.follows_steps and charger.clock.trusted
                profile.step_down(CLOSE_S if believed else None)
        return stepped

    def watts_may_gather(self, session: Session | None) -> bool:
        """Whether a limit in watts must be budgeted as if it all landed on one phase."""
        quirks = self.charger.quirks
        if quirks.unit != "W" or quirks.dc or (phases := len(self.feed.phases)) == 1:
            return False
        if session is not None and session.car.spreads_watts:
            return False
        if quirks.watts_on_one_phase is None:
            # On a smaller circuit that caution would mean never charging at all.
            return self.feed.most_a >= min(self.charger.site.min_a * phases, self.max_a)
        return quirks.watts_on_one_phase

    def in_watts(self, limit_a: int, session: Session | None) -> int | None:
        quirks = self.charger.quirks
        if quirks.unit != "W" and not quirks.dc:
            return None
        gathers = self.watts_may_gather(session) and limit_a < ceil(self.charger.config.max_a)
        watts = limit_a * self.charger.site.voltage * (1 if gathers else len(self.feed.phases))
        return floor(watts * (DC_EFFICIENCY if quirks.dc else 1))
