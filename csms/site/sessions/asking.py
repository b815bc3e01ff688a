"""What an event means for the question to its charger: an answer, or a reason to ask."""

from dataclasses import replace

from csms.site.events import SessionEvent
from csms.site.sessions.entry import Entry
from csms.site.sessions.session import Session


def as_answer(entry: Entry, event: SessionEvent, session: Session | None) -> SessionEvent:
    """An event that was asked for is about the outlet in question, unless it is a repeat."""
    if session and (event.sequence or 0) <= session.trace.sequence:
        return event
    asked = entry.log.question.close(entry.now)
    if bay := entry.log.bays.get(asked or 0):
        entry.log.question.was_answered = True
        entry.replan = True  # the next question may be waiting
        bay.told_at = entry.now  # even if it is of no use, asking again would bring the same
    is_known = session and session.connector and not session.trace.is_guessed
    return event if is_known or event.connector else replace(event, connector=asked)


def note(entry: Entry, event: SessionEvent, session: Session | None) -> None:
    """Call once it has been entered. One that has a session must be live."""
    log = entry.log
    if session and (bay := log.bay_of(session)):
        trace = session.trace
        is_sure = not trace.is_guessed and (event.sequence or 0) >= trace.sequence
        if is_sure and event.plugged is not None:
            bay.told_at = entry.now
    elif _is_stray(event, session):
        log.question.stray_at, entry.replan = entry.now, True


def _is_stray(event: SessionEvent, session: Session | None) -> bool:
    """Whether it may be about a car that no outlet is known to have."""
    if event.kind == "stop" or event.asked_for or event.by_the_clock or event.plugged is False:
        return False
    is_unheard_of = session is None and (event.transaction is not None or event.has_bad_id)
    return event.sequence is not None or is_unheard_of
