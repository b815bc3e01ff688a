"""Counting a session's energy from the readings in its messages."""

from math import inf
from typing import NamedTuple

from csms.site.events import ABNORMAL, Place, Reading, SessionEvent, Stamp
from csms.site.transactions import energy_curve
from csms.site.transactions.entry import Entry
from csms.site.transactions.logbook import Logbook
from csms.site.transactions.register import Register
from csms.site.transactions.session import POWER_CUT, Session
from csms.site.transactions.timekeeping import plausible

SHORTEST_FLOW_S = 30
REGISTER_LAG_S = 5  # a register may be this much older than its stamp


class Flow(NamedTuple):
    """The least energy that a register proves to have flowed in some time."""

    since: float
    until: float
    energy_wh: float


def count(entry: Entry, session: Session, event: SessionEvent, at: float) -> Flow | None:
    """Returns what has flowed since the last time, once that is long enough to tell."""
    register, request = session.register, session.request
    was_met = request is not None and session.progress_wh >= request.energy_wh
    basis, before_wh = (register.scale, register.start_known), register.energy_wh
    if event.kind == "start" and event.register_wh is not None:
        register.begin(event.register_wh)
    if is_overtaken(entry.log, session, event, at):
        _read_overtaken(entry, session, event, at)
    elif _is_news(session, event):
        tagged = event.transaction is not None or event.has_bad_id or event.kind != "update"
        for reading in event.readings:
            _read(entry.log, session, reading, tagged, entry.now)
    if event.kind == "stop" and event.register_wh is not None and not register.final:
        most_wh = could_add_wh(entry.log, session, event.stamp, entry.now)
        stale = event.reason in POWER_CUT or session.trace.booted or is_outdated(register, event)
        register.end(event.register_wh, could_add_wh=most_wh, stale=stale)
    entry.replan |= was_met != (request is not None and session.progress_wh >= request.energy_wh)
    if entry.log.station.site.prices and (event.readings or event.kind != "update"):
        register.course = register.course or [(session.started_at, 0)]
        energy_curve.extend(register.course, at, register.energy_wh)

    if event.stamp is None or not plausible(event.stamp):
        return None
    # A stop is on the scale of the start, which its samples may not have been on.
    is_new_basis = basis != (register.scale, register.start_known)
    is_new_basis |= register.final and (len(register.offsets_wh) > 1 or not register.start_known)
    if register.energy_wh == before_wh and not is_new_basis:
        return None
    if not is_outdated(register, event):
        register.last_stamp, register.last_at = event.stamp.at, at
    return _flow(register, event.stamp.at, at, is_new_basis)


def _is_news(session: Session, event: SessionEvent) -> bool:
    """A reading that was kept back may come after an event that has none."""
    if event.sequence is None or event.sequence >= session.trace.sequence:
        return True
    return _follows_last_reading(session, event) and event.kind == "update"


def _follows_last_reading(session: Session, event: SessionEvent) -> bool:
    return event.stamp is not None and event.stamp.at > (session.trace.read_stamp or inf)


def is_overtaken(log: Logbook, session: Session, event: SessionEvent, at: float) -> bool:
    """A stop that was saved before a power cut may show less than a reading that it overtakes."""
    if session.ended_at is None or session.inferred or event.kind != "update":
        return False
    # With no reason given, a stop is Abnormal on 2.0.1 and Local on 1.6.
    if event.sequence is not None:
        is_earlier = event.sequence < session.trace.sequence
        return is_earlier and session.stop_reason in (*POWER_CUT, ABNORMAL)
    is_its_own = event.transaction is not None and session.stop_reason in (*POWER_CUT, "Local")
    # After a boot the clock's error is unknown, so only its own stamps can be compared.
    is_newer = session.stop_reason in POWER_CUT and _follows_last_reading(session, event)
    return is_its_own and (is_newer or session.ended_at < at) and at <= (log.presence.seen_at or 0)


def _read_overtaken(entry: Entry, session: Session, event: SessionEvent, at: float) -> None:
    register, before_wh = session.register, session.energy_wh
    register.final = False
    for reading in event.readings:
        _read(entry.log, session, reading, True, entry.now)
    register.final = True
    if session.energy_wh > before_wh:
        session.ended_at = max(session.ended_at or at, at)


def is_outdated(register: Register, event: SessionEvent) -> bool:
    """Whether the message is older than energy that has been counted."""
    stamp = event.stamp
    return stamp is not None and plausible(stamp) and stamp.at < (register.last_stamp or 0)


def _flow(register: Register, stamp: float, at: float, afresh: bool) -> Flow | None:
    """Its length is by the charger's clock, which is right in that even where it is wrong."""
    mark = None if afresh else register.mark
    if mark and 0 <= stamp - mark[0] < SHORTEST_FLOW_S:
        return None
    register.mark = (stamp, at, register.energy_wh)
    if mark is None or stamp < mark[0]:
        return None
    until = mark[1] + stamp - mark[0]
    return Flow(mark[1] - REGISTER_LAG_S, until, register.energy_wh - mark[2] - register.tick_wh)


def _max_w(log: Logbook) -> float:
    station = log.station
    return station.config.max_a * station.site.voltage * len(station.config.phases)


def could_add_wh(log: Logbook, session: Session, stamp: Stamp | None, now: float) -> float:
    """The most that can have been charged since the last reading, by either clock."""
    trace = session.trace
    elapsed_s = now - trace.read_at
    if stamp is not None and trace.read_stamp is not None:
        elapsed_s = max(elapsed_s, min(stamp.at - trace.read_stamp, 86400))
    return 1.5 * _max_w(log) * max(elapsed_s, 0) / 3600


def _read(log: Logbook, session: Session, reading: Reading, tagged: bool, now: float) -> None:
    register, trace, stamp = session.register, session.trace, reading.stamp
    if reading.begin_wh is not None:
        register.begin(reading.begin_wh)
    newer = stamp is None or trace.read_stamp is None or stamp.at > trace.read_stamp
    if reading.power_w is not None and newer:
        register.add_power(min(reading.power_w, 1.5 * _max_w(log)), stamp.at if stamp else now)
    if reading.energy_wh is not None:
        most_wh = could_add_wh(log, session, stamp, now)
        if reading.place is Place.INLET and not register.leads_to(reading.energy_wh, most_wh):
            register.rebase(reading.energy_wh)  # the start was read from the outlet's meter
        if tagged:
            register.read(reading.energy_wh, could_add_wh=most_wh, newer=newer or trace.booted)
        else:
            register.read_untagged(reading.energy_wh, could_add_wh=most_wh)
        trace.read_at = now
        if stamp and newer:
            trace.read_stamp = stamp.at
