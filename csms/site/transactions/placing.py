"""Whether a transaction is a session, and on which outlet. Where it does not say, it has none."""

from collections.abc import Mapping
from typing import Protocol

from csms.site.events import IN_SESSION, WITH_A_CAR, SessionEvent, Status
from csms.site.layout.config import MOST_CONNECTORS
from csms.site.transactions import lifecycle
from csms.site.transactions.entry import Entry
from csms.site.transactions.logbook import TRAILING_S, Logbook
from csms.site.transactions.session import Session


class Reported(Protocol):
    """What a charger last said of an outlet."""

    status: Status | None
    status_at: float


def can_open(log: Logbook, event: SessionEvent, outlets: Mapping[int, Reported], at: float) -> bool:
    """A transaction that we never saw start is adopted, or its energy would go unrecorded.

    But idle chargers name transactions too, so there must be a sign of a car.
    """
    number = log.outlet_named(event) or 0
    named = outlets.get(number)
    if event.kind == "start":
        return True
    if event.transaction is None:
        is_charging = named is not None and named.status in IN_SESSION and event.shows_current
        is_charging &= number not in log.running
        return event.has_bad_id and is_charging and _follows_the_last(log.last.get(number), at)
    if event.kind == "stop":
        return event.sequence is not None or any(r.begin_wh is not None for r in event.readings)
    if event.by_the_clock or not (event.readings or event.plugged or event.tag):
        return False
    if event.tag or event.plugged or event.shows_current or event.offline:
        return True
    if event.plugged is False:
        return False
    candidates = [named] if named else outlets.values()
    return any(each.status is None or each.status in WITH_A_CAR for each in candidates)


def _follows_the_last(last: Session | None, at: float) -> bool:
    """A 1.6 charger that gave up on a start reports that transaction under -1.

    Readings with no id could also be those of a session that we only took to be over.
    """
    if last is None:
        return True
    may_be_the_last = last.inferred and not last.trace.is_named
    return at > (last.ended_at or 0) + TRAILING_S and not may_be_the_last


def replaced(log: Logbook, event: SessionEvent) -> Session | None:
    """The session whose readings had its id, if they now have none: its stop was lost."""
    if not event.has_bad_id or event.kind != "update" or event.by_the_clock:
        return None
    session = log.running.get(log.outlet_named(event) or 0)
    is_later = session and event.stamp and event.stamp.at > (session.trace.read_stamp or 0)
    return session if session and session.trace.is_named and is_later else None


def place(entry: Entry, session: Session, event: SessionEvent, at: float) -> None:
    """A new transaction ends the one before it on its outlet, and inherits nothing from it."""
    log = entry.log
    session.plug = session.plug or event.plug
    if session.connector is not None:
        return
    number = log.outlet_named(event)
    rival = log.running.get(number or 0)
    is_read = event.kind != "start" and event.plugged is not False and bool(event.readings)
    may_be_a_tag = not (event.connector or event.plugged or event.shows_current or is_read)
    if number is None or not 1 <= number <= MOST_CONNECTORS or (rival and may_be_a_tag):
        for oldest in log.unplaced[: -len(log.station.evses)]:
            lifecycle.end(entry, oldest, min(oldest.trace.heard_at, at), "NoOutlet")
        return
    session.connector = number
    entry.changed.append(session)
    if session.ended_at is not None:
        return
    if rival and _is_older(session, rival, event):
        lifecycle.end(entry, session, rival.started_at, "NoStop")
        return
    if rival:
        lifecycle.end(entry, rival, at, "NoStop")
    log.running[number], entry.replan = session, True


def _is_older(session: Session, rival: Session, event: SessionEvent) -> bool:
    """Whether it is history that arrives after its successor."""
    stamp = session.trace.start_stamp
    if stamp is None or stamp >= (rival.trace.start_stamp or 0):
        return False
    starts_wh = session.register.offsets_wh[:1], rival.register.offsets_wh[:1]
    return event.offline or event.kind != "start" or starts_wh[0] < starts_wh[1]
