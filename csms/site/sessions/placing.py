"""Whether a transaction has a car, and in which bay, when its messages do not say."""

from csms.site.events import IN_SESSION, WITH_A_CAR, SessionEvent, Status
from csms.site.sessions import lifecycle
from csms.site.sessions.energy import shows_current
from csms.site.sessions.entry import Entry
from csms.site.sessions.logbook import Bay, Logbook
from csms.site.sessions.matching import bay_named, continues
from csms.site.sessions.session import Session
from csms.site.sessions.timekeeping import CLOSE_S

SILENT_S = 900  # a transaction with no outlet is ended after this long without a word
TRAILING_S = 30  # readings may trail the end of a session by this much


def can_open(log: Logbook, event: SessionEvent, at: float) -> bool:
    """A transaction that we never saw start is adopted, or its car would go unsteered.

    But idle chargers name transactions too, so there must be a sign of a car.
    """
    if event.kind == "start" or event.transaction is None:
        return event.kind == "start"
    if event.kind == "stop":
        return event.sequence is not None or any(r.begin_wh is not None for r in event.readings)
    bay = bay_named(log, event)
    says_little = _is_by_the_clock(event) or not (event.readings or event.plugged or event.tag)
    if bay and bay.session and says_little:
        return False
    if event.tag or _shows_a_car(log, event) or (event.offline and not says_little):
        return True
    if event.plugged is False or says_little:
        is_charging = bay is not None and bay.status in IN_SESSION and at > bay.status_at + 1
        return is_charging and event.plugged is None
    bays = [bay] if bay else log.bays.values()
    return any(each.status is None or each.status in WITH_A_CAR for each in bays)


def _is_by_the_clock(event: SessionEvent) -> bool:
    return bool(event.readings) and all(each.by_the_clock for each in event.readings)


def _shows_a_car(log: Logbook, event: SessionEvent) -> bool:
    return bool(event.plugged) or shows_current(bay_named(log, event) or log.bays[1], event)


def place(entry: Entry, session: Session, event: SessionEvent, at: float) -> None:
    """Put the session in its bay, once that is known."""
    log = entry.log
    session.plug = session.plug or event.plug
    if event.sequence is not None and event.connector not in (None, session.connector):
        lifecycle.vacate(entry, session)  # it was put there on a guess
        session.connector = None
    if event.connector or not session.connector:
        session.trace.is_guessed = not event.connector and len(log.bays) > 1
    session.connector = session.connector or event.connector
    bay = log.bay(session.connector) if session.connector else _guess_bay(entry, session, event)
    if bay is None:
        for oldest in log.unplaced[: -len(log.bays)]:
            lifecycle.end(entry, oldest, min(oldest.trace.heard_at, at), "NoOutlet")
        for other in log.sessions.values():
            if other.trace.heard_at < session.started_at and session.ended_at is None:
                other.profile.doubt()  # if this is its new id, its profile will be refused
                entry.replan = True
    elif session.ended_at is not None:
        _revive(entry, bay, session, event, at)
    elif bay.session is not session:
        _take_over(entry, bay, session, event, at)


def place_at_its_end(entry: Entry, session: Session, event: SessionEvent, at: float) -> None:
    """Its stop is all that was heard of it, and may call for a restart."""
    log = entry.log
    if (bay := log.bays.get(session.connector or 0)) and bay.session is None:
        lifecycle.seat(entry, bay, session)
        return
    renamed = [
        each
        for each in ([bay] if bay else log.bays.values())
        if each.session and continues(log, each.session, event, entry.now)
    ]
    if len(renamed) == 1 and event.sequence is not None and not session.register.start_known:
        _take_over(entry, renamed[0], session, event, at)


def disown(entry: Entry, bay: Bay, session: Session) -> None:
    """Its charger keeps saying that this outlet has no such transaction."""
    log, trace = entry.log, session.trace
    if session.profile.accepted_at:
        lifecycle.end(entry, session, entry.now, lifecycle.DISOWNED)
        heirs = [each for each in log.unplaced if each.started_at > trace.heard_at]
        if len(heirs) == 1 and not heirs[0].register.start_known and bay.status in WITH_A_CAR:
            _inherit(entry, bay, heirs[0], session)
            lifecycle.seat(entry, bay, heirs[0])
        elif bay.status in IN_SESSION and bay.occupied_plug:  # which was about that session
            bay.status, bay.status_at = Status.OCCUPIED, entry.now
    elif _may_be_misplaced(log, session):
        _move_on(entry, bay, session)


def _may_be_misplaced(log: Logbook, session: Session) -> bool:
    """It was placed by a guess, and another outlet is left."""
    return session.trace.is_guessed and len(session.trace.not_on) + 1 < len(log.bays)


def _move_on(entry: Entry, bay: Bay, session: Session) -> None:
    session.trace.not_on += (bay.outlet.number,)
    lifecycle.unseat(entry, bay, session)


def _guess_bay(entry: Entry, session: Session, event: SessionEvent) -> Bay | None:
    log = entry.log
    bays = [bay for number, bay in log.bays.items() if number not in session.trace.not_on]
    has_car = _shows_a_car(log, event)
    goes_on = event.kind != "start" and event.plugged is not False
    if len(bays) == 1:
        rival = bays[0].session
        follows = rival and goes_on and event.readings
        is_empty = bays[0].status is Status.AVAILABLE and event.kind != "start"
        return bays[0] if has_car or follows or not (rival or is_empty) else None
    free = [each for each in bays if each.session is None and each.status in WITH_A_CAR]
    by_meter = [
        each
        for each in bays
        if (last := each.session or each.last_session)
        and (each.session is None or goes_on)
        and continues(log, last, event, entry.now)
    ]
    if len(by_meter) == 1:
        return by_meter[0]
    taken = [each for each in bays if each.session or each in free]
    is_sure = log.station.quirks.trust_available and not any(_just_left(b, entry.now) for b in bays)
    if len(taken) == 1 and goes_on and has_car and is_sure:
        return taken[0]
    silent = [each for each in bays if each.session and _fell_silent(entry, each.session, session)]
    if len(silent) == 1 and goes_on and event.readings and not free:
        return silent[0]
    is_alone = all(each is session for each in log.unplaced)
    return free[0] if len(free) == 1 and is_alone and event.plugged is not False else None


def _fell_silent(entry: Entry, other: Session, session: Session) -> bool:
    """Whether it has missed a reading since that session was first heard of."""
    due_at = other.trace.heard_at + entry.log.station.site.meter_interval_s + TRAILING_S
    return other.trace.heard_at < session.started_at and entry.now > due_at


def _just_left(bay: Bay, now: float) -> bool:
    last = bay.last_session
    return bool(not bay.session and last and last.inferred and now < (last.ended_at or 0) + CLOSE_S)


def _revive(entry: Entry, bay: Bay, session: Session, event: SessionEvent, at: float) -> None:
    """Take back an end that was our guess, if the message proves it wrong."""
    ended_at = session.ended_at or 0
    is_old = event.sequence is not None and event.sequence < session.trace.sequence
    if not session.inferred or event.offline or at < ended_at or is_old:
        return
    if rival := bay.session:
        if (
            bay.last_session is session
            and event.plugged is not False
            and at > ended_at
            and _may_be_misplaced(entry.log, rival)
        ):
            _move_on(entry, bay, rival)
            lifecycle.reopen(entry, bay, session, was_available=False)
        return
    is_closed = session.stop_reason == lifecycle.CLOSED
    says_so = event.plugged and not is_closed and (at > ended_at or not event.readings)
    if says_so or (at > ended_at and shows_current(bay, event)):
        lifecycle.reopen(entry, bay, session, bay.status is Status.AVAILABLE)
    elif bay.last_session is session and not is_closed and _is_still_read(session, event, at):
        # Some say Available of a paused car. Only an offer of current can tell.
        bay.lives_until = entry.now + entry.log.overdue_s
        entry.touch(bay)


def _is_still_read(session: Session, event: SessionEvent, at: float) -> bool:
    says_nothing = event.plugged is None and not session.trace.unplugged
    is_late = at > (session.ended_at or 0) + TRAILING_S
    return says_nothing and is_late and not _is_by_the_clock(event)


def _take_over(entry: Entry, bay: Bay, session: Session, event: SessionEvent, at: float) -> None:
    rival, last = bay.session, bay.last_session
    if rival and _is_older(session, rival, event):
        lifecycle.end(entry, session, rival.started_at, "NoStop")
        return
    before = rival or (last if last and last.stop_reason == lifecycle.DISOWNED else None)
    if before and event.kind != "start":
        _inherit(entry, bay, session, before)
    if rival:
        lifecycle.end(entry, rival, at, "NoStop")
    lifecycle.seat(entry, bay, session)


def _inherit(entry: Entry, bay: Bay, session: Session, before: Session) -> None:
    is_soon = entry.now < before.trace.heard_at + entry.log.overdue_s  # so no other car has come
    if is_soon and session.tag in (None, before.tag):
        lifecycle.succeed(bay, session, before, entry.now)


def _is_older(session: Session, rival: Session, event: SessionEvent) -> bool:
    """Whether a start is history that arrives after its successor."""
    stamp = session.trace.start_stamp
    if stamp is None or stamp >= (rival.trace.start_stamp or 0):
        return False
    starts_wh = session.register.offsets_wh[:1], rival.register.offsets_wh[:1]
    return event.offline or event.kind != "start" or starts_wh[0] < starts_wh[1]


def end_silent(entry: Entry) -> float:
    """End the transactions that have no outlet and have gone quiet. Returns when to look again."""
    ends = {each: each.trace.heard_at + SILENT_S for each in entry.log.unplaced}
    for session, at in ends.items():
        if entry.now >= at:
            lifecycle.end(entry, session, session.trace.heard_at, "NoOutlet")
    return min((at for at in ends.values() if at > entry.now), default=float("inf"))
