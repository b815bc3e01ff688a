"""What a status says about a bay, and about the session in it."""

from csms.site.cars.car import HIGHEST_START_A, Car
from csms.site.events import (
    IN_SESSION,
    OUT_OF_ORDER,
    WITH_A_CAR,
    SessionEvent,
    Status,
    StatusChanged,
)
from csms.site.sessions import lifecycle
from csms.site.sessions.entry import Entry
from csms.site.sessions.logbook import TRIAL_S, Bay
from csms.site.sessions.session import Session
from csms.site.sessions.timekeeping import plausible

REOPEN_WITHIN_S = 300
_NOT_OCCUPIED = (*OUT_OF_ORDER, Status.AVAILABLE)


def handle(entry: Entry, event: StatusChanged) -> None:
    at, _ = entry.log.clock.read(event.stamp, entry.now)
    entry.log.clock.note_prompt(event.stamp, entry.now)
    if (bay := entry.log.bay(event.connector)) is None:
        return
    bay.mentioned = True
    session, last, status = bay.session, bay.last_session, event.status
    bay.note_plug(event.plug, status)
    if session and _is_about_something_else(event, session):
        return
    if not (session and session.plug) and _car_is_on_another_plug(bay, event):
        return
    was_available, was_blocked = bay.status is Status.AVAILABLE, bay.is_blocked
    if status is Status.AVAILABLE and bay.status in WITH_A_CAR and not bay.served:
        entry.log.forget_tag(bay)  # its car has left with no session to use it up
        entry.changed.append(entry.log)
    note(entry, bay, status)
    if session is None:
        if status is Status.CHARGING and last and _may_go_on(bay, last, at, was_available):
            # Without a link, another car's Preparing goes unheard.
            was_linked = (entry.log.presence.seen_at or 0) <= (last.ended_at or 0)
            lifecycle.reopen(entry, bay, last, was_available, is_sure=was_linked)
    elif status is Status.AVAILABLE and _is_empty(entry, bay, session):
        lifecycle.end(entry, session, at, "NoStop")
        is_untried = session.car.limit_a < HIGHEST_START_A and session.car.idle_at is None
        has_gone = session.trace.unplugged or session.profile.names_nothing
        has_gone |= session.trace.booted and not entry.log.station.quirks.trust_available
        has_gone |= _is_no_longer_read(entry, session)
        has_gone |= was_blocked and session.trace.was_read  # or its next reading will say so
        if is_untried and not has_gone:
            bay.lives_until = entry.now + TRIAL_S  # some say that of a paused car
    elif status in (Status.PREPARING, Status.UNAVAILABLE) and session.trace.booted:
        lifecycle.end(entry, session, at, "Reboot")
        lifecycle.carry_over(bay, session, entry.now)
    if status is Status.PREPARING:
        bay.lives_until = bay.stray_until = 0
    if status is Status.AVAILABLE and bay.session is None:
        if bay.pending and bay.pending.tag is not None:
            bay.pending = None
        entry.changed += [bay] * bay.served
        bay.served = False
        entry.witnesses[bay].emptied()


def _is_empty(entry: Entry, bay: Bay, session: Session) -> bool:
    """Whether Available means that its car has gone. Some chargers say it of a paused one."""
    log, car = entry.log, session.car
    if log.station.quirks.trust_available or session.trace.unplugged:
        return True
    is_silent = log.has_no_queue(entry.now) and entry.now > session.trace.heard_at + log.late_s
    had_an_offer = car.idle_at is not None or entry.witnesses[bay].takes_no_limit()
    own = session.profile
    is_refused = own.accepted_at > 0 and own.was_refused and own.failures > 2
    is_over = session.trace.booted or had_an_offer or (is_refused and session.trace.was_read)
    return is_silent and (is_over or _is_no_longer_read(entry, session))


def _is_no_longer_read(entry: Entry, session: Session) -> bool:
    """Some chargers send no readings during a pause, but this one did."""
    return session.trace.is_read_paused and entry.now > session.trace.heard_at + entry.log.overdue_s


def follow(entry: Entry, bay: Bay, session: Session, event: SessionEvent) -> None:
    """What a 2.0.1 transaction says of its car. A fault is the connector's to take back.

    It says each state once, and perhaps before its outlet is known.
    """
    trace, number = session.trace, bay.outlet.number
    status, trace.state_on = trace.state if trace.state_on != number else None, number
    if bay.status in OUT_OF_ORDER and event.status is not Status.CHARGING:
        return
    if status is not None:
        note(entry, bay, status)
    elif event.plugged is False and _had_its_car(bay):
        note(entry, bay, Status.FINISHING)
        entry.log.station.learn(outlives_cable=True)
        session.car.may_be_another()
    elif event.plugged is False and _was_adopted_empty(bay):
        note(entry, bay, Status.FINISHING)
    elif event.plugged and bay.status is Status.FINISHING:
        note(entry, bay, Status.PREPARING)
        session.car = Car()  # it may be another


def _had_its_car(bay: Bay) -> bool:
    """Idle also comes before the cable does, where the tag is shown first."""
    session = bay.session
    was_paused = bay.status is Status.AVAILABLE and session and session.trace.ready_at is not None
    return bay.status in IN_SESSION or bool(was_paused)


def _was_adopted_empty(bay: Bay) -> bool:
    """Nothing says that a car is still to come, as a tag would."""
    session = bay.session
    return bool(session and session.tag is None and bay.status is Status.AVAILABLE)


def note(entry: Entry, bay: Bay, status: Status) -> None:
    session = bay.session
    if session and status in IN_SESSION:
        session.trace.booted = False
    # 2.0.1 says Occupied for the whole stay, which is no news during a session.
    is_no_news = session and status is Status.OCCUPIED and bay.status not in _NOT_OCCUPIED
    if status is bay.status or is_no_news:
        if session and status is Status.PAUSED_BY_CAR and session.car.suspended_at is None:
            session.car.suspend(entry.now)  # it had been given the benefit of the doubt
            entry.replan = True
        return
    was_blocked = bay.is_blocked
    before, bay.status, bay.status_at = bay.status, status, entry.now
    if session and (status is Status.CHARGING or (was_blocked and not bay.is_blocked)):
        session.car.resume()
    if session and bay.is_said_to_take_nothing:
        session.car.suspend(entry.now)
    elif session:
        session.car.excuse()
    elif bay.waiting_car and status is Status.CHARGING:
        bay.waiting_car.resume()
    elif bay.waiting_car and (before, status) == (Status.PREPARING, Status.PAUSED_BY_CHARGER):
        bay.waiting_car = None  # what took no offer so far may have been a cable with no car
    elif bay.waiting_car:
        bay.waiting_car.suspend(entry.now)
    entry.witnesses[bay].changed_status(before)
    entry.touch(bay)


def _may_go_on(bay: Bay, last: Session, at: float, was_available: bool) -> bool:
    """Another car would have been Preparing first."""
    since_s = at - (last.ended_at or 0)
    was_a_pause = last.stop_reason == "NoStop" and was_available and since_s >= 0
    survived = (last.stop_reason == "Reboot" or was_a_pause) and since_s < REOPEN_WITHIN_S
    return last.inferred and (survived or at < bay.lives_until)


def _car_is_on_another_plug(bay: Bay, event: StatusChanged) -> bool:
    """The last one has left only when its own plug is Available. A fault may hide it."""
    if not event.plug:
        return False
    if bay.occupied_plug:
        return bay.occupied_plug != event.plug
    last = bay.last_session
    if (
        bay.session
        or event.status is not Status.AVAILABLE
        or not (bay.served and last and last.plug)
    ):
        return False
    return bay.plugs.get(last.plug) is not Status.AVAILABLE


def _is_about_something_else(event: StatusChanged, session: Session) -> bool:
    """Another plug on the same supply, or the time before the session."""
    if event.plug and session.plug and event.plug != session.plug:
        return True
    if event.stamp is None or not plausible(event.stamp) or session.trace.booted:
        return False
    return event.status is Status.AVAILABLE and event.stamp.at < (session.trace.start_stamp or 0)
