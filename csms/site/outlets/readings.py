"""Applying an outlet's readings: to what its car wants, and to the ledger.

A reading that waited in a queue can count against a charger, but never in its favour. Each function
returns whether the plan has to be made again.
"""

from dataclasses import replace
from math import inf

from csms.site.events import FLOWING_A, Place, Reading, Status
from csms.site.layout.wiring import ALL_TERMINALS
from csms.site.outlets import obedience
from csms.site.outlets.car import FOLLOW_S, RAMP_S, WAKE_S, Car
from csms.site.outlets.draw import VOLTAGE_TOLERANCE, Draw, draw_at
from csms.site.outlets.evidence import Evidence, MeterFault
from csms.site.outlets.obedience import STAMP_S, TOLERANCE_A
from csms.site.outlets.outlet import Outlet, Trouble
from csms.site.transactions.energy import Flow
from csms.site.transactions.timekeeping import CLOSE_S, plausible

SHORTEST_AVERAGE_S = 50
HARDWARE_TOLERANCE = 1.1
TELLING_A = 4  # less does not show which phases a car uses


def take(outlet: Outlet, readings: tuple[Reading, ...], at: float, live: bool, now: float) -> bool:
    """They were taken `at` that time."""
    evidence = outlet.evidence
    for reading in reversed(readings):
        if draw := draw_at(outlet.evse, reading):
            if reading.stamp and plausible(reading.stamp):
                age_s = (evidence.stamp or -inf) - reading.stamp.at
                if 0 < age_s <= CLOSE_S or (age_s == 0 and draw == evidence.draw):
                    return False  # a repeat, or overtaken by a newer one
                evidence.stamp = reading.stamp.at if live else evidence.stamp
            fault = _fault_of(outlet, reading, draw)
            if fault == "impossible" and reading.place is Place.INLET:
                continue  # an inlet may feed more than the outlet
            if fault == "summed":  # its power is still of use
                draw = draw_at(outlet.evse, replace(reading, current_a=None)) or draw
            changed = _note_fault(evidence, fault)
            return (fault != "impossible" and _measure(outlet, draw, at, live, now)) or changed
    if live and evidence.draw is None and any(r.energy_wh is not None for r in readings):
        _average(outlet, now)
    return False


def _fault_of(outlet: Outlet, reading: Reading, draw: Draw) -> MeterFault | None:
    """A reading that contradicts itself or the hardware proves neither obedience nor an offence."""
    station, highest_a = outlet.station, max(draw.least_a)
    is_impossible = highest_a > HARDWARE_TOLERANCE * station.config.max_a
    if reading.phases_a is None and reading.current_a and reading.power_w and not station.quirks.dc:
        phases, limit_a = len(draw.least_a), outlet.limit_a or 0
        is_all = abs(reading.power_w / station.site.voltage / highest_a - 1) < 0.15
        is_suspect = is_impossible or abs(highest_a - phases * limit_a) < 1
        if phases > 1 and is_all and (is_suspect or outlet.sums_currents):
            outlet.sums_currents = True
            return "summed"
    if is_impossible:
        return "impossible"
    if draw.terminals and draw.terminals != _first(draw.terminals) and highest_a >= TELLING_A:
        return "rotated"
    known = outlet.evidence.meter_fault
    is_untested = known == "runaway" or (highest_a < FLOWING_A and known != "impossible")
    return known if is_untested else None


def _first(terminals: int) -> int:
    """As many terminals, from the first on."""
    return (1 << terminals.bit_count()) - 1


def _note_fault(evidence: Evidence, fault: MeterFault | None) -> bool:
    before, evidence.meter_fault = evidence.meter_fault, fault
    return fault != before


def _measure(outlet: Outlet, draw: Draw, at: float, live: bool, now: float) -> bool:
    evidence, car = outlet.evidence, outlet.car
    changed = bool(evidence.lapse and car and obedience.judge_step(outlet, car, draw, at))
    changed |= outlet.trouble is Trouble.DOUBTED
    if live:
        evidence.draw, evidence.at = draw, at
        _note_proof(outlet, draw, at)
        if car is not None:
            changed |= _measure_car(outlet, car, draw, at)
            changed |= _note_phases(outlet, draw, at)
    return obedience.judge(outlet, draw, at, live, now) or changed


def _measure_car(outlet: Outlet, car: Car, draw: Draw, at: float) -> bool:
    before = (car.top_a, car.idle_at, car.min_a, car.retry_at, car.drew_at is None)
    is_later = at + STAMP_S >= outlet.accepted_at
    is_known = is_later and not (outlet.is_calling or outlet.presence.was_away(at))
    may_spread = car.divided_by > 1 or outlet.evse.watts_may_gather(car.spreads_watts)
    if may_spread and not car.spreads_watts and outlet.runs_on_tx_profile and at >= car.limit_at:
        goes_by_limit = is_known and not outlet.station.quirks.outlives_cable
        if car.shows_spread(draw, goes_by_limit and car.limit_a < outlet.evse.max_a, at):
            return True
    if draw.most_a < FLOWING_A:  # its charger may have kept the current back, as while it boots
        resumed_at = outlet.status_at if outlet.status is Status.CHARGING else 0
        is_known &= at >= max(outlet.presence.seen_at or 0, resumed_at) + WAKE_S
    is_held = outlet.status is Status.PAUSED_BY_CHARGER
    car.measure(draw, at, is_held=is_held, is_offer_known=is_known)
    if outlet.station.quirks.outlives_cable or outlet.exposure.excess_a:
        car.forget_offers()  # it may be another car, or have been offered more
    return before != (car.top_a, car.idle_at, car.min_a, car.retry_at, car.drew_at is None)


def _note_phases(outlet: Outlet, draw: Draw, at: float) -> bool:
    """Two readings must agree: one could catch a car between closing one phase and the others."""
    evidence, exposure, limit_a = outlet.evidence, outlet.exposure, outlet.limit_a or 0
    if draw.most_a < FLOWING_A:
        return False
    seen, every = evidence.phases, (1 << len(draw.least_a)) - 1
    # A car uses the first terminals, whatever the charger calls them.
    evidence.phases |= every if draw.terminals is None else draw.terminals | _first(draw.terminals)
    if evidence.phases != seen or seen == every or outlet.station.quirks.outlives_cable:
        had_proof = exposure.phases != ALL_TERMINALS
        outlet.ledger.forget_phases(outlet.number)
        return had_proof
    is_settled = at >= outlet.accepted_at + FOLLOW_S + STAMP_S and not outlet.is_calling
    is_settled &= outlet.is_confirmed and not outlet.is_unlimited
    is_whole = outlet.divided_by(limit_a) == 1 or outlet.station.quirks.watts_on_one_phase
    is_telling = draw.most_a >= TELLING_A and limit_a > exposure.phases_up_to_a
    if is_news := bool(outlet.runs_on_tx_profile and is_settled and is_whole and is_telling):
        outlet.ledger.note_phases(outlet.number, seen, limit_a)
    return is_news


def take_flow(outlet: Outlet, flow: Flow, live: bool, now: float) -> bool:
    """Hold a register against the limits. It is the only witness of a time with no readings."""
    station, evidence = outlet.station, outlet.evidence
    is_misplaced = flow.until > now + FOLLOW_S  # from a queue, by a clock that is not yet known
    if not outlet.ledger.counts or is_misplaced:
        return False
    in_use = [outlet.terminals >> bit & 1 for bit in range(len(outlet.feed.phases))]
    power_w = max(flow.energy_wh, 0) * 3600 / (flow.until - flow.since)
    total_a = power_w / (station.site.voltage * VOLTAGE_TOLERANCE)
    if total_a > station.config.max_a * len(in_use):
        # Once may only mean that its clock was set back between the two readings.
        is_repeat, evidence.over_by_energy = evidence.over_by_energy, True
        return is_repeat and _note_fault(evidence, "runaway")
    has_better = evidence.draw is not None or outlet.log.places.draw < Place.INLET
    changed = evidence.meter_fault == "runaway" and _note_fault(evidence, None)
    mean_a = min(total_a / sum(in_use), station.config.max_a)
    limit_a = outlet.history.mean_a(flow.since, flow.until, max(outlet.granted_a))
    is_over, was_over = mean_a > limit_a + TOLERANCE_A, evidence.over_by_energy
    evidence.over_by_energy = is_over
    is_doubtful = outlet.session is not None and outlet.session.register.disagrees
    if is_over and not is_doubtful and outlet.presence.was_away(flow.since + CLOSE_S):
        return (not was_over and obedience.note_forgetting(outlet)) or changed
    if has_better or not live or is_over > was_over:
        return changed
    draw = Draw(tuple(mean_a * each for each in in_use), mean_a, power_w)
    return obedience.judge(outlet, draw, flow.since, live, now) or changed


def _average(outlet: Outlet, now: float) -> None:
    """All that a charger which reports only energy shows of its draw.

    It is too rough to judge a car by, but tells it apart from a building.
    """
    session, mark = outlet.session, outlet.evidence.energy_mark
    if session is None or (mark and now < mark[0] + SHORTEST_AVERAGE_S):
        return
    outlet.evidence.energy_mark = (now, session.energy_wh)
    if mark:
        power_w = max(session.energy_wh - mark[1], 0) * 3600 / (now - mark[0])
        if draw := draw_at(outlet.evse, Reading(power_w=power_w)):
            _note_proof(outlet, draw, now)


def _note_proof(outlet: Outlet, draw: Draw, at: float) -> None:
    evidence = outlet.evidence
    if evidence.meter_fault == "rotated":  # it is not known on which line
        evidence.sure_a = outlet.evse.on_all(0)
    elif draw.terminals is not None:  # the usual case, which needs no exposure worked out
        evidence.sure_a = draw.least_a
    else:
        evidence.sure_a = draw.surely_a(max(outlet.exposure_a), outlet.station.site.voltage)
    if not outlet.is_calling and at >= outlet.accepted_at + RAMP_S:
        evidence.lowest_a = inf
