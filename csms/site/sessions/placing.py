"""Whether a transaction has a car, and in which bay, when its messages do not say."""

from dataclasses import replace

from csms.site.events import IN_SESSION, WITH_A_CAR, SessionEvent, Status
from csms.site.sessions import guessing, lifecycle
from csms.site.sessions.energy import shows_current
from csms.site.sessions.entry import Entry
from csms.site.sessions.logbook import TRAILING_S, TRIAL_S, Bay, Logbook
from csms.site.sessions.matching import bay_named, continues
from csms.site.sessions.session import Session
from csms.site.sessions.timekeeping import CLOSE_S

SILENT_S = 900  # a transaction with no outlet is ended after this long without a word
NO_OUTLET = "NoOutlet"


def with_its_last_word(log: Logbook, event: SessionEvent) -> SessionEvent:
    """Of a transaction that has no session. Its readings do not repeat that it has no car."""
    if event.plugged is False:
        log.carless = event.transaction
    is_the_same = event.transaction is not None and event.transaction == log.carless
    if is_the_same and not guessing.shows_a_car(log, event):
        return replace(event, plugged=False)
    return event


def can_open(log: Logbook, event: SessionEvent, at: float) -> bool:
    """A transaction that we never saw start is adopted, or its car would go unsteered.

    But idle chargers name transactions too, so there must be a sign of a car.
    """
    if event.kind == "start" or event.transaction is None:
        return event.kind == "start" or _charges_without_id(log, event, at)
    if event.kind == "stop":
        return event.sequence is not None or any(r.begin_wh is not None for r in event.readings)
    bay = bay_named(log, event)
    says_little = event.by_the_clock or not (event.readings or event.plugged or event.tag)
    if bay and bay.session and says_little:
        return False
    if event.tag or guessing.shows_a_car(log, event) or (event.offline and not says_little):
        return True
    if event.plugged is False or says_little:
        is_charging = bay is not None and bay.status in IN_SESSION and at > bay.status_at + 1
        return is_charging and event.plugged is None
    bays = [bay] if bay else log.bays.values()
    return any(each.status is None or each.status in WITH_A_CAR for each in bays)


def _charges_without_id(log: Logbook, event: SessionEvent, at: float) -> bool:
    """A 1.6 charger that gave up on a start reports that transaction under -1."""
    bay = bay_named(log, event)
    if not (event.has_bad_id and bay and bay.status in IN_SESSION and shows_current(bay, event)):
        return False
    if (last := bay.last_session) is None:
        return True
    may_be_the_last = last.inferred and not (last.trace.is_named or last.trace.lacks_id)
    return at > (last.ended_at or 0) + TRAILING_S and not may_be_the_last


def note_stray(entry: Entry, event: SessionEvent, session: Session | None = None) -> None:
    """Its car may be paused, and called Available. Only an offer of current can tell.

    Where Available is believed, a session gets one such trial.
    """
    log, named = entry.log, bay_named(entry.log, event)
    is_running = event.kind == "update" and (event.transaction is not None or event.has_bad_id)
    says_no_car = event.plugged is False or event.by_the_clock
    is_doubtful = event.has_bad_id or not log.station.quirks.trust_available
    if says_no_car or not is_running:
        return
    if not is_doubtful:
        if session is None or session.trace.was_tried:
            return
        session.trace.was_tried = True
    for bay in (each for each in log.bays.values() if each.session is None):
        last = bay.last_session
        outlives = last and last.trace.unplugged and last.inferred
        if last and (outlives or entry.now < (last.ended_at or 0) + CLOSE_S):
            continue  # it may be that one's
        if bay is named or (not named and last and last.stop_reason == lifecycle.DISOWNED):
            for_s = log.overdue_s if is_doubtful else TRIAL_S
            bay.stray_until, entry.replan = entry.now + for_s, True


def end_trials(entry: Entry, session: Session) -> None:
    """It has said that it has no car, so none need be looked for with an offer of current."""
    log = entry.log
    is_the_stray = session.connector is None and all(each is session for each in log.unplaced)
    for bay in log.bays.values():
        if bay.last_session is session and bay.lives_until:
            bay.lives_until, entry.replan = 0, True
        if is_the_stray and bay.stray_until:
            bay.stray_until, entry.replan = 0, True


def replaced(log: Logbook, event: SessionEvent) -> Session | None:
    """A 1.6 charger whose start was never answered reports a transaction that has no id.

    If its readings named the session that we have there, then that one's stop was lost as well.
    """
    if not event.has_bad_id or event.kind != "update" or event.by_the_clock:
        return None
    if (bay := bay_named(log, event)) and (session := bay.session):
        trace = session.trace
        if trace.is_named and event.stamp and event.stamp.at > (trace.read_stamp or 0):
            return session
    return None


def place(entry: Entry, session: Session, event: SessionEvent, at: float) -> None:
    """Put the session in its bay, once that is known."""
    log = entry.log
    session.plug = session.plug or event.plug
    if session.stop_reason == NO_OUTLET and _breaks_its_silence(session, event, at):
        lifecycle.reopen_unplaced(entry, session)
    if event.sequence is not None and event.connector not in (None, session.connector):
        if wrong := log.bay_of(session):  # it was put there on a guess
            lifecycle.unseat(entry, wrong, session)
        for each in log.bays.values():
            each.last_session = None if each.last_session is session else each.last_session
        session.connector = None
    if (wrong := log.bay_of(session)) and guessing.goes_on_from_another(entry, session, event):
        lifecycle.unseat(entry, wrong, session)
    if event.connector or not session.connector:
        session.trace.is_guessed = not event.connector and len(log.bays) > 1
    session.connector = session.connector or event.connector
    bay = (
        log.bay(session.connector)
        if session.connector
        else guessing.guess_bay(entry, session, event)
    )
    if bay is None:
        for oldest in log.unplaced[: -len(log.bays)]:
            lifecycle.end(entry, oldest, min(oldest.trace.heard_at, at), NO_OUTLET)
        for other in log.sessions.values():
            if other.trace.heard_at < session.started_at and session.ended_at is None:
                other.profile.doubt()  # if this is its new id, its profile will be refused
                entry.replan = True
    elif session.ended_at is not None:
        _revive(entry, bay, session, event, at)
    elif bay.session is not session:
        _take_over(entry, bay, session, event, at)


def _breaks_its_silence(session: Session, event: SessionEvent, at: float) -> bool:
    was_never_placed = session.connector is None and session.trace.has_its_car
    return was_never_placed and not event.offline and _is_still_read(session, event, at)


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
    # Some refuse every TxProfile so. Then it must be silent, and have no event to give.
    is_denied = log.denies(bay, session)
    if session.profile.accepted_at or (is_denied and not guessing.may_be_misplaced(log, session)):
        lifecycle.end(entry, session, entry.now, lifecycle.DISOWNED)
        heirs = [each for each in log.unplaced if each.started_at > trace.heard_at]
        if len(heirs) == 1 and not heirs[0].register.start_known and bay.status in WITH_A_CAR:
            _inherit(entry, bay, heirs[0], session)
            lifecycle.seat(entry, bay, heirs[0])
        elif bay.status in IN_SESSION and trace.sequence >= 0:  # on 2.0.1 it was that session's
            bay.status, bay.status_at = Status.OCCUPIED if bay.occupied_plug else None, entry.now
    elif guessing.may_be_misplaced(log, session):
        guessing.rule_out(entry, bay, session)
        if (last := bay.last_session) and last.transaction == trace.displaced and last.inferred:
            lifecycle.reopen(entry, bay, last, was_available=False)


def _revive(entry: Entry, bay: Bay, session: Session, event: SessionEvent, at: float) -> None:
    """Take back an end that was our guess, if the message proves it wrong."""
    ended_at = session.ended_at or 0
    is_old = event.sequence is not None and event.sequence < session.trace.sequence
    if not session.inferred or event.offline or at < ended_at or is_old:
        return
    is_closed = session.stop_reason == lifecycle.CLOSED
    says_so = event.plugged and not is_closed and (at > ended_at or not event.readings)
    goes_on = says_so or (at > ended_at and shows_current(bay, event))
    if goes_on and _is_elsewhere(entry.log, bay, session):
        lifecycle.reopen_elsewhere(entry, bay, session)
    elif rival := bay.session:
        is_back = bay.last_session is session and event.plugged is not False and at > ended_at
        if is_back and guessing.may_be_misplaced(entry.log, rival):
            guessing.rule_out(entry, bay, rival)
            lifecycle.reopen(entry, bay, session, was_available=False)
    elif goes_on:
        lifecycle.reopen(entry, bay, session, bay.status is Status.AVAILABLE)
    elif bay.last_session is session and not is_closed and _is_still_read(session, event, at):
        # Some say Available of a paused car. Only an offer of current can tell.
        bay.lives_until = entry.now + entry.log.overdue_s
        entry.touch(bay)


def _is_elsewhere(log: Logbook, bay: Bay, session: Session) -> bool:
    """It was only guessed to be in that bay, which is now empty or has a surer session."""
    if not guessing.is_only_guessed(log, session) or session.trace.unplugged:
        return False
    if rival := bay.session:
        return not (bay.last_session is session and guessing.may_be_misplaced(log, rival))
    others = (each for each in log.bays.values() if each is not bay)
    return bay.status is Status.AVAILABLE and any(each.status in WITH_A_CAR for each in others)


def _is_still_read(session: Session, event: SessionEvent, at: float) -> bool:
    says_nothing = event.plugged is None and not session.trace.unplugged
    is_late = at > (session.ended_at or 0) + TRAILING_S
    return says_nothing and is_late and not event.by_the_clock


def _take_over(entry: Entry, bay: Bay, session: Session, event: SessionEvent, at: float) -> None:
    rival, last = bay.session, bay.last_session
    if rival and _is_older(session, rival, event):
        lifecycle.end(entry, session, rival.started_at, "NoStop")
        return
    is_another = event.asked_for and rival and not continues(entry.log, rival, event, entry.now)
    is_surer = (event.kind == "start" or is_another) and not session.trace.is_guessed
    is_alive = rival and entry.now < rival.trace.heard_at + entry.log.late_s
    if rival and is_surer and is_alive and guessing.is_only_guessed(entry.log, rival):
        lifecycle.unseat(entry, bay, rival)
        rival = None
    before = rival or (last if last and last.stop_reason == lifecycle.DISOWNED else None)
    if before and event.kind != "start":
        _inherit(entry, bay, session, before)
    elif event.kind != "start" and event.sequence is None and bay.status in IN_SESSION:
        # On 1.6 a status is the first sign of a transaction whose start was lost.
        session.trace.first_ready_at = max(bay.status_at, (last and last.ended_at) or 0)
    if rival:
        lifecycle.end(entry, rival, at, "NoStop")
        session.trace.displaced = rival.transaction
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


def silent_at(session: Session) -> float:
    return session.trace.heard_at + SILENT_S


def end_silent(entry: Entry) -> None:
    """End the transactions that have no outlet and have gone quiet."""
    for session in entry.log.unplaced:
        if entry.now >= silent_at(session):
            lifecycle.end(entry, session, session.trace.heard_at, NO_OUTLET)
