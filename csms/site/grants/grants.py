"""What one connector has been granted, and so the most that it could draw."""

from math import inf

from csms.site.events import PAUSED, Status
from csms.site.grants.parts import Conduct, Evidence, Holdings, Restart, Step, Trouble
from csms.site.layout.wiring import ALL_TERMINALS, Feed
from csms.site.profiles.profile import FOLLOW_S, Profile
from csms.site.sessions.logbook import Bay, Logbook
from csms.site.sessions.session import Session
from csms.site.sessions.timekeeping import CLOSE_S


class Grants:
    def __init__(
        self, bay: Bay, log: Logbook, holdings: Holdings, siblings: dict[int, "Grants"]
    ) -> None:
        self.bay, self.outlet, self.log = bay, bay.outlet, log
        self.station, self.presence = log.station, log.presence
        self.siblings = siblings  # of all its charger's connectors
        self.holdings, self.default = holdings, Profile()
        self.left: Profile | None = None  # of a session whose end its charger has not confirmed
        self.restored = False  # from a backup, so it may hold a profile that we never stored
        self.planned_a = 0
        self.trouble: Trouble | None = None  # at the last plan
        self.test_a: int | None = None  # held at this by the commissioning test
        self.test_step: Step | None = None
        self.status_asked_at = self.zero_sent_at = 0.0
        self.plugs_to_ask: list[int] = []  # for their status, after the one that was asked
        self.evidence, self.conduct, self.restart = Evidence(), Conduct(), Restart()

    @property
    def feed(self) -> Feed:
        return self.outlet.feed

    @property
    def profiles(self) -> tuple[Profile, ...]:
        session = self.bay.session
        own = session.profile if session else self.left
        return (self.default, own) if own else (self.default,)

    @property
    def level(self) -> int:
        """On 1.6 a profile may replace any of its purpose and level, on whichever outlet."""
        quirks = self.station.quirks
        if self.presence.version != "1.6" or not quirks.one_profile_per_level:
            return 0
        return 0 if self.holdings.shares_default else self.outlet.number - 1

    @property
    def on_its_default(self) -> list["Grants"]:
        """The connectors that a change to its default profile affects."""
        return list(self.siblings.values()) if self.holdings.shares_default else [self]

    @property
    def has_own_profile(self) -> bool:
        """Whether there is a session, steered by a TxProfile."""
        if (session := self.bay.session) is None:
            return False
        by_default = session.profile.given_up or self.station.quirks.steering == "default"
        by_default = by_default or session.trace.lacks_id
        return not ((by_default or self.holdings.shares_default) and session.profile.untouched)

    @property
    def steering_profile(self) -> Profile:
        return self.profiles[self.has_own_profile]

    @property
    def spreads_watts(self) -> bool:
        session = self.bay.session
        if session is None:
            return False
        # Where a profile outlives the cable, the next car may put it all on one phase.
        is_shown = session.car.spreads_watts and not self.station.quirks.outlives_cable
        return (is_shown or self.conduct.takes_spread) and self.has_own_profile

    @property
    def floor_a(self) -> int:
        """One that is being tried on a shared profile is tried on all its outlets."""
        if not self.holdings.shares_default:
            return self.conduct.floor_a
        return max(each.conduct.floor_a for each in self.siblings.values())

    @property
    def min_a(self) -> int:
        return max(self.outlet.min_a(self.spreads_watts), self.floor_a)

    @property
    def in_force(self) -> Profile:
        session = self.bay.session
        return session.profile if session and session.profile.held_a is not None else self.default

    @property
    def limit_a(self) -> int | None:
        """The limit in force, if the charger has accepted any."""
        return self.in_force.held_a

    @property
    def least_limit_a(self) -> float:
        """What that lets through on a phase, if its charger spreads a cautious limit in watts."""
        return (limit_a := self.limit_a or 0) / self._divided_by(limit_a)

    @property
    def knows_its_limit(self) -> bool:
        """Or else a car that takes nothing may have been cut."""
        return self.steering_profile.unanswered_a is None

    @property
    def may_be_held_lower(self) -> bool:
        """Its charger has said so once, and is to be asked again."""
        is_unconfirmed = self.evidence.lower_a is not None and self.evidence.cap_a is None
        return is_unconfirmed and self.holdings.ask_at < inf

    @property
    def offered_a(self) -> int:
        """What its car can use. One that waits for a restart can use nothing until it is due."""
        return (self.limit_a or 0) if self.bay.session or self.planned_a else 0

    @property
    def is_paused(self) -> bool:
        return self.bay.status in PAUSED

    @property
    def is_absent(self) -> bool:
        """Whether its charger neither speaks of it nor takes a limit for it."""
        return not self.bay.mentioned and self.default.was_refused and self.default.failures > 1

    @property
    def is_disowned(self) -> bool:
        """Whether its charger keeps saying that it has no such session there."""
        own, session = self.profiles[-1], self.bay.session
        if session and own.untouched and self.log.denies(self.bay, session):  # no limit can ask
            was_due = session.trace.was_read and self.bay.status is Status.CHARGING
            if was_due or self.log.question.was_answered:
                return True
        is_empty = own.was_refused and self.bay.status is Status.AVAILABLE and own.accepted_at > 0
        if not self.station.quirks.trust_available:  # it may refuse all, and have a paused car
            is_empty &= self.bay.car is not None and self.bay.car.idle_at is not None
        return (own.names_nothing or is_empty) and own.failures > 2

    @property
    def may_be_outranked(self) -> bool:
        """By a profile that another back end left."""
        holdings = self.holdings
        return holdings.outranked or (not holdings.swept and self.station.quirks.setup)

    @property
    def is_unlimited(self) -> bool:
        """Whether the next car here might be given the hardware maximum."""
        quirks = self.station.quirks
        if self.default.held_a is None or quirks.steering == "none" or self.may_be_outranked:
            return True
        forgets = quirks.forgets_profiles or self.conduct.away_readings > 0
        return forgets and not (self.presence.online and self.default.confirmed)

    def granted_a(self, now: float) -> tuple[float, ...]:
        """The most that each terminal could carry if the charger obeys."""
        outlet, session = self.outlet, self.bay.session
        if not self.presence.counts:
            return outlet.on_all(0)
        if self.is_unlimited:
            return outlet.on_all(self.station.config.max_a)
        # The default serves whichever car comes next, so it counts on every terminal.
        default_a = self.default.ceiling_a(now)
        if session is None:
            return outlet.on_all(max(default_a, self.left.ceiling_a(now) if self.left else 0))
        own_a, in_use = max(session.profile.ceiling_a(now), default_a), session.car.terminals
        if in_use == ALL_TERMINALS:
            return outlet.on_all(own_a)
        terminals = range(len(outlet.feed.phases))
        return tuple(own_a if in_use >> bit & 1 else default_a for bit in terminals)

    def exposure_a(self, now: float) -> tuple[float, ...]:
        """The most that each terminal could carry without the charger hearing from us again."""
        granted_a = self.granted_a(now)
        if self.conduct.excess_a and self.presence.counts:
            return tuple(map(max, granted_a, self.conduct.excess_a))
        return granted_a

    def likely_a(self, now: float) -> tuple[float, ...]:
        """The exposure without its precautions, which the car is unlikely to be using."""
        exposure_a = self.exposure_a(now)
        if self.is_unlimited or self.conduct.excess_a:
            return exposure_a
        likely_a = max(each.likely_a(now) for each in self.profiles)
        return tuple(min(amps, likely_a) for amps in exposure_a)

    def note_reached(self, current_a: float) -> None:
        """Nothing in the charger keeps its car below that."""
        evidence = self.evidence
        evidence.reached_a = max(evidence.reached_a, current_a)
        if evidence.lower_a is not None and current_a > evidence.lower_a + 1:
            evidence.cap_a = evidence.lower_a = None

    def note_early_step(self, now: float) -> None:
        """Its charger acts as if the second period had begun.

        Only then is an earlier start assumed for relative periods, since it makes steps later.
        """
        profile = self.steering_profile
        if self.may_step_early and profile.confirmed and now + CLOSE_S < (profile.step_at or 0):
            self.conduct.counts_on = True
            profile.unconfirm()

    @property
    def may_step_early(self) -> bool:
        """Whether its charger may count relative periods from earlier than is assumed."""
        if self.station.quirks.profile_kind != "relative" or self.conduct.counts_on:
            return False
        return self.bay.session is not None and self.earlier_start(self.bay.session) is not None

    def earlier_start(self, session: Session) -> float | None:
        """From when else its charger may count: its first id, or a clock since put forward."""
        trace = session.trace
        if trace.first_ready_at or trace.ready_at is None or trace.start_stamp is None:
            return trace.first_ready_at
        moved_s = session.started_at - trace.start_stamp - self.log.clock.lag_s
        return trace.ready_at - moved_s if moved_s > CLOSE_S else None

    def note_past(self, now: float) -> None:
        """Call before its limit may fall."""
        self.evidence.past.note(max(self.granted_a(now)), now + FOLLOW_S)

    def offer(self, now: float) -> None:
        """Tell its car's record what it is offered."""
        if car := self.bay.car:
            car.offer(self.offered_a, now, self._divided_by(self.limit_a or 0))

    def note_sent(self, profile: Profile, limit_a: int, now: float) -> None:
        self.note_low(limit_a)
        if self.evidence.lapse is not None:
            self.evidence.lapse.until = min(self.evidence.lapse.until, now)
        if not limit_a:
            self.zero_sent_at = now
            if profile is not self.default or profile is self.in_force:
                self.restart.cut_at = min(self.restart.cut_at, now)

    def note_low(self, limit_a: int) -> None:
        """That limit may be in force, so its last reading proves no more than it lets through."""
        self.evidence.lowest_a = min(self.evidence.lowest_a, limit_a / self._divided_by(limit_a))

    def _divided_by(self, limit_a: int) -> int:
        """A cautious limit in watts may be spread over the phases after all."""
        gathers = limit_a < self.outlet.max_a and self.outlet.watts_may_gather(self.spreads_watts)
        return len(self.feed.phases) if gathers else 1

    def drawn_a(self, now: float) -> tuple[float, ...]:
        """The last reading, brought down by any cut that has been followed since."""
        if (draw := self.evidence.draw) is None:
            return self.outlet.on_all(0)
        most_a = self.exposure_a(now)
        if self.in_force is not self.default and not (self.is_unlimited or self.conduct.excess_a):
            own_a = self.in_force.ceiling_a(now)  # a higher default is for the next car
            most_a = tuple(min(amps, own_a) for amps in most_a)
        return tuple(map(min, draw.least_a, most_a))

    def aim(self, limit_a: int, trouble: Trouble | None = None) -> None:
        """The plan's choice. Delivery brings it about, as far as the ledger allows."""
        self.planned_a, self.trouble = limit_a and max(limit_a, self.floor_a), trouble

    def take_as_spread(self, spread: bool) -> None:
        self.conduct.takes_spread = spread

    def hold_for_test(self, limit_a: int | None, step: Step | None) -> None:
        self.test_a, self.test_step = limit_a, step
        if step is not None:
            self.evidence.lapse = None

    def step_down(self, now: float) -> bool:
        """Note any second period that has begun. Returns whether one has."""
        stepped = False
        for profile in self.profiles:
            if profile.step_at is not None and now >= profile.step_at:
                for each in self.on_its_default if profile is self.default else [self]:
                    each.evidence.note_step(profile, profile.step_at, now)
                    each.note_low(profile.step_a)
                stepped = True
                believed = self.station.quirks.follows_steps and self.log.clock.trusted
                profile.step_down(CLOSE_S if believed else None)
        return stepped

    def rewire(self) -> None:
        """What was measured on other terminals says nothing of these."""
        conduct, terminals = self.conduct, len(self.feed.phases)
        if conduct.excess_a and len(conduct.excess_a) != terminals:
            conduct.excess_a, conduct.offence = self.outlet.on_all(max(conduct.excess_a)), None
        if len(self.evidence.sure_a) != terminals:
            self.evidence.forget()

    def restore(
        self,
        profiles: tuple[Profile, Profile | None],
        excess_a: tuple[float, ...],
        restored: bool,
        restart_tag: str | None,
    ) -> None:
        (self.default, self.left), self.restored = profiles, restored
        self.conduct.excess_a, self.restart.tag = excess_a, restart_tag
        for profile in self.profiles:
            profile.forget_call()

    def restore_cap(self, cap_a: float | None) -> None:
        """It shows only against a higher limit, which an idle car may not get for long."""
        self.evidence.cap_a = self.evidence.lower_a = cap_a
