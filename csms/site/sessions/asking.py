"""What a 2.0.1 event means for the question to its charger: an answer, or a reason to ask."""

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
        entry.replan = True  # the next question may be waiting
        bay.told_at = entry.now  # even if it is of no use, asking again would bring the same
    is_known = session and session.connector and not session.trace.is_guessed
    return event if is_known or event.connector else replace(event, connector=asked)


def note(entry: Entry, event: SessionEvent, session: Session | None) -> None:
    """Call for a live event, once it has been entered."""
    log = entry.log
    if event.sequence is None or event.kind == "stop":
        return
    if session and (bay := log.bay_of(session)):
        is_sure = not session.trace.is_guessed and event.sequence >= session.trace.sequence
        if is_sure and event.plugged is not None:
            bay.told_at = entry.now
    elif not (event.asked_for or event.by_the_clock or event.plugged is False):
        log.question.stray_at = entry.now
        entry.replan |= log.question.is_supported
