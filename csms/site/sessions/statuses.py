"""What a status says about a bay, and about the session in it."""

from csms.site.events import IN_SESSION, Status, StatusChanged
from csms.site.sessions import lifecycle
from csms.site.sessions.entry import Entry
from csms.site.sessions.logbook import Bay
from csms.site.sessions.session import Session
from csms.site.sessions.timekeeping import plausible

REOPEN_WITHIN_S = 300


def handle(entry: Entry, event: StatusChanged) -> None:
    at, _ = entry.log.clock.read(event.stamp, entry.now)
    if (bay := entry.log.bay(event.connector)) is None:
        return
    session, last, status = bay.session, bay.last_session, event.status
    bay.note_plug(event.plug, status)
    if session and _is_about_something_else(event, session):
        return
    if not session and event.plug and bay.occupied_plug not in (None, event.plug):
        return  # a car waits on another plug
    note(entry, bay, status)
    if session is None:
        if status is Status.CHARGING and last and _may_have_survived_reboot(last, at):
            lifecycle.reopen(entry, bay, last)
    elif status is Status.AVAILABLE and entry.log.station.quirks.trust_available:
        lifecycle.end(entry, session, at, "NoStop")
    elif status is Status.PREPARING and session.trace.booted:
        lifecycle.end(entry, session, at, "Reboot")
        lifecycle.carry_over(bay, session, entry.now)
    if status is Status.AVAILABLE and bay.session is None:
        if bay.pending and bay.pending.tag is not None:
            bay.pending = None
        entry.witnesses[bay].emptied()


def note(entry: Entry, bay: Bay, status: Status) -> None:
    session = bay.session
    if session and status in IN_SESSION:
        session.trace.booted = False
    # 2.0.1 says Occupied for the whole stay, which is no news during a session.
    if status is bay.status or (session and status is Status.OCCUPIED):
        return
    before, bay.status, bay.status_at = bay.status, status, entry.now
    if session and status is Status.CHARGING:
        session.car.resume()
    elif session and status in (Status.PAUSED_BY_CAR, Status.FAULTED, Status.FINISHING):
        session.car.suspend(entry.now)
    elif session:
        session.car.excuse()
    entry.witnesses[bay].changed_status(before)
    entry.touch(bay)


def _may_have_survived_reboot(session: Session, at: float) -> bool:
    recent = at - (session.ended_at or 0) < REOPEN_WITHIN_S
    return session.inferred and session.stop_reason == "Reboot" and recent


def _is_about_something_else(event: StatusChanged, session: Session) -> bool:
    """Another plug on the same supply, or the time before the session."""
    if event.plug and session.plug and event.plug != session.plug:
        return True
    if event.stamp is None or not plausible(event.stamp) or session.trace.booted:
        return False
    return event.status is Status.AVAILABLE and event.stamp.at < (session.trace.start_stamp or 0)
