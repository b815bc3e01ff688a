"""Turning the plan into commands, cuts first."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from math import inf

from csms.site.events import Status
from csms.site.grants.grants import Grants
from csms.site.grants.ledger import Ledger
from csms.site.grants.parts import Step
from csms.site.grants.steering import Steering
from csms.site.layout.wiring import ALL_TERMINALS
from csms.site.profiles.commands import (
    ClearDefaults,
    ClearOwn,
    Command,
    SecondPeriod,
    SetLimit,
    StartSession,
    StopSession,
)
from csms.site.profiles.profile import Profile
from csms.site.sessions.session import Session

REMOTE_RETRY_S = 30
REMOTE_START_TRIES = 3
REFUSALS_BEFORE_DEFAULT = 3


@dataclass(frozen=True, slots=True, eq=False)
class Order:
    """A command on its way. If it `raises`, the site's changes must be stored before it is sent."""

    steering: Steering
    command: Command
    raises: bool = False
    session: Session | None = None
    unanswered_before_a: int | None = None
    step: Step | None = None

    @property
    def charger(self) -> str:
        return self.steering.log.station.id


class Delivery:
    """One pass over a site's chargers. `again_at` is when waiting could change the outcome."""

    def __init__(
        self,
        open_ledger: Callable[[], Ledger],
        steps: Callable[[Grants], Step | None] | None,
        now: float,
    ) -> None:
        self._ledger, self._steps, self._now = cache(open_ledger), steps, now
        self.again_at = inf

    def orders(self, steering: Steering) -> Iterator[Order]:
        for grants in steering.connectors.values():
            for profile in grants.profiles:
                if profile.fading_until > self._now or profile.step_at:
                    self._not_before(profile.fading_until)
                    self._not_before(profile.step_at or 0)
        self._steering, log = steering, steering.log
        if not log.presence.online or steering.clearing or log.station.quirks.steering == "none":
            return
        if self._may_clear(steering):
            steering.clearing = True
            for grants in steering.connectors.values():
                grants.default.lose()
                grants.default.send(0, self._now)
            yield Order(steering, ClearDefaults(), raises=True)
            return
        for grants in steering.connectors.values():
            if self._steps is None and _is_settled(grants):
                continue
            if not _is_busy(grants) and (order := self._next_order(grants)):
                yield order

    def _not_before(self, time: float) -> bool:
        """Whether that time is still to come. If so, delivery runs again then."""
        if time > self._now:
            self.again_at = min(self.again_at, time)
        return time > self._now

    def _may_clear(self, steering: Steering) -> bool:
        """Clearing leaves no limit for a moment, so it is a raise to the hardware maximum."""
        connectors, station = steering.connectors.values(), steering.log.station
        if steering.cleared or steering.log.sessions or not station.quirks.setup:
            return False
        if any(each.bay.status is not Status.AVAILABLE or _is_busy(each) for each in connectors):
            return False
        if all(each.default == Profile() for each in connectors):
            return True  # it has never been protected, so nothing is lost
        return self._ledger().admit(list(connectors), station.config.max_a, ALL_TERMINALS)

    def _next_order(self, grants: Grants) -> Order | None:
        session, restart, quirks = grants.bay.session, grants.restart, grants.station.quirks
        planned_a = grants.planned_a
        if quirks.steps_a:
            planned_a = max([step for step in quirks.steps_a if step <= planned_a], default=0)

        if session and not planned_a and not quirks.pauses_at_zero and not self._is_early(session):
            if order := self._remotely(grants, StopSession(session.transaction)):
                restart.tag = None if session.refused else session.tag
            return order or self._set(grants, None, grants.outlet.fallback_a)

        if session and grants.has_own_profile:
            if self._is_early(session):
                return self._rest_default(grants, session)
            if _may_hold_a_lost_profile(grants, session.profile):
                session.profile.send(0, self._now)
                return Order(self._steering, ClearOwn(grants.outlet.number), session=session)
            if planned_a < session.profile.ceiling_a(self._now):
                cut = self._set(grants, session, planned_a)
                return cut or self._rest_default(grants, session)
            default = self._rest_default(grants, session)
            return default or self._set(grants, session, planned_a)

        limit_a = planned_a if session else max(planned_a, grants.outlet.fallback_a)
        if not quirks.pauses_at_zero:
            limit_a = max(limit_a, grants.outlet.fallback_a)
        if order := self._set(grants, None, limit_a):
            return order
        ready = planned_a and grants.default.confirmed and grants.default.held_a == limit_a
        if not session and restart.tag is not None and ready:
            return self._remotely(grants, StartSession(grants.outlet.number, restart.tag))
        return None

    def _is_early(self, session: Session) -> bool:
        return self._not_before(session.steer_from)

    def _rest_default(self, grants: Grants, session: Session) -> Order | None:
        """Return the default to the fallback, once the session no longer runs on it."""
        default = grants.default
        if default.confirmed and session.profile.held_a is None and session.profile.failures < 2:
            return None
        return self._set(grants, None, grants.outlet.fallback_a)

    def _remotely(self, grants: Grants, command: StartSession | StopSession) -> Order | None:
        if self._not_before(grants.restart.not_before):
            return None
        grants.restart.not_before = self._now + REMOTE_RETRY_S
        self._not_before(grants.restart.not_before)
        if isinstance(command, StartSession):
            grants.restart.tries += 1
            if grants.restart.tries >= REMOTE_START_TRIES:
                grants.restart.tag = None
        return Order(self._steering, command)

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
        raises = not protects and (limit_a > (held_a or 0) or self._renews(profile, limit_a, step))
        if raises and not self._may_raise(grants, session, profile, limit_a):
            # The raise must wait, but a charger that may hold too much, or nothing, must not.
            in_doubt = profile.unanswered_a or (held_a is not None and not profile.confirmed)
            if not in_doubt or self._not_before(profile.retry_at):
                return None
            limit_a, raises = held_a or 0, False
            step = self._step_for(grants, session, limit_a)
        if step and not raises and profile.step_at is not None:
            step = step._replace(at=min(step.at, profile.step_at))

        limit_w = grants.outlet.in_watts(limit_a, _spreads(session))
        holds = (held_a, profile.held_w, profile.step_at and (profile.step_at, profile.step_a))
        settled = profile.confirmed and profile.unanswered_a is None
        if settled and holds == (limit_a, limit_w, step and step[:2]):
            return None
        command = _command(grants, session, limit_a, limit_w, step)
        order = Order(self._steering, command, raises, session, profile.unanswered_a, step)
        profile.send(limit_a, self._now)
        grants.evidence.lowest_a = min(grants.evidence.lowest_a, limit_a)
        if grants.evidence.lapse is not None:
            grants.evidence.lapse.until = min(grants.evidence.lapse.until, self._now)
        return order

    def _may_raise(
        self, grants: Grants, session: Session | None, profile: Profile, limit_a: int
    ) -> bool:
        spaced_at = profile.accepted_at + grants.station.quirks.raise_interval_s
        if 0 < (profile.held_a or 0) < limit_a and self._not_before(spaced_at):
            return False
        terminals = session.car.terminals if session else ALL_TERMINALS
        return self._ledger().admit([grants], limit_a, terminals)

    def _step_for(self, grants: Grants, session: Session | None, limit_a: int) -> Step | None:
        step = grants.test_step or (self._steps(grants) if self._steps else None)
        has_no_start = grants.station.quirks.profile_kind == "relative" and session is None
        return None if step is None or limit_a <= step.limit_a or has_no_start else step

    def _renews(self, profile: Profile, limit_a: int, step: Step | None) -> bool:
        """Putting off a step grants current that was to end, so it is a raise. A cut never does."""
        if step is None or profile.step_at is None or limit_a != profile.held_a:
            return False
        return step.at > profile.step_at and not self._not_before(profile.step_at - step.renew_s)


def _command(
    grants: Grants,
    session: Session | None,
    limit_a: int,
    limit_w: int | None,
    step: Step | None,
) -> SetLimit:
    relative, second = grants.station.quirks.profile_kind == "relative", None
    if step is not None:
        at = (
            step.at - session.started_at
            if relative and session
            else grants.log.clock.shows(step.at)
        )
        second = SecondPeriod(
            at, step.limit_a, grants.outlet.in_watts(step.limit_a, _spreads(session))
        )
    transaction = session.transaction if session else None
    return SetLimit(grants.outlet.number, transaction, limit_a, limit_w, relative, second)


def _spreads(session: Session | None) -> bool:
    return session is not None and session.car.spreads_watts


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


def _may_hold_a_lost_profile(grants: Grants, profile: Profile) -> bool:
    """One went unanswered and none was ever accepted. Until that is settled, its share is stuck.

    Clearing takes every third turn, so that cuts are still tried.
    """
    is_due = profile.failures > 0 and profile.failures % REFUSALS_BEFORE_DEFAULT == 0
    in_doubt = profile.held_a is None and profile.unanswered_a is not None
    return is_due and in_doubt and not grants.is_unlimited


def _is_busy(grants: Grants) -> bool:
    return any(profile.sent_at is not None for profile in grants.profiles)
