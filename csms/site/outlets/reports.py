"""What the messages of a transaction say of its outlet and its car."""

from csms.site.events import IN_SESSION, OUT_OF_ORDER, NeedsReported, Status
from csms.site.outlets import readings
from csms.site.outlets.car import FOLLOW_S
from csms.site.outlets.outlet import Outlet
from csms.site.plans.request import Request
from csms.site.transactions.entering import Report
from csms.site.transactions.session import Session
from csms.site.transactions.timekeeping import plausible


def hear(outlet: Outlet, report: Report, now: float) -> bool:
    """Returns whether the plan has to be made again."""
    event, session, changed = report.event, report.session, False
    if session is not outlet.session:  # a car with no certain session loads the circuit too
        is_later = report.live and report.taken_at > outlet.status_at + FOLLOW_S
        is_empty = outlet.status is Status.AVAILABLE and not (is_later and event.shows_current)
        if outlet.session or event.kind != "update" or is_empty:
            return False
    elif session is None and outlet.status not in IN_SESSION:
        return False
    elif report.flow:
        changed = readings.take_flow(outlet, report.flow, report.live, now)
    if event.plugged is not None and report.in_order and session:
        changed |= _follow(outlet, report, now)
    live = report.live and report.in_order
    return readings.take(outlet, event.readings, report.taken_at, live, now) or changed


def _follow(outlet: Outlet, report: Report, now: float) -> bool:
    """On 2.0.1 the state of charging is the transaction's. A fault is the connector's to end."""
    event, session = report.event, outlet.session
    if outlet.status in OUT_OF_ORDER and not (report.live and event.status is Status.CHARGING):
        return False
    if event.status is not None and not (outlet.status is Status.FINISHING and session):
        return outlet.hear(event.status, now)
    if session is None:
        return False
    if event.plugged and outlet.status is Status.FINISHING:
        outlet.hear(event.status or Status.PREPARING, now)
        outlet.change_car(now)  # it may be another
        return True
    # Idle also comes before the cable does, where the tag is shown first.
    if not event.plugged and session.trace.ready_at is not None:
        outlet.station.learn(outlives_cable=True)
        outlet.ledger.forget_phases(outlet.number)
        return outlet.hear(Status.FINISHING, now)
    return False


def hear_needs(outlet: Outlet, session: Session, needs: NeedsReported, now: float) -> None:
    """What a car says that it needs, through its charger."""
    site, old = outlet.station.site, session.request
    if car := outlet.car:
        phases = min(needs.phases or 0, len(outlet.feed.phases))
        car.declare(min(needs.min_a or 0, outlet.evse.max_a), needs.max_a, site.voltage * phases)
        car.try_again(now)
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
