"""Turning the plan into commands, cuts first."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from math import inf
from zoneinfo import ZoneInfo

from csms.site.events import Status
from csms.site.grants import restarts
from csms.site.grants.grants import Grants
from csms.site.grants.ledger import Ledger
from csms.site.grants.parts import Step
from csms.site.grants.silence import session_is_doubted_at, status_is_doubted_at
from csms.site.grants.steering import Steering
from csms.site.layout.days import utc_offset_s
from csms.site.layout.wiring import ALL_TERMINALS
from csms.site.profiles.commands import (
    AskSession,
    AskStatus,
    ClearOne,
    Command,
    SecondPeriod,
    SetLimit,
    profile_id,
)
from csms.site.profiles.profile import Profile
from csms.site.sessions.session import Session

REFUSALS_BEFORE_DEFAULT = 3


@dataclass(frozen=True, slots=True, eq=False)
class Order:
    """A command on its way. If it `raises`, the site's changes must be stored before it is sent."""

    steering: Steering
    command: Command
    raises: bool = False
    about: tuple[Grants, Profile] | None = None
    unanswered_before_a: int | None = None
    step: Step | None = None

    @property
    def charger(self) -> str:
        return self.steering.log.station.id

    @property
    def grants(self) -> Grants | None:
        """Of the connector whose profile or transaction it is about."""
        if isinstance(self.command, AskSession):
            return self.steering.connectors.get(self.command.connector)
        return self.about[0] if self.about else None


class Delivery:
    """One pass over a site's chargers. `again_at` is when waiting could change the outcome."""

    def __init__(
        self,
        open_ledger: Callable[[], Ledger],
        steps: Callable[[Grants], Step | None] | None,
        now: float,
    ) -> None:
        self._ledger, self._steps, self._now = cache(open_ledger), steps, now
        self.again_at, self._holds_raises = inf, False
        self.learnt: set[Steering] = set()  # the chargers of which more is known after it

    def hold_raises(self) -> None:
        """The room that the ledger began with may be gone."""
        self._holds_raises = True

    def orders(self, steering: Steering) -> Iterator[Order]:
        for grants in steering.connectors.values():
            for profile in grants.profiles:
                if max(profile.fading_until, profile.late_until) > self._now or profile.step_at:
                    for time in (profile.fading_until, profile.late_until, profile.step_at or 0):
                        self._not_before(time)
        self._steering, log, is_quiet = steering, steering.log, True
        if not log.presence.online or log.station.quirks.steering == "none":
            return
        before = steering.knowledge
        steering.fit_levels()
        for grants in steering.connectors.values():
            if not _is_busy(grants) and (order := self._next_order(grants)):
                yield order
            is_quiet = is_quiet and not _is_busy(grants)
        if is_quiet and not self._not_before(steering.survey.due_at):
            if command := steering.survey.take(self._now):
                yield Order(steering, command)
            else:
                self.again_at = self._now
        if steering.knowledge != before:
            self.learnt.add(steering)

    def _not_before(self, time: float) -> bool:
        """Whether that time is still to come. If so, delivery runs again then."""
        if time > self._now:
            self.again_at = min(self.again_at, time)
        return time > self._now

    def _next_order(self, grants: Grants) -> Order | None:
        order = grants.left and self._take_back(grants, grants.left)
        if not (order or (self._steps is None and _is_settled(grants))):
            order = self._steer(grants)
        return order or self._ask_status(grants) or self._ask_session(grants)

    def _ask_status(self, grants: Grants) -> Order | None:
        if grants.plugs_to_ask:
            return Order(self._steering, AskStatus(grants.outlet.number, grants.plugs_to_ask.pop()))
        if self._not_before(status_is_doubted_at(grants)):
            return None
        # A refusal shows that it is over, or has a new id. Once only, to spare the charger's flash.
        if session := grants.bay.session:
            overdue_at = session.trace.heard_at + grants.log.overdue_s
            if grants.status_asked_at < overdue_at <= self._now:
                session.profile.unconfirm()
        grants.status_asked_at, grants.plugs_to_ask = self._now, grants.bay.other_plugs
        return Order(self._steering, AskStatus(grants.outlet.number, grants.bay.plug))

    def _ask_session(self, grants: Grants) -> Order | None:
        if self._not_before(session_is_doubted_at(grants)):
            return None
        grants.log.question.ask(grants.outlet.number, self._now)
        return Order(self._steering, AskSession(grants.outlet.number))

    def _take_back(self, grants: Grants, left: Profile) -> Order | None:
        """Cut the profile of a session that may not be over, and then clear it."""
        if self._not_before(left.retry_at):
            return None
        last, number = grants.bay.last_session, grants.outlet.number
        command: Command = ClearOne(profile_id(number, "session"))
        if last and (left.held_a or left.unanswered_a) and left.failures % 2 == 0:
            command = _command(grants, last, 0, grants.outlet.in_watts(0), None, self._now)
        order = Order(self._steering, command, False, (grants, left), left.unanswered_a)
        left.send(0, self._now)
        grants.zero_sent_at = self._now
        return order

    def _steer(self, grants: Grants) -> Order | None:
        session, restart, quirks = grants.bay.session, grants.restart, grants.station.quirks
        planned_a = _in_steps(grants, grants.planned_a)
        if session and not planned_a and not quirks.pauses_at_zero and not self._is_early(session):
            if self._not_before(restart.not_before):
                return self._set(grants, None, grants.outlet.fallback_a)
            return Order(self._steering, restarts.stop(grants, session, self._now))

        if session and grants.has_own_profile:
            if self._is_early(session):
                return self._rest_default(grants, session) or self._cut_default(grants, planned_a)
            if _is_due_for_clearing(grants, session.profile):
                clearing = ClearOne(profile_id(grants.outlet.number, "session"))
                about, doubt_a = (grants, session.profile), session.profile.unanswered_a
                session.profile.send(0, self._now)
                return Order(self._steering, clearing, False, about, doubt_a)
            if planned_a < session.profile.ceiling_a(self._now):
                cut = self._set(grants, session, planned_a)
                return cut or self._rest_default(grants, session)
            order = self._rest_default(grants, session) or self._set(grants, session, planned_a)
            return order or self._cut_default(grants, planned_a)

        limit_a = self._default_a(grants)
        if order := self._set(grants, None, limit_a):
            return order
        ready = planned_a and grants.default.confirmed and grants.default.held_a == limit_a
        tag = restart.tag if ready and not session and restarts.is_wanted(grants) else None
        if tag is None or self._not_before(restart.not_before):
            return None
        return Order(self._steering, restarts.start(grants, tag, self._now))

    def _default_a(self, grants: Grants) -> int:
        """What the default profile should hold, for the cars that run on it or come next."""
        outlet, users = grants.outlet, [g for g in grants.on_its_default if not g.has_own_profile]
        planned_a = _in_steps(grants, max((each.planned_a for each in users), default=0))
        may_pause = grants.station.quirks.pauses_at_zero and any(each.bay.session for each in users)
        return planned_a if may_pause else max(planned_a, outlet.fallback_a)

    def _is_early(self, session: Session) -> bool:
        return self._not_before(session.steer_from)

    def _rest_default(self, grants: Grants, session: Session) -> Order | None:
        """Return the default to the fallback, once the session no longer runs on it."""
        default = grants.default
        if default.confirmed and session.profile.held_a is None and session.profile.failures < 3:
            return None
        return self._set(grants, None, self._default_a(grants))

    def _cut_default(self, grants: Grants, planned_a: int) -> Order | None:
        """A session's first profile may have to wait, and a cut must not."""
        if grants.in_force is not grants.default or planned_a >= (grants.limit_a or 0):
            return None
        return self._set(grants, None, max(planned_a, self._default_a(grants)))

    def _set(self, grants: Grants, session: Session | None, limit_a: int) -> Order | None:
        """An order for the session's profile, or else the default, if one is needed and allowed."""
        profile = session.profile if session else grants.default
        held_a = profile.held_a
        # With no default known, the fallback is a cut. Anything more must wait for the ledger.
        protects = session is None and held_a is None
        if protects:
            limit_a = min(limit_a, grants.outlet.fallback_a)
        if profile.failures and limit_a >= profile.failed_a and self._not_before(profile.retry_at):
            return None
        if grants.test_step and grants.evidence.lapse and limit_a >= (held_a or 0):
            return None  # the test is waiting for a reading in the second period

        step = self._step_for(grants, session, limit_a)
        # Below what it is measured to give, a higher limit is still a cut.
        is_trial = limit_a == grants.conduct.floor_a < max(grants.conduct.excess_a, default=0)
        rises = limit_a > (held_a or 0) and not is_trial
        raises = not protects and (rises or self._renews(profile, limit_a, step))
        if raises and not self._may_raise(grants, session, profile, limit_a):
            # The raise must wait, but a charger that may hold too much, or nothing, must not.
            in_doubt = profile.unanswered_a or (held_a is not None and not profile.confirmed)
            in_doubt = in_doubt or (held_a is None and grants.is_unlimited)
            if not in_doubt and held_a and limit_a > held_a and profile.step_at is not None:
                return self._set(grants, session, held_a)  # nor must a lease run out meanwhile
            if not in_doubt or self._not_before(profile.retry_at):
                return None
            limit_a, raises = held_a or 0, False
            step = self._step_for(grants, session, limit_a)
        if not raises and profile.step_at is not None and _can_step(grants, session):
            step = _within_held_step(profile.step_at, profile.step_a, limit_a, step)

        limit_w = grants.outlet.in_watts(limit_a, _spreads(grants, session))
        holds = (held_a, profile.held_w, profile.step_at and (profile.step_at, profile.step_a))
        settled = profile.confirmed and profile.unanswered_a is None
        if settled and holds == (limit_a, limit_w, step and step[:2]):
            return None
        command = _command(grants, session, limit_a, limit_w, step, self._now)
        about = (grants, profile)
        order = Order(self._steering, command, raises, about, profile.unanswered_a, step)
        profile.send(limit_a, self._now)
        for each in [grants] if session else grants.on_its_default:
            each.note_sent(profile, limit_a, self._now)
        return order

    def _may_raise(
        self, grants: Grants, session: Session | None, profile: Profile, limit_a: int
    ) -> bool:
        spaced_at = profile.accepted_at + grants.station.quirks.raise_interval_s
        is_early = 0 < (profile.held_a or 0) < limit_a and self._not_before(spaced_at)
        if is_early or self._holds_raises:
            return False
        terminals = session.car.terminals if session else ALL_TERMINALS
        raised = [grants] if session else grants.on_its_default
        return self._ledger().admit(raised, limit_a, terminals, renews=limit_a == profile.held_a)

    def _step_for(self, grants: Grants, session: Session | None, limit_a: int) -> Step | None:
        step = grants.test_step
        if step is None and self._steps:
            # Outlets on one profile must agree, or each would resend it.
            steps = map(self._steps, [grants] if session else grants.on_its_default)
            step = min(filter(None, steps), default=None)
        if not (step and limit_a > step.limit_a and _can_step(grants, session)):
            return None
        # A step that comes early shows only as a pause. Too few amps would pass for a full car.
        is_too_few = session is not None and step.limit_a < session.car.min_a
        if is_too_few and grants.may_step_early and grants.station.quirks.pauses_at_zero:
            return step._replace(limit_a=0)
        return step

    def _renews(self, profile: Profile, limit_a: int, step: Step | None) -> bool:
        """A later step, a smaller one or none grants current that was to end, so it is a raise."""
        if profile.step_at is None or limit_a != profile.held_a:
            return False
        if step is None or step.limit_a > profile.step_a:
            return True
        return step.at > profile.step_at and not self._not_before(profile.step_at - step.renew_s)


def _can_step(grants: Grants, session: Session | None) -> bool:
    """A relative profile needs a start to count from."""
    has_start = session is not None and session.trace.ready_at is not None
    return has_start or grants.station.quirks.profile_kind == "absolute"


def _within_held_step(at: float, step_a: int, limit_a: int, wanted: Step | None) -> Step | None:
    """Only a raise is stored before it is sent, so nothing else may give more than is held."""
    if wanted:
        at, step_a = min(at, wanted.at), min(step_a, wanted.limit_a)
    return Step(at, step_a) if limit_a > step_a else None


def _command(
    grants: Grants,
    session: Session | None,
    limit_a: int,
    limit_w: int | None,
    step: Step | None,
    now: float,
) -> SetLimit:
    outlet, kind, second = grants.outlet, grants.station.quirks.profile_kind, None
    if step is not None:
        at = grants.log.clock.shows(
            step.at, utc_offset_s(now, ZoneInfo(grants.station.site.timezone))
        )
        if kind != "absolute" and session:
            earlier_at = grants.conduct.counts_on and grants.earlier_start(session)
            began_at = earlier_at or session.trace.ready_at
            at = step.at - (now if kind == "from_receipt" else began_at or now)
        step_w = outlet.in_watts(step.limit_a, _spreads(grants, session))
        second = SecondPeriod(at, step.limit_a, step_w)
    phases = len(outlet.feed.phases)
    return SetLimit(
        0 if grants.holdings.shares_default and not session else outlet.number,
        session.transaction if session else None,
        limit_a,
        limit_w,
        relative=kind != "absolute",
        step=second,
        level=grants.level if session else grants.level + grants.holdings.spare_level,
        phases=phases if limit_w is not None and phases < 3 else None,
        clock_behind_s=max(grants.log.clock.lag_s, 0),
        earlier_s=grants.log.clock.feared_setback_s,
    )


def _spreads(grants: Grants, session: Session | None) -> bool:
    return session is not None and grants.spreads_watts


def _in_steps(grants: Grants, limit_a: int) -> int:
    steps_a = grants.station.quirks.steps_a
    return max((each for each in steps_a if each <= limit_a), default=0) if steps_a else limit_a


def _is_settled(grants: Grants) -> bool:
    """The usual case, found quickly: a session in amps that already holds what is planned."""
    default, session = grants.default, grants.bay.session
    return (
        session is not None
        and session.profile.is_just(grants.planned_a)
        and default.is_just(grants.outlet.fallback_a)
        and grants.station.quirks.pauses_at_zero
        and grants.outlet.in_watts(0) is None
    )


def _is_due_for_clearing(grants: Grants, profile: Profile) -> bool:
    """Its share is stuck: one went unanswered and none was accepted, or its session may be dead.

    Clearing takes every third turn, so that cuts are still tried. It also ends one that was set
    before the outlets had to share a profile, beside which its car would be counted twice.
    """
    if grants.holdings.shares_default and not profile.failures:
        return grants.default.confirmed
    is_due = profile.failures > 0 and profile.failures % REFUSALS_BEFORE_DEFAULT == 0
    in_doubt = profile.held_a is None and profile.unanswered_a is not None
    bay = grants.bay
    gives_nothing = bay.is_blocked or bay.status in (Status.PAUSED_BY_CHARGER, Status.AVAILABLE)
    has_nothing_to_lose = gives_nothing or profile.held_a == 0
    is_dead = profile.was_refused and not profile.untouched and has_nothing_to_lose
    return is_due and (in_doubt or is_dead) and grants.default.confirmed


def _is_busy(grants: Grants) -> bool:
    profiles = grants.profiles
    return profiles[0].sent_at is not None or profiles[-1].sent_at is not None
