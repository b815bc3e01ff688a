"""A session's beginning and end, whether the charger says so or it has to be inferred."""

from dataclasses import replace

from csms.site.cars.car import Car
from csms.site.cars.request import Pending
from csms.site.events import IN_SESSION, SessionEvent, Status
from csms.site.profiles.profile import Profile
from csms.site.sessions.energy import POWER_CUT, is_outdated
from csms.site.sessions.entry import Entry
from csms.site.sessions.logbook import TRAILING_S, Bay
from csms.site.sessions.matching import said
from csms.site.sessions.session import Session, Trace
from csms.site.sessions.timekeeping import QUEUE_GAP_S, plausible

CARRY_OVER_S = 86400
LONGEST_QUEUE_S = 30
CLOSED = "Closed"  # by an operator
DISOWNED = "NotFound"  # by its charger


def begin(entry: Entry, event: SessionEvent, number: int, at: float) -> Session:
    station, now, entry.durable = entry.log.station, entry.now, True
    stamp = event.stamp.at if event.stamp and plausible(event.stamp) else None
    session = Session(
        id=number,
        site=station.site.id,
        charger=station.id,
        transaction=event.transaction or str(number),
        started_at=at,
        connector=event.connector,
        tag=event.tag,
        refused=event.kind == "start" and not event.accepted,
        steer_from=now + QUEUE_GAP_S,
        trace=Trace(event.start_key, None, stamp, stamp, read_at=now, reckoned_at=now),
    )
    session.trace.queue_ends_by = now + LONGEST_QUEUE_S
    session.trace.needed_offer = event.kind != "start" or now > at + TRAILING_S  # for all we know
    session.trace.began_on_energy = event.kind != "start" or event.status is Status.CHARGING
    session.trace.lacks_id = event.has_bad_id
    entry.log.sessions[session.transaction] = session
    return session


def start_late(session: Session, event: SessionEvent) -> None:
    """The answer to that start gives its charger the id."""
    trace = session.trace
    trace.lacks_id, trace.start_key = False, event.start_key
    trace.start_stamp = event.stamp.at if event.stamp else trace.start_stamp


def seat(entry: Entry, bay: Bay, session: Session) -> None:
    session.connector, bay.session, bay.served = bay.outlet.number, session, True
    if bay.pending and bay.pending.tag in (None, session.tag or ""):
        session.request = session.request or bay.pending_request(entry.now)
    if bay.is_blocked:
        bay.status = None  # that was before this session
    elif bay.status is Status.PAUSED_BY_CAR:
        session.car.suspend(entry.now)  # it may not be said again
    entry.witnesses[bay].began(session, entry.now)
    session.trace.needed_offer |= not entry.witnesses[bay].offers_nothing()
    entry.changed += [entry.log] * (entry.log.authorized_at is not None)
    entry.log.forget_tag(bay)
    bay.pending = bay.waiting_car = None
    bay.lives_until = bay.stray_until = 0
    entry.touch(bay)


def succeed(bay: Bay, session: Session, before: Session, now: float) -> None:
    """The same charge goes on under a new id, so its tag, its request and its meter do too."""
    session.trace.first_ready_at = before.trace.first_ready_at or before.trace.ready_at
    if session.tag is None:
        session.tag, session.refused = before.tag, before.refused
    if (start_wh := before.register.last_wh or before.register.shows_wh) is not None:
        session.register.begin(start_wh)
        session.register.mark = None
        before.register.final = True  # or a late reading would be counted in both
    carry_over(bay, before, now)


def reopen(
    entry: Entry, bay: Bay, session: Session, was_available: bool, *, is_sure: bool = True
) -> None:
    """Its end was our guess, and a wrong one. Unless that `is_sure`, it teaches nothing."""
    said_available = is_sure and (was_available or entry.now < bay.lives_until)
    if said_available and session.stop_reason == "NoStop" and not session.trace.unplugged:
        entry.log.station.learn(trust_available=False)
    _take_back_end(entry, session)
    bay.session = session
    session.connector, bay.served, bay.lives_until = bay.outlet.number, True, 0
    bay.last_session = bay.pending = bay.status = bay.waiting_car = None
    session.profile = entry.witnesses[bay].reopened()
    session.car.resume()
    if session.trace.unplugged:
        session.car = Car()  # it may be another
    entry.touch(bay)


def reopen_elsewhere(entry: Entry, bay: Bay, session: Session) -> None:
    """Both its end and that bay were wrong guesses. Its next message places it."""
    reopen_unplaced(entry, session)
    if bay.last_session is session:
        bay.last_session = None
    entry.touch(bay)


def reopen_unplaced(entry: Entry, session: Session) -> None:
    _take_back_end(entry, session)
    _forget_place(entry, session)


def _take_back_end(entry: Entry, session: Session) -> None:
    session.ended_at, session.stop_reason, session.inferred = None, None, False
    session.trace.booted, session.trace.reckoned_at = False, entry.now
    session.register.final = False
    entry.log.sessions[session.transaction] = session


def stop(entry: Entry, session: Session, event: SessionEvent, at: float) -> None:
    if session.ended_at is not None and not session.inferred:
        return
    if event.transaction is None and plausible(event.stamp):
        session.trace.stop_said = said(event)
    if is_outdated(session.register, event):
        at = max(at, session.register.last_at or 0)
    bay, was_at = entry.log.bay_of(session), entry.log.bays.get(session.connector or 0)
    restarts = bay and entry.witnesses[bay].stopping(session, event.reason, at, entry.now)
    end(entry, session, at, event.reason or "Local", inferred=False)
    if bay:
        if bay.status in IN_SESSION:  # which was about the session
            bay.status = Status.OCCUPIED if bay.occupied_plug else None
        if restarts or event.reason in POWER_CUT:
            carry_over(bay, session, entry.now)
    elif was_at and was_at.last_session and was_at.last_session.id == session.id:
        was_at.last_session, was_at.lives_until = session, 0
        entry.witnesses[was_at].stopped_late(session, event.reason, at)
        entry.touch(was_at)


def end(entry: Entry, session: Session, at: float, reason: str, inferred: bool = True) -> None:
    session.end(at, reason, inferred=inferred)
    entry.log.sessions.pop(session.transaction, None)
    entry.durable = True
    entry.changed.append(session)
    if bay := vacate(entry, session):
        bay.last_session = session


def vacate(entry: Entry, session: Session) -> Bay | None:
    if bay := entry.log.bay_of(session):
        entry.witnesses[bay].ending(session, entry.now)
        bay.session = None
        entry.touch(bay)
    return bay


def unseat(entry: Entry, bay: Bay, session: Session) -> None:
    """It was put there on a wrong guess, so what its messages said was not about that bay."""
    vacate(entry, session)
    _forget_place(entry, session)
    bay.status, bay.served = None, False


def _forget_place(entry: Entry, session: Session) -> None:
    session.connector, session.car, session.profile = None, Car(), Profile()
    if session.trace.first_ready_at:  # it took these from the session that was there
        session.tag = session.request = session.trace.first_ready_at = None
        session.refused = False
        session.register.forget_start()
    entry.changed.append(session)


def carry_over(bay: Bay, session: Session, now: float) -> None:
    """The car is still there, so its next session inherits what is owed."""
    if request := session.request:
        owed_wh = max(request.energy_wh - session.energy_wh, 0)
        owed = replace(request, energy_wh=owed_wh)
        bay.pending = Pending(owed, now + CARRY_OVER_S, session.tag or "")
