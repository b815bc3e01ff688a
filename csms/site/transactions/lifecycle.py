"""A session's beginning and end. An end that was inferred is never taken back, only corrected."""

from csms.site.events import IN_SESSION, SessionEvent, Status, StatusChanged
from csms.site.transactions.energy import is_outdated
from csms.site.transactions.entry import Entry
from csms.site.transactions.matching import said
from csms.site.transactions.session import Session, Trace
from csms.site.transactions.timekeeping import CLOSE_S, plausible

SILENT_S = 900  # a transaction with no outlet is ended after this long without a word


def begin(entry: Entry, event: SessionEvent, number: int, at: float) -> Session:
    station, now, entry.durable = entry.log.station, entry.now, True
    stamp = event.stamp.at if event.stamp and plausible(event.stamp) else None
    session = Session(
        id=number,
        site=station.site.id,
        charger=station.id,
        transaction=event.transaction or str(number),
        started_at=at,
        tag=event.tag,
        refused=event.kind == "start" and not event.accepted,
        trace=Trace(event.start_key, None, stamp, stamp, read_at=now, reckoned_at=now),
    )
    session.trace.lacks_id = event.has_bad_id
    entry.log.sessions[session.transaction] = session
    return session


def start_late(session: Session, event: SessionEvent) -> None:
    """The answer to that start gives its charger the id."""
    trace = session.trace
    trace.lacks_id, trace.start_key = False, event.start_key
    trace.start_stamp = event.stamp.at if event.stamp else trace.start_stamp


def stop(entry: Entry, session: Session, event: SessionEvent, at: float) -> None:
    if session.ended_at is not None and not session.inferred:
        return
    if event.transaction is None and plausible(event.stamp):
        session.trace.stop_said = said(event)
    if is_outdated(session.register, event):
        at = max(at, session.register.last_at or 0)
    end(entry, session, at, event.reason or "Local", inferred=False)


def end(entry: Entry, session: Session, at: float, reason: str, inferred: bool = True) -> None:
    log = entry.log
    session.end(at, reason, inferred=inferred)
    if log.sessions.get(session.transaction) is session:
        del log.sessions[session.transaction]
    if session.connector and log.is_running(session):
        log.last[session.connector] = log.running.pop(session.connector)
    entry.durable = entry.replan = True
    entry.changed.append(session)


def hear_status(entry: Entry, event: StatusChanged, at: float) -> bool:
    """Some chargers send no stop. Returns whether the status is news of its outlet."""
    if (session := entry.log.running.get(event.connector)) is None:
        return True
    if _is_about_something_else(event, session):
        return False
    if event.status in IN_SESSION:
        session.trace.booted = False
    elif event.status is Status.AVAILABLE and not _may_go_on(entry, session):
        end(entry, session, at, "NoStop")
    elif event.status in (Status.PREPARING, Status.UNAVAILABLE) and session.trace.booted:
        end(entry, session, at, "Reboot")
    return True


def _is_about_something_else(event: StatusChanged, session: Session) -> bool:
    """Another plug on the same supply, or the time before the session."""
    if event.plug and session.plug and event.plug != session.plug:
        return True
    if event.stamp is None or not plausible(event.stamp) or session.trace.booted:
        return False
    return event.status is Status.AVAILABLE and event.stamp.at < (session.trace.start_stamp or 0)


def _may_go_on(entry: Entry, session: Session) -> bool:
    """A 2.0.1 transaction can be without its cable. Then only its silence shows that it is over."""
    log, quirks = entry.log, entry.log.station.quirks
    outlives = log.presence.version != "1.6" and (quirks.outlives_cable or session.trace.unplugged)
    is_silent = entry.now > session.trace.heard_at + 2 * log.late_s
    has_no_queue = entry.now > (log.presence.seen_at or 0) + CLOSE_S
    return (outlives or not quirks.trust_available) and not (is_silent and has_no_queue)


def silent_at(session: Session) -> float:
    return session.trace.heard_at + SILENT_S


def end_silent(entry: Entry) -> None:
    """End the transactions that have no outlet and have gone quiet."""
    for session in entry.log.unplaced:
        if entry.now >= silent_at(session):
            end(entry, session, session.trace.heard_at, "NoOutlet")
