"""A session's beginning and end, whether the charger says so or it has to be inferred."""

from dataclasses import replace

from csms.site.cars.request import Pending
from csms.site.events import IN_SESSION, SessionEvent
from csms.site.sessions.energy import shows_current
from csms.site.sessions.entry import Entry
from csms.site.sessions.logbook import Bay
from csms.site.sessions.matching import said
from csms.site.sessions.session import Session, Trace
from csms.site.sessions.timekeeping import QUEUE_GAP_S, plausible

CARRY_OVER_S = 86400


def can_open(event: SessionEvent) -> bool:
    """A transaction that we never saw start is adopted, or its car would go unsteered."""
    if event.kind == "stop" and event.sequence is None:
        return event.transaction is not None and any(r.begin_wh is not None for r in event.readings)
    return event.kind == "start" or event.transaction is not None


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
    entry.log.sessions[session.transaction] = session
    return session


def place(entry: Entry, session: Session, event: SessionEvent, at: float) -> None:
    """Put the session in its bay, once that is known."""
    log = entry.log
    session.connector = session.connector or event.connector
    session.plug = session.plug or event.plug
    bay = log.bay(session.connector)
    if bay is None and session.connector is None and len(log.bays) == 1:
        bay = None if log.bays[1].session else log.bays[1]
    if bay is None or bay.session is session:
        return
    if session.ended_at is not None:
        goes_on = session.inferred and (shows_current(bay, event) or event.status in IN_SESSION)
        if goes_on and at > session.ended_at and not bay.session and not event.offline:
            reopen(entry, bay, session)
        return
    if rival := bay.session:
        if _is_older(session, rival, event):
            end(entry, session, rival.started_at, "NoStop")
            return
        end(entry, rival, at, "NoStop")
    session.connector, bay.session = bay.outlet.number, session
    if bay.pending and bay.pending.tag in (None, session.tag or ""):
        session.request = session.request or bay.pending_request(entry.now)
    entry.witnesses[bay].began(session, entry.now)
    bay.pending = bay.waiting_car = bay.authorized_at = log.authorized_at = None
    entry.touch(bay)


def _is_older(session: Session, rival: Session, event: SessionEvent) -> bool:
    """Whether a start is history that arrives after its successor."""
    if session.trace.start_stamp is None or session.trace.start_stamp >= (
        rival.trace.start_stamp or 0
    ):
        return False
    starts_wh = session.register.offsets_wh[:1], rival.register.offsets_wh[:1]
    return event.offline or event.kind != "start" or starts_wh[0] < starts_wh[1]


def reopen(entry: Entry, bay: Bay, session: Session) -> None:
    """Its end was our guess, and a wrong one."""
    session.ended_at, session.stop_reason, session.inferred = None, None, False
    session.trace.booted, session.trace.reckoned_at = False, entry.now
    entry.log.sessions[session.transaction] = bay.session = session
    bay.last_session = bay.pending = bay.status = None
    entry.witnesses[bay].reopened(session)
    entry.touch(bay)


def stop(entry: Entry, session: Session, event: SessionEvent, at: float) -> None:
    if session.ended_at is not None and not session.inferred:
        return
    if event.transaction is None and plausible(event.stamp):
        session.trace.stop_said = said(event)
    bay = entry.log.bay_of(session)
    restarts = bay and entry.witnesses[bay].stopping(session, event.reason, entry.now)
    end(entry, session, at, event.reason or "Local", inferred=False)
    if bay:
        bay.status = None  # the last one was about the session
        if restarts or event.reason in ("PowerLoss", "Reboot"):
            carry_over(bay, session, entry.now)


def end(entry: Entry, session: Session, at: float, reason: str, inferred: bool = True) -> None:
    session.end(at, reason, inferred=inferred)
    entry.log.sessions.pop(session.transaction, None)
    entry.durable = True
    entry.changed.append(session)
    if bay := entry.log.bay_of(session):
        entry.witnesses[bay].ending(session, entry.now)
        bay.session, bay.last_session = None, session
        entry.touch(bay)


def carry_over(bay: Bay, session: Session, now: float) -> None:
    """The car is still there, so its next session inherits what is owed."""
    if request := session.request:
        owed_wh = max(request.energy_wh - session.energy_wh, 0)
        owed = replace(request, energy_wh=owed_wh)
        bay.pending = Pending(owed, now + CARRY_OVER_S, session.tag or "")
