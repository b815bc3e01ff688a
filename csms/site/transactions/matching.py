"""Which session a message is about, when ids are missing, repeated or reused."""

from csms.site.events import SessionEvent
from csms.site.transactions.energy import could_add_wh
from csms.site.transactions.logbook import Logbook
from csms.site.transactions.register import JITTER_WH, JUMP_WH
from csms.site.transactions.session import Session
from csms.site.transactions.timekeeping import CLOSE_S, plausible


def find(
    log: Logbook, event: SessionEvent, now: float, stored: Session | None = None
) -> Session | None:
    """The one in memory, or else the `stored` one if it fits."""
    if event.transaction in log.sessions:
        return log.sessions[event.transaction]
    if stored and event.start_key is not None and not _repeats(event, stored):
        stored = None
    return _among_known(log, event, now) or (
        None if stored and _reuses_id(event, stored) else stored
    )


def _among_known(log: Logbook, event: SessionEvent, now: float) -> Session | None:
    known = [*log.sessions.values(), *log.last.values()]
    if event.transaction is not None:
        named = (each for each in known if each.transaction == event.transaction)
        return next((each for each in named if not _reuses_id(event, each)), None)
    if event.start_key is not None:
        return next((each for each in known if _repeats(event, each)), None)
    if event.kind == "stop":
        return _stopped_by(event, log, known, now)
    number, stamp = log.outlet_named(event) or 0, event.stamp
    running, last = log.running.get(number), log.last.get(number)
    if running and stamp and 0 < (running.trace.start_stamp or 0) - stamp.at <= CLOSE_S:
        return last  # it was kept back
    may_be_last = last is not None and last.inferred and not last.trace.is_named
    is_overtaken = last and may_be_last and stamp and stamp.at < (last.ended_at or 0)
    return running or (last if is_overtaken else None)


def overtaken(log: Logbook, event: SessionEvent) -> Session | None:
    """The session that was adopted from readings which came before this start of it."""
    session = log.running.get(event.connector or 0)
    if not (session and session.trace.lacks_id and event.start_key and event.stamp):
        return None
    return session if event.stamp.at <= (session.trace.start_stamp or 0) else None


def _repeats(event: SessionEvent, session: Session) -> bool:
    if event.start_key != session.trace.start_key or session.ended_at is None:
        return event.start_key == session.trace.start_key
    # Two sessions can have the same key if the clock was never set, or the first took no time.
    instant = (
        not session.inferred and session.ended_at == session.started_at and not session.energy_wh
    )
    return plausible(event.stamp) and not instant


def _reuses_id(event: SessionEvent, session: Session) -> bool:
    """Ids must be unique, but a charger that counts them can lose its count."""
    if event.kind != "start" or event.transaction is None or session.ended_at is None:
        return False
    if event.stamp is None or not plausible(event.stamp) or session.trace.start_stamp is None:
        return False
    return event.stamp.at > session.trace.start_stamp


def _stopped_by(
    event: SessionEvent, log: Logbook, known: list[Session], now: float
) -> Session | None:
    """For a stop with no id. Ending the wrong session would free current that is in use."""
    if repeated := [each for each in known if each.trace.stop_said == said(event)]:
        return repeated[0]
    fitting = [each for each in known if _could_stop(event, each)]
    if event.tag and len(log.station.evses) > 1:
        nameless = [e for e in fitting if _is_read_without_id(e) and continues(log, e, event, now)]
        tagged = [each for each in fitting if each.tag == event.tag]
        # The same driver may have started again there, unheard.
        again = [e for e in nameless if any(e.connector == each.connector for each in tagged)]
        fitting = tagged + again or nameless
    for slack_wh in (JUMP_WH, 0):
        if _is_ambiguous(fitting):
            near = [each for each in fitting if continues(log, each, event, now, slack_wh)]
            fitting = near or fitting
    return None if _is_ambiguous(fitting) else max(fitting, key=lambda s: s.id, default=None)


def _is_read_without_id(session: Session) -> bool:
    """Then another car may have taken its place unseen, with another tag."""
    trace = session.trace
    return trace.lacks_id or (trace.was_read and not trace.is_named)


def _is_ambiguous(sessions: list[Session]) -> bool:
    return len({each.connector for each in sessions}) > 1


def continues(
    log: Logbook, session: Session, event: SessionEvent, now: float, slack_wh: float = 0
) -> bool:
    """Whether the message's register could be that session's, read a little later."""
    registers_wh = (event.register_wh, *(each.energy_wh for each in event.readings))
    register_wh = next((each for each in registers_wh if each is not None), None)
    most_wh = could_add_wh(log, session, event.stamp, now) + slack_wh
    return register_wh is not None and session.register.leads_to(register_wh, most_wh)


def said(stop: SessionEvent) -> str:
    return repr((stop.stamp and stop.stamp.at, stop.register_wh, stop.tag))


def _could_stop(event: SessionEvent, session: Session) -> bool:
    if session.ended_at is not None and not session.inferred:
        return False
    if session.inferred and session.tag and event.tag not in (None, session.tag):
        return False
    offsets = session.register.offsets_wh
    if event.stamp and plausible(event.stamp) and event.stamp.at < (session.trace.start_stamp or 0):
        # A clock can be set back, but no earlier session ended on a higher register.
        has_risen = bool(offsets) and (event.register_wh or 0) > offsets[0] + JITTER_WH
        return has_risen and event.tag is not None and event.tag == session.tag
    return event.register_wh is None or event.register_wh >= min(offsets, default=0) - JITTER_WH
