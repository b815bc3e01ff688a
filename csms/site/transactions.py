"""Keeping sessions true to what happened, from messages that repeat, lag or never come."""

from dataclasses import replace
from typing import NamedTuple

from csms.site import metering
from csms.site.changes import Changes
from csms.site.charger import Charger
from csms.site.connector import Connector
from csms.site.events import IN_SESSION, SessionEvent, Status, StatusChanged
from csms.site.register import JITTER_WH
from csms.site.session import Pending, Session
from csms.site.timekeeping import CLOSE_S, plausible

QUEUE_GAP_S = 2  # a session that began long ago is steered once its charger's queue falls silent
ANSWER_S = 30
CARRY_OVER_S = 86400
ZERO_ENDS_WITHIN_S = 15
REOPEN_WITHIN_S = 300


class History(NamedTuple):
    """What the store adds to an event that names no session in memory."""

    ended: Session | None = None  # the session that it names after all
    unused_id: int = 0  # for a new one


class Transactions:
    """Sets `replan` when the plan is out of date, and `durable` when a session opens or ends."""

    def __init__(self, site: str, changes: Changes) -> None:
        self._site, self._changes = site, changes
        self.replan = self.durable = False

    def find(self, charger: Charger, event: SessionEvent) -> Session | None:
        """The session in memory that the event is about."""
        if event.transaction in charger.sessions:
            return charger.sessions[event.transaction]
        known = [*charger.sessions.values()]
        known += [each.last_session for each in charger.connectors.values() if each.last_session]
        if event.transaction is not None:
            named = (each for each in known if each.transaction == event.transaction)
            return next((each for each in named if not _reuses_id(event, each)), None)
        if event.start_key is not None:
            return next((each for each in known if _repeats(event, each)), None)
        if event.kind == "stop":
            return _stopped_by(event, charger, known)
        connector = _connector(charger, event)
        return connector.session if connector else None

    def handle(
        self, charger: Charger, event: SessionEvent, history: History, now: float
    ) -> Session | None:
        stored = history.ended
        at, age_s = charger.clock.read(event.stamp, now)
        live = not event.offline and age_s <= CLOSE_S
        if stored is not None and event.start_key is not None and not _repeats(event, stored):
            stored = None
        if stored is not None and _reuses_id(event, stored):
            stored = None
        session = self.find(charger, event) or stored
        if session is None:
            if not _can_open(event):
                if event.kind == "update":
                    self._measure_unclaimed(charger, event, at, live, now)
                return None
            session = self._open(charger, event, history.unused_id, at, now)
        elif event.kind == "start" and session.ended_at is None:
            session.profile.doubt()
            self.replan = True

        if event.kind == "start":
            session.started_at = min(session.started_at, at)
            if session.ended_at is None:
                session.steer_from = now + ANSWER_S  # or sooner, once it is answered
        elif session.steer_from > now:
            session.steer_from = max(session.steer_from, now + QUEUE_GAP_S)
        self.durable |= event.kind != "update" or session.ended_at is not None
        # Another tag in mid-session is someone trying to stop it.
        if event.tag and event.kind != "stop" and (session.refused or session.tag is None):
            self.replan |= session.refused == event.accepted
            session.tag, session.refused = event.tag, not event.accepted
        self._count(charger, session, event, now)

        if event.kind == "stop":
            self._stop(charger, session, event, at, now)
        else:
            self._place(charger, session, event, at, now)
            in_order = event.sequence is None or event.sequence >= session.sequence
            if connector := charger.connector_of(session):
                self._follow(connector, event, at, live and in_order, now)
        session.sequence = max(session.sequence, -1 if event.sequence is None else event.sequence)
        if self.durable or self.replan or event.tag:
            self._changes.touch(session)
        else:
            self._changes.readings[session] = None
        return session

    def answered(self, session: Session, now: float) -> None:
        """The charger has been told that its start is stored."""
        queued = now - session.started_at > CLOSE_S
        session.steer_from = now + (QUEUE_GAP_S if queued else 0)

    def status(self, charger: Charger, event: StatusChanged, now: float) -> None:
        at, _ = charger.clock.read(event.stamp, now)
        if (connector := charger.connector(event.connector)) is None:
            return
        session, status = connector.session, event.status
        if session and _is_about_something_else(event, session):
            return
        self._set_status(connector, status, now)
        last = connector.last_session
        if session is None:
            if status is Status.CHARGING and last and _may_have_survived_reboot(last, at):
                self._reopen(connector, last, now)
        elif status is Status.AVAILABLE and charger.quirks.trust_available:
            self._end(charger, session, at, "NoStop", now, inferred=True)
        elif status is Status.PREPARING and session.booted:
            self._end(charger, session, at, "Reboot", now, inferred=True)
            _carry_over(connector, session, now)
        if status is Status.AVAILABLE and connector.session is None:
            state = connector.state
            if state.pending and state.pending.tag is not None:
                state.pending = None
            state.restart_tag, state.excess_a = None, ()
            connector.forget_draw()

    def _set_status(self, connector: Connector, status: Status, now: float) -> None:
        state, session = connector.state, connector.session
        if session and status in IN_SESSION:
            session.booted = False
        # 2.0.1 says Occupied for the whole stay, which is no news during a session.
        if status is state.status or (session and status is Status.OCCUPIED):
            return
        before, state.status, state.status_at = state.status, status, now
        if session and status is Status.CHARGING:
            session.car.resume()
            if before is Status.PAUSED_BY_CHARGER and connector.charger.quirks.resend_on_resume:
                connector.steering_profile.confirmed = False
        elif session and status in (Status.PAUSED_BY_CAR, Status.FAULTED, Status.FINISHING):
            session.car.suspend(now)
        elif session:
            session.car.suspended_at = None
        self._changes.touch(connector)
        self.replan = True

    def _open(
        self, charger: Charger, event: SessionEvent, number: int, at: float, now: float
    ) -> Session:
        self.durable = True
        stamp = event.stamp.at if event.stamp and plausible(event.stamp) else None
        session = Session(
            id=number,
            site=self._site,
            charger=charger.id,
            transaction=event.transaction or str(number),
            started_at=at,
            connector=event.connector,
            start_key=event.start_key,
            tag=event.tag,
            refused=event.kind == "start" and not event.accepted,
            start_stamp=stamp,
            read_stamp=stamp,
            read_at=now,
            reckoned_at=now,
            steer_from=now + QUEUE_GAP_S,
        )
        charger.sessions[session.transaction] = session
        return session

    def _place(
        self, charger: Charger, session: Session, event: SessionEvent, at: float, now: float
    ) -> None:
        """Put the session on its connector, once that is known."""
        session.connector = session.connector or event.connector
        session.plug = session.plug or event.plug
        connector = charger.connector(session.connector)
        if connector is None and session.connector is None and len(charger.connectors) == 1:
            connector = None if charger.connectors[1].session else charger.connectors[1]
        if connector is None or connector.session is session:
            return
        if session.ended_at is not None:
            flows = any(metering.shows_current(connector, each) for each in event.readings)
            goes_on = session.inferred and (flows or event.status in IN_SESSION)
            if goes_on and at > session.ended_at and not connector.session and not event.offline:
                self._reopen(connector, session, now)
            return
        if rival := connector.session:
            if _is_older(session, rival, event):
                self._end(charger, session, rival.started_at, "NoStop", now, inferred=True)
                return
            self._end(charger, rival, at, "NoStop", now, inferred=True)
        state = connector.state
        session.connector, connector.session = connector.number, session
        if state.pending and state.pending.tag in (None, session.tag or ""):
            session.request = session.request or connector.pending_request(now)
        if connector.waiting_car is None:
            connector.planned_a = 0
        state.pending = state.restart_tag = connector.waiting_car = None
        connector.remote_tries, connector.remote_at, charger.authorized_at = 0, 0, None
        session.car.offer(connector.limit_a or 0, now)
        self._changes.touch(connector)
        self.replan = True

    def _reopen(self, connector: Connector, session: Session, now: float) -> None:
        """Its end was our guess, and a wrong one."""
        session.ended_at, session.stop_reason, session.inferred = None, None, False
        session.booted, session.reckoned_at = False, now
        connector.charger.sessions[session.transaction] = connector.session = session
        connector.last_session = connector.state.pending = connector.state.status = None
        connector.planned_a = session.profile.held_a or 0
        session.profile.doubt()
        self._changes.touch(connector)
        self.replan = True

    def _count(self, charger: Charger, session: Session, event: SessionEvent, now: float) -> None:
        register, request = session.register, session.request
        max_w = charger.config.max_a * charger.site.voltage * len(charger.config.phases)
        was_met = request is not None and session.progress_wh >= request.energy_wh
        if event.kind == "start" and event.register_wh is not None:
            register.begin(event.register_wh)
        if event.sequence is None or event.sequence >= session.sequence:
            tagged = event.transaction is not None or event.kind != "update"
            for reading in event.readings:
                metering.count_energy(session, reading, tagged, max_w, now)
        if event.kind == "stop" and event.register_wh is not None and not register.final:
            most_wh = metering.could_add_wh(session, max_w, event.stamp, now)
            register.end(event.register_wh, could_add_wh=most_wh)
        self.replan |= was_met != (request is not None and session.progress_wh >= request.energy_wh)

    def _follow(
        self, connector: Connector, event: SessionEvent, at: float, live: bool, now: float
    ) -> None:
        if event.status is not None and live:
            self._set_status(connector, event.status, now)
        for reading in reversed(event.readings):
            if draw := metering.draw_of(connector, reading):
                if metering.measure(connector, draw, at, live, now):
                    self._changes.touch(connector)
                    self._changes.touch(connector.charger)
                    self.replan = True
                return
        if live and connector.draw is None and any(r.energy_wh is not None for r in event.readings):
            metering.average(connector, now)

    def _measure_unclaimed(
        self, charger: Charger, event: SessionEvent, at: float, live: bool, now: float
    ) -> None:
        """Current with no session, as in free-vend mode, loads the circuit all the same."""
        connector = _connector(charger, event)
        if connector and event.connector and connector.state.status in IN_SESSION:
            self._follow(connector, event, at, live, now)

    def _stop(
        self, charger: Charger, session: Session, event: SessionEvent, at: float, now: float
    ) -> None:
        if session.ended_at is not None and not session.inferred:
            return
        if event.transaction is None and plausible(event.stamp):
            session.stop_said = _said(event)
        connector = charger.connector_of(session)
        ended_by_zero = (
            connector is not None
            and connector.limit_a == 0
            and event.reason == "Other"
            and not session.refused
            and now - max(session.car.switched_at, session.steer_from) < ZERO_ENDS_WITHIN_S
        )
        self._end(charger, session, at, event.reason or "Local", now, inferred=False)
        if connector is None:
            return
        connector.state.status = None  # the last one was about the session
        if ended_by_zero:
            charger.learn(pauses_at_zero=False)
            connector.state.restart_tag = session.tag
            self._changes.touch(charger)
        if event.reason not in ("Other", "Remote"):
            connector.state.restart_tag = None
        if connector.state.restart_tag is not None or event.reason in ("PowerLoss", "Reboot"):
            _carry_over(connector, session, now)

    def _end(
        self, charger: Charger, session: Session, at: float, reason: str, now: float, inferred: bool
    ) -> None:
        session.ended_at = max(at, session.started_at)
        session.stop_reason, session.inferred = reason, inferred
        charger.sessions.pop(session.transaction, None)
        self.durable = True
        self._changes.touch(session)
        if connector := charger.connector_of(session):
            state = connector.state
            if inferred:  # the charger gets a moment to prove us wrong
                state.default.fade(int(max(connector.granted_a(now))), now)
            connector.session, connector.last_session = None, session
            connector.forget_draw()
            connector.planned_a, connector.resends, connector.resend_at = 0, 0, 0
            connector.offline_a, connector.lapse, state.excess_a = None, None, ()
            connector.barred_until, connector.bars = 0, 0
            # A start within the same second would look like a repeat of this session's.
            connector.remote_at = now + 2
            self._changes.touch(connector)
            self.replan = True


def _connector(charger: Charger, event: SessionEvent) -> Connector | None:
    """Readings for the charger as a whole are its outlet's, if it has only one."""
    if not event.connector and len(charger.connectors) == 1:
        return charger.connectors[1]
    return charger.connectors.get(event.connector or 0)


def _can_open(event: SessionEvent) -> bool:
    """A transaction that we never saw start is adopted, or its car would go unsteered."""
    if event.kind == "stop" and event.sequence is None:
        return event.transaction is not None and any(r.begin_wh is not None for r in event.readings)
    return event.kind == "start" or event.transaction is not None


def _repeats(event: SessionEvent, session: Session) -> bool:
    if event.start_key != session.start_key or session.ended_at is None:
        return event.start_key == session.start_key
    # Two sessions can have the same key if the clock was never set, or the first took no time.
    instant = (
        not session.inferred and session.ended_at == session.started_at and not session.energy_wh
    )
    return plausible(event.stamp) and not instant


def _reuses_id(event: SessionEvent, session: Session) -> bool:
    """Ids must be unique, but a charger that counts them can lose its count."""
    if event.kind != "start" or event.transaction is None or session.ended_at is None:
        return False
    if event.stamp is None or not plausible(event.stamp) or session.start_stamp is None:
        return False
    return event.stamp.at > session.start_stamp


def _stopped_by(event: SessionEvent, charger: Charger, known: list[Session]) -> Session | None:
    """For a stop with no id. Ending the wrong session would free current that is in use."""
    if repeated := [each for each in known if each.stop_said == _said(event)]:
        return repeated[0]
    fitting = [each for each in known if _could_stop(event, each)]
    if event.tag and len(charger.connectors) > 1:
        fitting = [each for each in fitting if each.tag == event.tag]
    if len({each.connector for each in fitting}) > 1:
        return None
    return max(fitting, key=lambda each: each.id, default=None)


def _said(stop: SessionEvent) -> str:
    return repr((stop.stamp and stop.stamp.at, stop.register_wh, stop.tag))


def _could_stop(event: SessionEvent, session: Session) -> bool:
    if session.ended_at is not None and not session.inferred:
        return False
    if event.stamp and plausible(event.stamp) and event.stamp.at < (session.start_stamp or 0):
        return False
    offsets = session.register.offsets_wh
    return event.register_wh is None or event.register_wh >= min(offsets, default=0) - JITTER_WH


def _may_have_survived_reboot(session: Session, at: float) -> bool:
    recent = at - (session.ended_at or 0) < REOPEN_WITHIN_S
    return session.inferred and session.stop_reason == "Reboot" and recent


def _is_older(session: Session, rival: Session, event: SessionEvent) -> bool:
    """Whether a start is history that arrives after its successor."""
    if session.start_stamp is None or session.start_stamp >= (rival.start_stamp or 0):
        return False
    starts_wh = session.register.offsets_wh[:1], rival.register.offsets_wh[:1]
    return event.offline or event.kind != "start" or starts_wh[0] < starts_wh[1]


def _is_about_something_else(event: StatusChanged, session: Session) -> bool:
    """Another plug on the same supply, or the time before the session."""
    if event.plug and session.plug and event.plug != session.plug:
        return True
    if event.stamp is None or not plausible(event.stamp) or session.booted:
        return False
    return event.status is Status.AVAILABLE and event.stamp.at < (session.start_stamp or 0)


def _carry_over(connector: Connector, session: Session, now: float) -> None:
    """The car is still there, so its next session inherits what is owed."""
    if request := session.request:
        owed_wh = max(request.energy_wh - session.energy_wh, 0)
        owed = replace(request, energy_wh=owed_wh)
        connector.state.pending = Pending(owed, now + CARRY_OVER_S, session.tag or "")
