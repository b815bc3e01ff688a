"""Keeping sessions true to what happened, from messages that repeat, lag or never come."""

from collections.abc import Mapping
from dataclasses import replace
from math import inf
from typing import NamedTuple

from csms.site.events import IN_SESSION, SessionEvent
from csms.site.transactions import energy, lifecycle, matching, placing
from csms.site.transactions.energy import Flow
from csms.site.transactions.entry import Entry
from csms.site.transactions.logbook import Logbook
from csms.site.transactions.placing import Reported
from csms.site.transactions.session import Session
from csms.site.transactions.timekeeping import CLOSE_S


class History(NamedTuple):
    """What the store adds to an event that names no session in memory."""

    ended: Session | None = None  # the session that it names after all
    unused_id: int = 0  # for a new one


class Report(NamedTuple):
    """An event once it has been entered."""

    event: SessionEvent  # with only the readings that speak of the outlet
    session: Session | None
    taken_at: float
    live: bool  # it did not wait in a queue
    in_order: bool = True
    flow: Flow | None = None


def enter(
    entry: Entry, event: SessionEvent, history: History, outlets: Mapping[int, Reported]
) -> Report:
    log, now = entry.log, entry.now
    at, age_s = log.clock.read(event.stamp, now)
    taken_at = log.clock.taken_at(event.stamp, at, now)
    live = not event.offline and age_s <= CLOSE_S
    if (readings := log.places.sift(event.readings, len(outlets))) is not event.readings:
        event = replace(event, readings=readings)
    if before := placing.replaced(log, event):
        lifecycle.end(entry, before, before.trace.heard_at, "NoStop")
        before.register.final = True  # a stop with no id is now the next car's
    session = matching.find(log, event, now, history.ended)
    if session is None and (session := matching.overtaken(log, event)):
        lifecycle.start_late(session, event)
    if session is None:
        if not placing.can_open(log, event, outlets, taken_at):
            return Report(event, None, taken_at, live)
        session = lifecycle.begin(entry, event, history.unused_id, at)

    trace = session.trace
    in_order = event.sequence is None or event.sequence >= trace.sequence
    trace.heard_at = now
    was_named = trace.is_named
    trace.is_named |= event.kind == "update" and event.transaction is not None
    if event.kind == "start":
        session.started_at = min(session.started_at, at)
    entry.durable |= event.kind != "update" or session.ended_at is not None
    if event.tag:
        _note_tag(entry, session, event, now if live else at)
    is_after_end = _may_be_the_next_cars(log, session, event, taken_at)
    flow = None if is_after_end else energy.count(entry, session, event, taken_at)
    if event.kind == "stop":
        session.connector = session.connector or log.outlet_named(event)
        lifecycle.stop(entry, session, event, at)
    else:
        placing.place(entry, session, event, at)
        if trace.ready_at is None and _is_ready(session, event):
            trace.ready_at = session.started_at if event.sequence is None else at
            entry.replan = True
    if in_order and event.plugged is not None:
        entry.replan |= trace.unplugged == event.plugged
        trace.unplugged = not event.plugged
        trace.booted &= event.status not in IN_SESSION
    trace.sequence = max(trace.sequence, -1 if event.sequence is None else event.sequence)
    if entry.durable or entry.replan or event.tag or trace.is_named != was_named:
        entry.changed.append(session)
    return Report(event, session, taken_at, live, in_order, flow)


def _note_tag(entry: Entry, session: Session, event: SessionEvent, at: float) -> None:
    """A tag says who pays. If it comes again, storing it may have failed the first time."""
    is_repeat = event.sequence is not None and event.sequence <= session.trace.sequence
    entry.durable |= session.tag != event.tag or is_repeat
    # Another tag in mid-session is someone trying to stop it.
    if event.kind != "stop" and (session.refused or session.tag is None):
        if event.accepted and event.kind != "start":
            session.accepted_at = at
        entry.replan |= session.refused == event.accepted
        session.tag, session.refused = event.tag, not event.accepted


def _may_be_the_next_cars(log: Logbook, session: Session, event: SessionEvent, at: float) -> bool:
    """A reading from after its session's end is not billed, unless its number puts it inside."""
    if event.kind != "update" or at <= (session.ended_at or inf) + CLOSE_S:
        return False
    if event.sequence is not None:
        return event.sequence >= session.trace.sequence and not session.inferred
    return not energy.is_overtaken(log, session, event, at)


def _is_ready(session: Session, event: SessionEvent) -> bool:
    """A 2.0.1 transaction may start before the tag or before the cable, and a 1.6 one cannot."""
    if event.sequence is None or event.status in IN_SESSION:
        return True
    return session.tag is not None and event.plugged is not False
