"""Guessing the outlet of a transaction that names none, and finding a guess to be wrong."""

from csms.site.events import IN_SESSION, WITH_A_CAR, SessionEvent, Status
from csms.site.sessions import lifecycle
from csms.site.sessions.energy import shows_current
from csms.site.sessions.entry import Entry
from csms.site.sessions.logbook import Bay, Logbook
from csms.site.sessions.matching import bay_named, continues
from csms.site.sessions.session import Session
from csms.site.sessions.timekeeping import CLOSE_S


def guess_bay(entry: Entry, session: Session, event: SessionEvent) -> Bay | None:
    log = entry.log
    bays = [
        bay
        for number, bay in log.bays.items()
        if number not in session.trace.not_on and not _runs_beside(bay.session, session)
    ]
    has_car = shows_a_car(log, event)
    goes_on = event.kind != "start" and event.plugged is not False
    if len(bays) == 1:
        rival = bays[0].session
        follows = rival and goes_on and event.readings
        is_empty = bays[0].status is Status.AVAILABLE and event.kind != "start"
        may_be_paused = not log.station.quirks.trust_available and session.trace.has_its_car
        is_empty &= not (session.trace.not_on or may_be_paused) or event.plugged is False
        return bays[0] if has_car or follows or not (rival or is_empty) else None
    free = [each for each in bays if each.session is None and each.status in WITH_A_CAR]
    by_meter = [
        each
        for each in bays
        if (last := each.session or each.last_session)
        and (each.session is None or goes_on or each.session.trace.booted)
        and continues(log, last, event, entry.now)
        # Where samples count from zero, every new id continues a session that has had nothing.
        and not (_is_kept_off(each, entry.now) and shows_current(each, event))
    ]
    if len(by_meter) == 1:
        return by_meter[0]
    taken = [each for each in bays if each.session or each in free]
    is_sure = log.station.quirks.trust_available and not any(_just_left(b, entry.now) for b in bays)
    if len(taken) == 1 and goes_on and has_car and is_sure:
        # A car that has just been plugged in is not the one that is charging there.
        is_another = event.plugged and event.status is None and taken[0].status in IN_SESSION
        return None if is_another and taken[0].session else taken[0]
    silent = [each for each in bays if each.session and _fell_silent(entry, each.session, session)]
    is_a_reading = event.readings or not (event.status or event.by_the_clock)
    if len(silent) == 1 and goes_on and is_a_reading and not free:
        return silent[0]
    is_alone = all(each is session for each in log.unplaced)
    return free[0] if len(free) == 1 and is_alone and event.plugged is not False else None


def move_by_current(entry: Entry, session: Session, event: SessionEvent, at: float) -> None:
    """A session that was placed by a guess is where the limit allows what it draws."""
    log, bay = entry.log, entry.log.bay_of(session)
    if bay is None or event.connector or not is_only_guessed(log, session):
        return
    fitting = [
        each
        for number, each in log.bays.items()
        if number not in session.trace.not_on
        and (each.session is None or is_only_guessed(log, each.session))
        and entry.witnesses[each].could_give(event.readings, at, entry.now)
    ]
    if len(fitting) == 1 and (right := fitting[0]) is not bay and right.status in WITH_A_CAR:
        rule_out(entry, bay, session)
        if rival := right.session:
            lifecycle.unseat(entry, right, rival)
            lifecycle.seat(entry, bay, rival)
        lifecycle.seat(entry, right, session)


def goes_on_from_another(entry: Entry, session: Session, event: SessionEvent) -> bool:
    """It was placed by a guess, and its register is that of a session that has fallen silent."""
    log = entry.log
    if event.connector or session.register.start_known or not is_only_guessed(log, session):
        return False
    return any(
        _fell_silent(entry, other, session) and continues(log, other, event, entry.now)
        for number, bay in log.bays.items()
        if (other := bay.session) and other is not session and number not in session.trace.not_on
    )


def rule_out(entry: Entry, bay: Bay, session: Session) -> None:
    session.trace.not_on += (bay.outlet.number,)
    lifecycle.unseat(entry, bay, session)


def may_be_misplaced(log: Logbook, session: Session) -> bool:
    """It was placed by a guess, and another outlet is left."""
    return session.trace.is_guessed and len(session.trace.not_on) + 1 < len(log.bays)


def is_only_guessed(log: Logbook, session: Session) -> bool:
    """A limit that was accepted for it there would bear the guess out."""
    return may_be_misplaced(log, session) and not session.profile.accepted_at


def shows_a_car(log: Logbook, event: SessionEvent) -> bool:
    return bool(event.plugged) or shows_current(bay_named(log, event) or log.bays[1], event)


def _is_kept_off(bay: Bay, now: float) -> bool:
    """Its session has been paused for longer than a reading can be late."""
    is_paused = bay.session and bay.status is Status.PAUSED_BY_CHARGER
    return bool(is_paused and bay.car and not bay.car.limit_a and now > bay.status_at + CLOSE_S)


def _runs_beside(other: Session | None, session: Session) -> bool:
    """Whether it has been read since that one began, so that one is not its new id."""
    read_at, began_at = other and other.trace.read_stamp, session.trace.start_stamp
    return bool(read_at and began_at and read_at > began_at)


def _fell_silent(entry: Entry, other: Session, session: Session) -> bool:
    """Whether it has missed a reading since that session was first heard of."""
    due_at = other.trace.heard_at + entry.log.late_s
    is_late = entry.now > due_at and entry.log.has_no_queue(entry.now)
    return other.trace.heard_at < session.started_at and is_late


def _just_left(bay: Bay, now: float) -> bool:
    last = bay.last_session
    return bool(not bay.session and last and last.inferred and now < (last.ended_at or 0) + CLOSE_S)
