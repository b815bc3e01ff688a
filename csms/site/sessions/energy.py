"""Counting a session's energy from the readings in its messages."""

from csms.site.cars.draw import FLOWING_A, draw_at
from csms.site.events import Reading, SessionEvent, Stamp
from csms.site.sessions.entry import Entry
from csms.site.sessions.logbook import Bay
from csms.site.sessions.session import Session, Trace


def count(entry: Entry, session: Session, event: SessionEvent) -> None:
    register, request, station = session.register, session.request, entry.log.station
    max_w = station.config.max_a * station.site.voltage * len(station.config.phases)
    was_met = request is not None and session.progress_wh >= request.energy_wh
    if event.kind == "start" and event.register_wh is not None:
        register.begin(event.register_wh)
    if event.sequence is None or event.sequence >= session.trace.sequence:
        tagged = event.transaction is not None or event.kind != "update"
        for reading in event.readings:
            _read(session, reading, tagged, max_w, entry.now)
    if event.kind == "stop" and event.register_wh is not None and not register.final:
        most_wh = _could_add_wh(session.trace, max_w, event.stamp, entry.now)
        register.end(event.register_wh, could_add_wh=most_wh)
    entry.replan |= was_met != (request is not None and session.progress_wh >= request.energy_wh)


def shows_current(bay: Bay, event: SessionEvent) -> bool:
    draws = (draw_at(bay.outlet, each) for each in event.readings)
    return any(draw and draw.most_a >= FLOWING_A for draw in draws)


def _could_add_wh(trace: Trace, max_w: float, stamp: Stamp | None, now: float) -> float:
    """The most that can have been charged since the last reading, by either clock."""
    elapsed_s = now - trace.read_at
    if stamp is not None and trace.read_stamp is not None:
        elapsed_s = max(elapsed_s, min(stamp.at - trace.read_stamp, 86400))
    return 1.5 * max_w * max(elapsed_s, 0) / 3600


def _read(session: Session, reading: Reading, tagged: bool, max_w: float, now: float) -> None:
    register, trace, stamp = session.register, session.trace, reading.stamp
    if reading.begin_wh is not None:
        register.begin(reading.begin_wh)
    newer = stamp is None or trace.read_stamp is None or stamp.at > trace.read_stamp
    if reading.power_w is not None and newer:
        register.add_power(min(reading.power_w, 1.5 * max_w), stamp.at if stamp else now)
    if reading.energy_wh is not None:
        most_wh = _could_add_wh(trace, max_w, stamp, now)
        if tagged:
            register.read(reading.energy_wh, could_add_wh=most_wh, newer=newer or trace.booted)
        else:
            register.read_untagged(reading.energy_wh, could_add_wh=most_wh)
        trace.read_at = now
        if stamp and newer:
            trace.read_stamp = stamp.at
