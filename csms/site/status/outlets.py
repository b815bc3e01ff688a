"""What is wrong at one outlet. No car waits without either a reason in the plan or an alert."""

from collections.abc import Iterator
from math import inf

from csms.site.commands import Answer
from csms.site.events import ABNORMAL, Status
from csms.site.layout.wiring import ALL_TERMINALS
from csms.site.outlets.car import HIGHEST_START_A, Car
from csms.site.outlets.evidence import MeterFault
from csms.site.outlets.ladder import Mismatch
from csms.site.outlets.outlet import Outlet
from csms.site.sharing.allocation import Allocation
from csms.site.sharing.reasons import Reason
from csms.site.status.kinds import Kind
from csms.site.transactions.session import DISOWNED, Session
from scheduler.limits import Floats

AT_RISK_H = -1 / 12
HELD_BACK_S = 300
RETRIED_WITHIN_S = 60  # or else the plan no longer needs what was refused
STALE_S = 120
LONGEST_GAP_S = 1800  # between the readings of a charger that has shown that it sends some
REMOVE_OR_KEEP = (
    "Leeway did not set it. If it is a leftover, remove it on the charger's page. "
    "If it is the installer's, set quirks.own_limit = true."
)
STEPS_EARLY = " It may begin a profile's second period too soon: try quirks.single_period = true."
WATTS_NEED_ROOM = (
    "has a car that waits for room, since a limit in watts could all land on one phase. "
    "If this charger spreads it over the phases, set watts_on_one_phase = false."
)
_METER_FAULTS: dict[MeterFault, str] = {
    "impossible": "reports more than its hardware can give, so its readings are not believed. "
    "Check its meter's units, and max_a in the site file.",
    "runaway": "counts energy faster than its hardware can give it. Check its meter's unit, and "
    "this session's bill.",
    "summed": "reports a current with no phase that seems to be the sum of its phases, "
    "so only its power is believed. Have it report the current on each phase.",
    "rotated": "reports a car that skips a phase. If it names the grid's lines "
    "and not its own terminals, set quirks.reports_grid_phases = true.",
}
_SAYS_NOTHING = (None, Status.OCCUPIED, Status.PREPARING)  # of whether current flows
_UNASKED_ENDS = ("Other", ABNORMAL, DISOWNED)

Troubles = Iterator[tuple[Kind, str]]


def troubles(allocation: Allocation, limits: Floats, now: float) -> Troubles:
    outlet = allocation.outlet
    if outlet.number > outlet.station.config.connectors:
        yield (
            "unlisted_connector",
            f"is not in the site file. Set connectors = {outlet.number}, "
            "or release it if it no longer exists.",
        )
    yield from _refusals(allocation, now)
    yield from _excesses(allocation, now)
    yield from _hindrances(allocation, limits, now)
    if outlet.session and outlet.car:
        yield from _of_the_car(allocation, outlet.session, outlet.car, now)
        yield from _of_the_meter(outlet, outlet.session, outlet.car, now)


def _refusals(allocation: Allocation, now: float) -> Troubles:
    outlet, default, tx = allocation.outlet, allocation.channel.default, allocation.channel.tx
    # A session's profile that is refused outright gives way to the default.
    tried = [default, tx] if outlet.session and not outlet.exposure.tx.is_empty else [default]
    failed = [each for each in tried if each.failed_by not in (None, Answer.NOT_SENT)]
    if default in failed and not outlet.exposure.has_default:
        cause = "has accepted no default limit"
        if default.failed_by is Answer.UNSUPPORTED:
            cause = "says that it does not support charging profiles"
        yield "limit_refused", f"{cause}, so {outlet.exposure.max_a:g} A is set aside."
    elif outlet.exposure.tx.most_a and not outlet.session and now > outlet.status_at + STALE_S:
        yield (
            "limit_refused",
            f"may still hold the limit of its last session, so {outlet.exposure.tx.most_a} A is "
            "set aside. It is cleared once there is room for that, or this charger has no car.",
        )
    elif any(each.failures > 1 and now < each.retry_at + RETRIED_WITHIN_S for each in failed):
        yield "limit_refused", f"has not accepted its new limit, and keeps {outlet.limit_a} A."


def _excesses(allocation: Allocation, now: float) -> Troubles:
    outlet, channel = allocation.outlet, allocation.channel
    if excess_a := outlet.exposure.excess_a:
        limit_a = outlet.evidence.exceeded_a
        text = f"gave {max(excess_a):.3g} A, which was above its limit."
        is_low = 0 < limit_a <= HIGHEST_START_A
        yield "limit_ignored", text + " It may have a higher minimum: see quirks.min_a." * is_low
    elif allocation.reason is Reason.BARRED and outlet.session:
        yield "limit_ignored", "gave more than the circuit can carry, and is paused for a while."
    elif channel.kept_a >= max(outlet.limit_a or 0, 1) and now < channel.kept_until:
        yield (
            "limit_ignored",
            f"has not shown that a lower default reaches a car that is charging, so that car keeps "
            f"{channel.kept_a} A. Have it report the current, or steer it by session.",
        )


def _hindrances(allocation: Allocation, limits: Floats, now: float) -> Troubles:
    outlet, channel = allocation.outlet, allocation.channel
    has_step = outlet.in_force is not None and outlet.in_force.step_at < inf
    own_a, ladder = channel.own_limit.limit_a, channel.ladder
    own_a = own_a if outlet.car and own_a is not None and own_a < (outlet.limit_a or 0) else None
    if outlet.status is Status.FAULTED:
        yield "faulted", "reports a fault, and charges no car until that is mended."
    elif outlet.status is Status.UNAVAILABLE and (outlet.session or outlet.served):
        yield "faulted", "went out of service while a car was there."
    elif own_a is not None and has_step and outlet.in_force and own_a == outlet.in_force.step_a:
        yield "held_back", f"holds its car at {own_a:.3g} A, below its limit.{STEPS_EARLY}"
    elif own_a is not None and not outlet.station.quirks.own_limit:
        yield (
            "foreign_limit",
            f"holds its car at {own_a:.3g} A, by a limit on the whole charger "
            f"(a ChargePointMaxProfile) or a setting of its own. {REMOVE_OR_KEEP}",
        )
    elif channel.restart.has_failed:
        yield "not_starting", "ended its session at a pause, and has not started it again."
    elif _waits_only_for_watts(allocation, limits):
        yield "watts_need_room", WATTS_NEED_ROOM
    elif outlet.log.unplaced:
        return  # that may be its session, which would explain all the rest
    elif _starts_nothing(outlet, now):
        yield "not_starting", "has a car and an accepted tag, but starts no session."
    elif channel.restart.tag is None and (why := _why_cut_short(allocation, now)):
        yield "not_starting", why
    elif outlet.status is Status.PAUSED_BY_CHARGER and (car := outlet.car):
        is_off = ladder.mismatch in (Mismatch.NOT_FLOWING, Mismatch.NO_TRANSACTION)
        if is_off and (has_step or now > ladder.since + HELD_BACK_S):
            text = f"gives its car nothing, although its limit is {outlet.limit_a} A."
            yield "held_back", text + STEPS_EARLY * has_step
        elif (car.idle_at or 0) > outlet.status_at and not outlet.is_flowing:
            yield "held_back", "gave its car nothing, although its limit allowed current."


def _starts_nothing(outlet: Outlet, now: float) -> bool:
    at, was_offered = (
        outlet.authorized_at,
        outlet.car is not None and outlet.car.idle_at is not None,
    )
    if at is None or outlet.served or not (was_offered or outlet.status is Status.FINISHING):
        return False
    due_at = at + HELD_BACK_S + outlet.station.site.meter_interval_s  # a reading would show one
    return abs(at - outlet.status_at) < HELD_BACK_S and now > due_at


def _why_cut_short(allocation: Allocation, now: float) -> str | None:
    outlet, last, restart = (
        allocation.outlet,
        allocation.outlet.last_session,
        allocation.channel.restart,
    )
    stays = outlet.status in (Status.FINISHING, Status.OCCUPIED, Status.PREPARING)
    if outlet.session or last is None or not (stays and outlet.served):
        return None
    if restart.was_for_overload:
        return "was stopped, since it ignored its limit and overloaded its circuit."
    if now < outlet.status_at + HELD_BACK_S:
        return None
    if restart.was_by_zero:
        text = "ended its session as it was paused, and its car is still there. Start it again."
        return text + " Set quirks.pauses_at_zero = false." * outlet.station.quirks.pauses_at_zero
    is_unasked = last.stop_reason in _UNASKED_ENDS and last.idle_at is None
    return "ended its session by itself, and its car is still there." if is_unasked else None


def _waits_only_for_watts(allocation: Allocation, limits: Floats) -> bool:
    outlet = allocation.outlet
    if allocation.reason is not Reason.NO_ROOM or outlet.may_be_a_cable:
        return False
    column, min_a = outlet.feed.columns[ALL_TERMINALS], outlet.station.site.min_a
    would_fit = all(limits[row] >= weight * min_a for row, weight in column)
    return would_fit and outlet.evse.watts_may_gather(outlet.spreads_watts)


def _of_the_car(allocation: Allocation, session: Session, car: Car, now: float) -> Troubles:
    is_idle = car.idle_at is not None and car.idle_at >= car.switched_at
    has_slept = car.was_interrupted and is_idle and car.limit_a and car.retries <= 1
    if has_slept and allocation.laxity_h is not None:
        text = "has a car that did not resume after a pause. It may be full, or asleep."
        yield "not_resuming", text
    elif car.idle_at is None and (allocation.laxity_h or 0) < AT_RISK_H:
        has_passed = session.request is not None and (session.request.departure or now) < now
        verb = "did not" if has_passed else "will not"
        yield "departure_at_risk", f"has a car that {verb} get its planned energy by its departure."


def _of_the_meter(outlet: Outlet, session: Session, car: Car, now: float) -> Troubles:
    register = session.register
    if fault := outlet.evidence.meter_fault:
        yield "meter_disagrees", _METER_FAULTS[fault]
    elif register.disagrees or register.scale != 1:
        yield "meter_disagrees", "reports energy that does not match its power. Check its unit."
    charges = outlet.status is Status.CHARGING or (car.limit_a and outlet.status in _SAYS_NOTHING)
    if charges and outlet.limit_a is not None:  # or else it has none to keep
        read_at = max(outlet.evidence.at, session.trace.read_at)
        has_read = outlet.evidence.draw or register.energy_wh
        gap_s = max(2 * outlet.station.site.meter_interval_s + 30, LONGEST_GAP_S if has_read else 0)
        if (
            now
            > max(read_at, outlet.status_at, car.switched_at, outlet.presence.seen_at or 0) + gap_s
        ):
            yield (
                "no_readings",
                "charges without a usable reading of energy, power or current, "
                "so it cannot be seen whether it keeps its limit.",
            )
