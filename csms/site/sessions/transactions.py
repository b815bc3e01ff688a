"""Keeping sessions true to what happened, from messages that repeat, lag or never come."""

from dataclasses import replace
from math import inf
from typing import NamedTuple

from csms.site.cars.car import Car
from csms.site.events import IN_SESSION, OUT_OF_ORDER, SessionEvent, Status
from csms.site.sessions import asking, energy, guessing, lifecycle, matching, placing, statuses
from csms.site.sessions.entry import Entry
from csms.site.sessions.logbook import Bay, Logbook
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
    taken_at, live = (
        log.clock.taken_at(event.stamp, at, now),
        not event.offline and age_s <= CLOSE_S,
    )
    if (readings := log.places.sift(event.readings, len(log.bays))) is not event.readings:
        event = replace(event, readings=readings)
    if before := placing.replaced(log, event):
        lifecycle.end(entry, before, before.trace.heard_at, "NoStop")
    session = matching.find(log, event, now, history.ended)
    if session is None and (session := matching.overtaken(log, event)):
        lifecycle.start_late(session, event)
    if event.asked_for and live:
        event = asking.as_answer(entry, event, session)
    if session is None:
        event = placing.with_its_last_word(log, event)
        if not placing.can_open(log, event, taken_at):
            # Current with no session, as in free-vend mode, loads the circuit all the same.
            bay = log.bays.get(event.connector or 0)
            if event.kind == "update" and bay and bay.status in IN_SESSION:
                _report(entry, bay, event, taken_at, live)
            elif not event.offline:
                asking.note(entry, event, None)  # even a late one may be all that is heard of a car
                if live:
                    placing.note_stray(entry, event)
            return None
        session = lifecycle.begin(entry, event, history.unused_id, at)
    elif event.kind == "start" and session.ended_at is None:
        session.profile.doubt()
        entry.replan = True

    trace = session.trace
    trace.heard_at = now
    trace.is_named |= event.kind == "update" and event.transaction is not None
    if event.kind == "start":
        session.started_at = min(session.started_at, at)
        if session.ended_at is None:
            session.steer_from = now + ANSWER_S  # or sooner, once it is answered
    elif now < min(session.steer_from, trace.queue_ends_by) and now - at > QUEUE_GAP_S:
        session.steer_from = max(session.steer_from, now + QUEUE_GAP_S)
    entry.durable |= event.kind != "update" or session.ended_at is not None
    # A tag says who pays. If it comes again, storing it may have failed the first time.
    is_repeat = event.sequence is not None and event.sequence <= trace.sequence
    entry.durable |= bool(event.tag) and (session.tag != event.tag or is_repeat)
    # Another tag in mid-session is someone trying to stop it.
    if event.tag and event.kind != "stop" and (session.refused or session.tag is None):
        if event.accepted and event.kind != "start":
            session.accepted_at = now if live else at
        entry.replan |= session.refused == event.accepted
        session.tag, session.refused = event.tag, not event.accepted
    if live and event.kind == "update":
        guessing.move_by_current(entry, session, event, taken_at)
    is_after_end = _may_be_the_next_cars(log, session, event, taken_at)
    flow = None if is_after_end else energy.count(entry, session, event, taken_at)
    bay = log.bay_of(session)
    if flow and bay and entry.witnesses[bay].flowed(flow, live, now):
        entry.touch(bay, log)

    if event.kind == "stop":
        if live and session.ended_at is None and bay is None:
            placing.place_at_its_end(entry, session, event, at)
        lifecycle.stop(entry, session, event, at)
    else:
        placing.place(entry, session, event, at)
        if is_after_end and session.ended_at is None:
            energy.count(entry, session, event, taken_at)
        in_order = event.sequence is None or event.sequence >= trace.sequence
        if in_order and event.plugged is not None:
            trace.state, trace.state_on = event.status, None
        if bay := log.bay_of(session):
            if in_order and (live or bay.status not in OUT_OF_ORDER):
                statuses.follow(entry, bay, session, event)
            _report(entry, bay, event, taken_at, live and in_order)
            trace.is_read_paused |= live and _is_read_paused(bay, session, event, taken_at)
        elif live and session.connector is None and not trace.unplugged:
            placing.note_stray(entry, event, session)
        if trace.ready_at is None and _is_ready(session, event):
            trace.ready_at = session.started_at if event.sequence is None else at
            entry.touch(session)
    if event.plugged is not None and (event.sequence or 0) >= trace.sequence:
        entry.changed += [session] * (trace.unplugged == event.plugged)
        trace.unplugged = not event.plugged
    if bay is None and (event.plugged is False or event.kind == "stop"):
        placing.end_trials(entry, session)
    if event.status is None and (event.sequence or 0) > trace.sequence + 1:
        trace.gap_at = now
        session.car = Car() if session.car.spreads_watts else session.car  # it may be another
        entry.replan = True
    trace.sequence = max(trace.sequence, -1 if event.sequence is None else event.sequence)
    if live:
        asking.note(entry, event, session)
    if entry.durable or entry.replan or event.tag:
        entry.changed.append(session)
    return session


def _may_be_the_next_cars(log: Logbook, session: Session, event: SessionEvent, at: float) -> bool:
    """Of a reading from after its session's end, unless it reopens the session."""
    is_earlier = event.sequence is not None and event.sequence < session.trace.sequence
    is_earlier |= energy.is_overtaken(log, session, event, at)
    if event.kind != "update" or is_earlier or at <= (session.ended_at or inf) + CLOSE_S:
        return False
    bay = log.bays.get(session.connector or 0)
    is_last = bay is not None and bay.last_session is session and bay.status is Status.AVAILABLE
    return not (is_last and session.inferred and session.trace.unplugged)


def _is_read_paused(bay: Bay, session: Session, event: SessionEvent, at: float) -> bool:
    """Only a periodic reading promises another."""
    is_periodic = event.kind == "update" and not (event.asked_for or event.tag or event.status)
    is_paused = bay.status is Status.AVAILABLE and session.started_at < bay.status_at < at - CLOSE_S
    return is_periodic and is_paused and bool(event.readings)


def _is_ready(session: Session, event: SessionEvent) -> bool:
    """A 2.0.1 transaction may start before the tag or before the cable, and a 1.6 one cannot."""
    if event.sequence is None or event.status in IN_SESSION:
        return True
    return session.tag is not None and event.plugged is not False


def answered(session: Session, now: float) -> None:
    """The charger has been told that its start is stored."""
    queued = now - session.started_at > CLOSE_S
    session.steer_from = now + (QUEUE_GAP_S if queued else 0)


def _report(entry: Entry, bay: Bay, event: SessionEvent, at: float, live: bool) -> None:
    if entry.witnesses[bay].reported(event.readings, at, live, entry.now):
        entry.touch(bay, entry.log)
