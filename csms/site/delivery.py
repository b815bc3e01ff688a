"""Turning the plan into commands, cuts first, and their answers back into what chargers hold."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from math import inf

from csms.site.changes import Changes
from csms.site.charger import Charger
from csms.site.commands import (
    Answer,
    ClearDefaults,
    ClearOwn,
    Command,
    SecondPeriod,
    SetLimit,
    StartSession,
    StopSession,
)
from csms.site.connector import Connector
from csms.site.events import IN_SESSION, Status
from csms.site.ledger import Ledger
from csms.site.profile import Profile
from csms.site.session import Session
from csms.site.step_down import Step, StepDowns
from csms.site.wiring import ALL_TERMINALS

REMOTE_RETRY_S = 30
REMOTE_START_TRIES = 3
REFUSALS_BEFORE_DEFAULT = 3


@dataclass(frozen=True, slots=True, eq=False)
class Order:
    """A command on its way. If it `raises`, the site's changes must be stored before it is sent."""

    charger: Charger
    command: Command
    raises: bool = False
    session: Session | None = None
    unanswered_before_a: int | None = None
    step: Step | None = None


class Delivery:
    """One pass over a site's chargers. `again_at` is when waiting could change the outcome."""

    def __init__(
        self,
        open_ledger: Callable[[], Ledger],
        steps: StepDowns | None,
        changes: Changes,
        now: float,
    ) -> None:
        self._ledger, self._changes, self._now = cache(open_ledger), changes, now
        self._steps = steps
        self.again_at = inf

    def orders(self, charger: Charger) -> Iterator[Order]:
        for connector in charger.connectors.values():
            for profile in connector.profiles:
                if profile.fading_until > self._now or profile.step_at:
                    self._not_before(profile.fading_until)
                    self._not_before(profile.step_at or 0)
        if not charger.online or charger.clearing or charger.quirks.steering == "none":
            return
        if self._may_clear(charger):
            charger.clearing = True
            for connector in charger.connectors.values():
                connector.state.default.held_a = None
                connector.state.default.send(0, self._now)
                self._changes.touch(connector)
            yield Order(charger, ClearDefaults(), raises=True)
            return
        for connector in charger.connectors.values():
            if self._steps is None and _is_settled(connector):
                continue
            if not _is_busy(connector) and (order := self._next_order(connector)):
                yield order

    def _not_before(self, time: float) -> bool:
        """Whether that time is still to come. If so, delivery runs again then."""
        if time > self._now:
            self.again_at = min(self.again_at, time)
        return time > self._now

    def _may_clear(self, charger: Charger) -> bool:
        """Clearing leaves no limit for a moment, so it is a raise to the hardware maximum."""
        connectors = charger.connectors.values()
        if charger.state.cleared or charger.sessions or not charger.quirks.setup:
            return False
        if any(each.state.status is not Status.AVAILABLE or _is_busy(each) for each in connectors):
            return False
        if all(each.state.default == Profile() for each in connectors):
            return True  # it has never been protected, so nothing is lost
        return self._ledger().admit(list(connectors), charger.config.max_a, ALL_TERMINALS)

    def _next_order(self, connector: Connector) -> Order | None:
        session, state, quirks = connector.session, connector.state, connector.charger.quirks
        planned_a = connector.planned_a
        if quirks.steps_a:
            planned_a = max([step for step in quirks.steps_a if step <= planned_a], default=0)

        if session and not planned_a and not quirks.pauses_at_zero and not self._is_early(session):
            if order := self._remotely(connector, StopSession(session.transaction)):
                state.restart_tag = None if session.refused else session.tag
            return order or self._set(connector, None, connector.fallback_a)

        if session and connector.has_own_profile:
            if self._is_early(session):
                return self._rest_default(connector, session)
            if _may_hold_a_lost_profile(connector, session.profile):
                session.profile.send(0, self._now)
                return Order(connector.charger, ClearOwn(connector.number), session=session)
            if planned_a < session.profile.ceiling_a(self._now):
                cut = self._set(connector, session, planned_a)
                return cut or self._rest_default(connector, session)
            default = self._rest_default(connector, session)
            return default or self._set(connector, session, planned_a)

        limit_a = planned_a if session else max(planned_a, connector.fallback_a)
        if not quirks.pauses_at_zero:
            limit_a = max(limit_a, connector.fallback_a)
        if order := self._set(connector, None, limit_a):
            return order
        ready = planned_a and state.default.confirmed and state.default.held_a == limit_a
        if not session and state.restart_tag is not None and ready:
            return self._remotely(connector, StartSession(connector.number, state.restart_tag))
        return None

    def _is_early(self, session: Session) -> bool:
        return self._not_before(session.steer_from)

    def _rest_default(self, connector: Connector, session: Session) -> Order | None:
        """Return the default to the fallback, once the session no longer runs on it."""
        default = connector.state.default
        if default.confirmed and session.profile.held_a is None and session.profile.failures < 2:
            return None
        return self._set(connector, None, connector.fallback_a)

    def _remotely(self, connector: Connector, command: StartSession | StopSession) -> Order | None:
        if self._not_before(connector.remote_at):
            return None
        connector.remote_at = self._now + REMOTE_RETRY_S
        self._not_before(connector.remote_at)
        if isinstance(command, StartSession):
            connector.remote_tries += 1
            if connector.remote_tries >= REMOTE_START_TRIES:
                connector.state.restart_tag = None
        self._changes.touch(connector)
        return Order(connector.charger, command)

    def _set(self, connector: Connector, session: Session | None, limit_a: int) -> Order | None:
        """An order for the session's profile, or else the default, if one is needed and allowed."""
        profile = session.profile if session else connector.state.default
        held_a = profile.held_a
        # With no default known, the fallback is a cut. Anything more must wait for the ledger.
        protects = session is None and held_a is None
        if protects:
            limit_a = min(limit_a, connector.fallback_a)
        if profile.failures and limit_a >= profile.failed_a and self._not_before(profile.retry_at):
            return None
        if connector.test_step and connector.lapse and limit_a >= (held_a or 0):
            return None  # the test is waiting for a reading in the second period

        step = self._step_for(connector, session, limit_a)
        raises = not protects and (limit_a > (held_a or 0) or self._renews(profile, limit_a, step))
        if raises and not self._may_raise(connector, session, profile, limit_a):
            # The raise must wait, but a charger that may hold too much, or nothing, must not.
            in_doubt = profile.unanswered_a or (held_a is not None and not profile.confirmed)
            if not in_doubt or self._not_before(profile.retry_at):
                return None
            limit_a, raises = held_a or 0, False
            step = self._step_for(connector, session, limit_a)
        if step and not raises and profile.step_at is not None:
            step = step._replace(at=min(step.at, profile.step_at))

        limit_w = connector.in_watts(limit_a, session)
        holds = (held_a, profile.held_w, profile.step_at and (profile.step_at, profile.step_a))
        settled = profile.confirmed and profile.unanswered_a is None
        if settled and holds == (limit_a, limit_w, step and step[:2]):
            return None
        command = _command(connector, session, limit_a, limit_w, step)
        order = Order(connector.charger, command, raises, session, profile.unanswered_a, step)
        profile.send(limit_a, self._now)
        connector.lowest_a = min(connector.lowest_a, limit_a)
        if connector.lapse is not None:
            connector.lapse.until = min(connector.lapse.until, self._now)
        self._changes.touch(connector)
        return order

    def _may_raise(
        self, connector: Connector, session: Session | None, profile: Profile, limit_a: int
    ) -> bool:
        spaced_at = profile.accepted_at + connector.charger.quirks.raise_interval_s
        if 0 < (profile.held_a or 0) < limit_a and self._not_before(spaced_at):
            return False
        terminals = session.car.terminals if session else ALL_TERMINALS
        return self._ledger().admit([connector], limit_a, terminals)

    def _step_for(self, connector: Connector, session: Session | None, limit_a: int) -> Step | None:
        if connector.test_step is not None:
            step: Step | None = Step(*connector.test_step)
        else:
            step = self._steps.of(connector) if self._steps else None
        has_no_start = connector.charger.quirks.profile_kind == "relative" and session is None
        return None if step is None or limit_a <= step.limit_a or has_no_start else step

    def _renews(self, profile: Profile, limit_a: int, step: Step | None) -> bool:
        """Putting off a step grants current that was to end, so it is a raise. A cut never does."""
        if step is None or profile.step_at is None or limit_a != profile.held_a:
            return False
        return step.at > profile.step_at and not self._not_before(profile.step_at - step.renew_s)


def _command(
    connector: Connector,
    session: Session | None,
    limit_a: int,
    limit_w: int | None,
    step: Step | None,
) -> SetLimit:
    charger, second = connector.charger, None
    relative = charger.quirks.profile_kind == "relative"
    if step is not None:
        at = step.at - session.started_at if relative and session else charger.clock.shows(step.at)
        second = SecondPeriod(at, step.limit_a, connector.in_watts(step.limit_a, session))
    transaction = session.transaction if session else None
    return SetLimit(connector.number, transaction, limit_a, limit_w, relative, second)


def _is_settled(connector: Connector) -> bool:
    """The usual case, found quickly: a session in amps that already holds what is planned."""
    default, session = connector.state.default, connector.session
    return (
        session is not None
        and session.profile.is_just(connector.planned_a)
        and default.is_just(connector.fallback_a)
        and connector.charger.quirks.pauses_at_zero
        and connector.in_watts(0, None) is None
    )


def _may_hold_a_lost_profile(connector: Connector, profile: Profile) -> bool:
    """One went unanswered and none was ever accepted. Until that is settled, its share is stuck.

    Clearing takes every third turn, so that cuts are still tried.
    """
    is_due = profile.failures > 0 and profile.failures % REFUSALS_BEFORE_DEFAULT == 0
    in_doubt = profile.held_a is None and profile.unanswered_a is not None
    return is_due and in_doubt and not connector.is_unlimited


def _is_busy(connector: Connector) -> bool:
    return any(profile.sent_at is not None for profile in connector.profiles)


def record(order: Order, answer: Answer, changes: Changes, now: float) -> bool:
    """Note what became of an order. Returns whether the plan has to be made again."""
    charger, command = order.charger, order.command
    if isinstance(command, ClearDefaults):
        charger.clearing = False
        # It is tried once. With no disk to store it on, the default profiles go without it.
        charger.state.cleared = True
        for connector in charger.connectors.values():
            connector.state.default = Profile()
            changes.touch(connector)
        changes.touch(charger)
        return False
    if isinstance(command, ClearOwn) and order.session:
        order.session.profile.record_clearing(answer is Answer.ACCEPTED, now)
        changes.touch(order.session)
        return True
    if not isinstance(command, SetLimit) or command.connector not in charger.connectors:
        return False

    connector, session = charger.connectors[command.connector], order.session
    profile = session.profile if session else connector.state.default
    troubled = profile.failures > 0 or profile.is_stuck(0, now)
    profile.sent_at = None
    changes.touch(connector)
    if answer is Answer.ACCEPTED:
        _accept(connector, session, profile, command, now)
        profile.step_at, profile.step_a = order.step[:2] if order.step else (None, 0)
        return troubled

    profile.fail(command.limit_a, now)
    if answer is Answer.UNKNOWN:
        return True
    profile.unanswered_a = order.unanswered_before_a
    if answer is Answer.WRONG_UNIT:
        charger.learn(unit="W" if command.limit_w is None else "A")
        changes.touch(charger)
    elif answer is Answer.NOT_SENT or answer is Answer.TOO_EARLY:
        pass
    elif session is None:
        profile.held_a, profile.confirmed = None, False
    elif profile.untouched and answer is Answer.UNSUPPORTED:
        charger.learn(steering="default")
        changes.touch(charger)
    elif profile.untouched and profile.failures >= REFUSALS_BEFORE_DEFAULT:
        session.by_default = True
    return True


def _accept(
    connector: Connector, session: Session | None, profile: Profile, command: SetLimit, now: float
) -> None:
    was_unlimited = session is None and connector.is_unlimited
    profile.accept(command.limit_a, command.limit_w, now)
    if was_unlimited and (connector.session or connector.state.status in IN_SESSION):
        profile.fade(connector.max_a, now)
    if session is None and connector.state.restored:
        connector.state.restored = False
        if connector.state.status is not Status.AVAILABLE:
            # A session that began after the backup shows itself with its next meter report.
            profile.fade(connector.max_a, now + 2 * connector.charger.site.meter_interval_s)
    if car := connector.car:
        car.offer(connector.offered_a, now)
