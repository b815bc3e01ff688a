"""Turning the plan into commands, cuts first, and their answers back into what chargers hold."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from math import inf

from csms.site.changes import Changes
from csms.site.charger import Charger
from csms.site.commands import Answer, ClearDefaults, Command, SetLimit, StartSession, StopSession
from csms.site.connector import Connector
from csms.site.events import IN_SESSION, Status
from csms.site.ledger import Ledger
from csms.site.profile import Profile
from csms.site.session import Session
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


class Delivery:
    """One pass over a site's chargers. `again_at` is when waiting could change the outcome."""

    def __init__(self, open_ledger: Callable[[], Ledger], changes: Changes, now: float) -> None:
        self._ledger, self._changes, self._now = cache(open_ledger), changes, now
        self.again_at = inf

    def orders(self, charger: Charger) -> Iterator[Order]:
        for connector in charger.connectors.values():
            self._not_before(connector.state.default.fading_until)
            if connector.session:
                self._not_before(connector.session.profile.fading_until)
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
        now, quirks = self._now, connector.charger.quirks
        profile = session.profile if session else connector.state.default
        held_a = profile.held_a
        # With no default known, the fallback is a cut. Anything more must wait for the ledger.
        protects = session is None and held_a is None
        if protects:
            limit_a = min(limit_a, connector.fallback_a)
        if profile.failures and limit_a >= profile.failed_a and self._not_before(profile.retry_at):
            return None
        raises = limit_a > profile.ceiling_a(inf) and not protects
        terminals = session.car.terminals if session else ALL_TERMINALS
        if raises and (
            (held_a and self._not_before(profile.accepted_at + quirks.raise_interval_s))
            or not self._ledger().admit([connector], limit_a, terminals)
        ):
            # The raise must wait, but a charger that may have lost its profile must not.
            if held_a is None or profile.confirmed or self._not_before(profile.retry_at):
                return None
            limit_a, raises = held_a, False
        limit_w = connector.in_watts(limit_a, session)
        unchanged = (limit_a, limit_w) == (held_a, profile.held_w)
        if unchanged and profile.confirmed and profile.unanswered_a is None:
            return None

        before_a = profile.unanswered_a
        profile.send(limit_a, now)
        self._changes.touch(connector)
        transaction = session.transaction if session else None
        relative = quirks.profile_kind == "relative"
        command = SetLimit(connector.number, transaction, limit_a, limit_w, relative)
        return Order(connector.charger, command, raises, session, before_a)


def _is_busy(connector: Connector) -> bool:
    own = connector.session.profile.sent_at if connector.session else None
    return own is not None or connector.state.default.sent_at is not None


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
    if not isinstance(command, SetLimit) or command.connector not in charger.connectors:
        return False

    connector, session = charger.connectors[command.connector], order.session
    profile = session.profile if session else connector.state.default
    troubled = profile.failures > 0 or profile.is_stuck(0, now)
    profile.sent_at = None
    changes.touch(connector)
    if answer is Answer.ACCEPTED:
        _accept(connector, session, profile, command, now)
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
