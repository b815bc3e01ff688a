"""Keeping sessions true to what happened, from messages that repeat, lag or never come."""

from typing import NamedTuple

from csms.site.events import IN_SESSION, SessionEvent
from csms.site.sessions import energy, lifecycle, matching, statuses
from csms.site.sessions.entry import Entry
from csms.site.sessions.logbook import Bay
from csms.site.sessions.session import Session
from csms.site.sessions.timekeeping import CLOSE_S, QUEUE_GAP_S

ANSWER_S = 30


class History(NamedTuple):
    """What the store adds to an event that names no session in memory."""

    ended: Session | None = None  # the session that it names after all
    unused_id: int = 0  # for a new one


def handle(entry: Entry, event: SessionEvent, history: History) -> Session | None:
    log, now = entry.log, entry.now
    at, age_s = log.clock.read(event.stamp, now)
    live = not event.offline and age_s <= CLOSE_S
    if (session := matching.find(log, event, history.ended)) is None:
        if not lifecycle.can_open(event):
            # Current with no session, as in free-vend mode, loads the circuit all the same.
            bay = log.bays.get(event.connector or 0)
            if event.kind == "update" and bay and bay.status in IN_SESSION:
                _follow(entry, bay, event, at, live)
            return None
        session = lifecycle.begin(entry, event, history.unused_id, at)
    elif event.kind == "start" and session.ended_at is None:
        session.profile.doubt()
        entry.replan = True

    if event.kind == "start":
        session.started_at = min(session.started_at, at)
        if session.ended_at is None:
            session.steer_from = now + ANSWER_S  # or sooner, once it is answered
    elif session.steer_from > now:
        session.steer_from = max(session.steer_from, now + QUEUE_GAP_S)
    entry.durable |= event.kind != "update" or session.ended_at is not None
    # Another tag in mid-session is someone trying to stop it.
    if event.tag and event.kind != "stop" and (session.refused or session.tag is None):
        if event.accepted and event.kind != "start":
            session.accepted_at = now if live else at
        entry.replan |= session.refused == event.accepted
        session.tag, session.refused = event.tag, not event.accepted
    energy.count(entry, session, event)

    trace = session.trace
    if event.kind == "stop":
        lifecycle.stop(entry, session, event, at)
    else:
        lifecycle.place(entry, session, event, at)
        in_order = event.sequence is None or event.sequence >= trace.sequence
        if bay := log.bay_of(session):
            _follow(entry, bay, event, at, live and in_order)
    trace.sequence = max(trace.sequence, -1 if event.sequence is None else event.sequence)
    if entry.durable or entry.replan or event.tag:
        entry.changed.append(session)
    return session


def answered(session: Session, now: float) -> None:
    """The charger has been told that its start is stored."""
    queued = now - session.started_at > CLOSE_S
    session.steer_from = now + (QUEUE_GAP_S if queued else 0)


def _follow(entry: Entry, bay: Bay, event: SessionEvent, at: float, live: bool) -> None:
    if event.status is not None and live:
        statuses.note(entry, bay, event.status)
    if entry.witnesses[bay].reported(event.readings, at, live, entry.now):
        entry.touch(bay, entry.log)
