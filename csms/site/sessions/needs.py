"""What a car says that it needs, through its charger."""

from csms.site.cars.request import Request
from csms.site.events import NeedsReported
from csms.site.sessions.logbook import Bay
from csms.site.sessions.session import Session
from csms.site.sessions.timekeeping import plausible


def note(bay: Bay, session: Session, needs: NeedsReported, now: float) -> None:
    outlet, site, old = bay.outlet, bay.outlet.station.site, session.request
    phases = min(needs.phases or 0, len(outlet.feed.phases))
    session.car.declare(min(needs.min_a or 0, outlet.max_a), needs.max_a, site.voltage * phases)
    session.profile.doubt()  # the car now waits for a schedule

    departure = old.departure if old else None
    source = old.source if old else "car"  # a driver or a fleet system knows better than the car
    if needs.departure is not None and plausible(needs.departure) and source == "car":
        departure = needs.departure.at
    if needs.energy_wh is not None:
        energy_wh = session.energy_wh + needs.energy_wh
    else:
        energy_wh = old.energy_wh if old else site.default_energy_kwh * 1000
    new = Request(departure, energy_wh, source)
    session.ask(new if departure is not None or needs.energy_wh is not None else old, now)
