"""What is wrong at one outlet. No car waits without either a reason in the plan or an alert."""

from collections.abc import Iterator

from csms.site.cars.draw import FLOWING_A
from csms.site.connector import Connector
from csms.site.events import ABNORMAL, Status
from csms.site.grants import restarts
from csms.site.grants.floors import HIGHEST_FLOOR_A
from csms.site.grants.grants import Grants
from csms.site.layout.wiring import ALL_TERMINALS
from csms.site.profiles.commands import Answer
from csms.site.sessions.lifecycle import DISOWNED
from csms.site.sessions.logbook import Bay
from csms.site.sessions.session import Session
from csms.site.sharing.reasons import Reason
from csms.site.status.kinds import Kind
from scheduler.limits import Floats

AT_RISK_H = -1 / 12
HELD_BACK_S = 300
RETRIED_WITHIN_S = 60  # or else the plan no longer needs what was refused
LONGEST_GAP_S = 1800  # between the readings of a charger that has shown that it sends some
REMOVE_OR_KEEP = (
    "Leeway did not set it. If it is a leftover, remove it on the charger's page. "
    "If it is the installer's, set quirks.own_limit = true."
)
WATTS_NEED_ROOM = (
    "has a car that waits for room, since a limit in watts could all land on one phase. "
    "If this charger spreads it over the phases, set watts_on_one_phase = false."
)
_SAYS_NOTHING = (None, Status.OCCUPIED, Status.PREPARING)  # of whether current flows
_UNASKED_ENDS = ("Other", ABNORMAL, DISOWNED)

Troubles = Iterator[tuple[Kind, str]]


def troubles(connector: Connector, limits: Floats, now: float) -> Troubles:
    grants, session = connector.grants, connector.session
    if connector.number > connector.station.config.connectors:
        yield (
            "unlisted_connector",
            f"is not in the site file. Set connectors = {connector.number}, "
            "or release it if it no longer exists.",
        )
    yield from _refusals(grants, now)
    if grants.conduct.excess_a:
        gave = f"gave {max(grants.conduct.excess_a):.3g} A, which was above its limit."
        if offence := grants.conduct.offence:
            gave = f"gave {max(offence.peak_a):.3g} A on a limit of {offence.granted_a:g} A."
        is_low = 0 < (grants.limit_a or 0) <= HIGHEST_FLOOR_A
        yield "limit_ignored", gave + " It may have a higher minimum: see quirks.min_a." * is_low
    elif connector.standing.reason is Reason.BARRED:
        yield "limit_ignored", "gave more than the circuit can carry, and is paused for a while."
    yield from _hindrances(connector, limits, now)
    if session is not None:
        yield from _of_the_car(connector, session, now)
        yield from _of_the_meter(grants, session, now)


def _refusals(grants: Grants, now: float) -> Troubles:
    default = grants.default
    # A session's profile that is refused outright gives way to the default.
    tried = [each for each in grants.profiles if each is default or not each.untouched]
    failed = [each for each in tried if each.failed_by is not Answer.NOT_SENT]
    if default.failures and default.held_a is None and default.failed_by is not Answer.NOT_SENT:
        max_a, cause = grants.station.config.max_a, "has accepted no default limit"
        if default.failed_by is Answer.UNSUPPORTED:
            cause = "says that it does not support charging profiles"
        yield "limit_refused", f"{cause}, so {max_a:g} A is set aside."
    elif any(each.failures >= 2 and now < each.retry_at + RETRIED_WITHIN_S for each in failed):
        if grants.left and grants.left.failures >= 2:
            yield "limit_refused", "has not given up the limit of its last session."
        else:
            yield "limit_refused", f"has not accepted its new limit, and keeps {grants.limit_a} A."


def _hindrances(connector: Connector, limits: Floats, now: float) -> Troubles:
    grants, bay = connector.grants, connector.bay
    cap_a = grants.evidence.cap_a
    is_known = grants.holdings.station_a is not None or grants.station.quirks.own_limit
    if bay.status is Status.FAULTED:
        yield "faulted", "reports a fault, and charges no car until that is mended."
    elif bay.status is Status.UNAVAILABLE and (bay.session or bay.served):
        yield "faulted", "went out of service while a car was there."
    elif cap_a is not None and (bay.car or bay.may_hide_its_last_car) and not is_known:
        holds = "holds its car" if bay.car else "held its last car, which may still be there,"
        yield (
            "foreign_limit",
            f"{holds} at {cap_a:.3g} A, by a limit on the whole charger "
            f"(a ChargePointMaxProfile) or a setting of its own. {REMOVE_OR_KEEP}",
        )
    elif grants.restart.met_a_cap and restarts.is_wanted(grants):
        yield (
            "not_starting",
            "ended its session by itself, perhaps under a limit on the whole charger. "
            "Leeway waits ten minutes before it starts it again.",
        )
    elif restarts.has_failed(grants):
        yield "not_starting", "ended its session at a pause, and has not started it again."
    elif _waits_only_for_watts(connector, limits):
        yield "watts_need_room", WATTS_NEED_ROOM
    elif grants.log.unplaced:
        return  # that may be its session, which would explain all the rest
    elif _starts_nothing(grants, now):
        yield "not_starting", "has a car and an accepted tag, but starts no session."
    elif _was_cut_short(bay, now) and not restarts.is_wanted(grants):
        yield "not_starting", "ended its session by itself, and its car is still there."
    elif _is_held_back(grants, now):
        yield "held_back", f"gives its car nothing, although its limit is {grants.limit_a} A."


def _starts_nothing(grants: Grants, now: float) -> bool:
    bay, at = grants.bay, grants.log.authorized_for(grants.bay)
    was_offered = bay.waiting_car is not None and bay.waiting_car.idle_at is not None
    if bay.status is Status.AVAILABLE:
        return False
    if at is None or bay.served or not (was_offered or bay.status is Status.FINISHING):
        return False
    due_at = at + HELD_BACK_S + grants.station.site.meter_interval_s  # a reading would show one
    return abs(at - bay.status_at) < HELD_BACK_S and now > due_at


def _was_cut_short(bay: Bay, now: float) -> bool:
    last = bay.last_session
    stays = bay.status is Status.FINISHING or (bay.served and bay.status is Status.OCCUPIED)
    if bay.session or last is None or not stays:
        return False
    is_late = now > max(last.ended_at or 0, bay.status_at) + HELD_BACK_S
    # A stop that gives no reason counts as Local, but no driver is that quick.
    was_instant = last.stop_reason == "Local" and (last.ended_at or 0) < last.started_at + 2
    return (
        (last.stop_reason in _UNASKED_ENDS or was_instant) and is_late and not last.car.may_be_full
    )


def _is_held_back(grants: Grants, now: float) -> bool:
    bay, car = grants.bay, grants.bay.car
    if car is None or bay.status is not Status.PAUSED_BY_CHARGER or not car.limit_a:
        return False
    # On 1.6 the status is asked for on each link. On 2.0.1 not every charger answers.
    missed_at = max(grants.presence.seen_at or 0, bay.session.trace.gap_at if bay.session else 0)
    is_old = grants.presence.version != "1.6" and max(bay.status_at, bay.told_at) < missed_at
    if is_old or (grants.evidence.draw and grants.evidence.draw.most_a >= FLOWING_A):
        return False
    return now > max(bay.status_at, car.switched_at) + HELD_BACK_S


def _waits_only_for_watts(connector: Connector, limits: Floats) -> bool:
    outlet, spreads = connector.outlet, connector.grants.spreads_watts
    if connector.standing.reason is not Reason.NO_ROOM or not outlet.watts_may_gather(spreads):
        return False
    bay, log = connector.bay, connector.grants.log
    if log.seems_empty(bay) or (bay.status is Status.PREPARING and log.may_be_a_cable(bay)):
        return False
    column, min_a = outlet.feed.columns[ALL_TERMINALS], connector.station.site.min_a
    return all(limits[row] >= weight * min_a for row, weight in column)


def _of_the_car(connector: Connector, session: Session, now: float) -> Troubles:
    car, laxity_h = session.car, connector.standing.laxity_h
    is_idle = car.idle_at is not None and car.idle_at >= car.switched_at
    if (
        car.was_interrupted
        and is_idle
        and car.limit_a
        and car.retries <= 1
        and laxity_h is not None
    ):
        yield (
            "not_resuming",
            "has a car that did not resume after a pause. It may be full, or asleep.",
        )
    elif car.idle_at is None and (laxity_h or 0) < AT_RISK_H:
        has_passed = session.request is not None and (session.request.departure or now) < now
        verb = "did not" if has_passed else "will not"
        yield "departure_at_risk", f"has a car that {verb} get its planned energy by its departure."


def _of_the_meter(grants: Grants, session: Session, now: float) -> Troubles:
    register, bay = session.register, grants.bay
    if register.disagrees or register.scale != 1:
        yield "meter_disagrees", "reports energy that does not match its power. Check its unit."
    charges = bay.status is Status.CHARGING or (session.car.limit_a and bay.status in _SAYS_NOTHING)
    if charges and grants.limit_a is not None:  # or else it has none to keep
        read_at = max(grants.evidence.at, session.trace.read_at)
        has_read = grants.evidence.draw or register.energy_wh
        gap_s = max(2 * grants.station.site.meter_interval_s + 30, LONGEST_GAP_S if has_read else 0)
        since = max(read_at, bay.status_at, session.car.switched_at, grants.presence.seen_at or 0)
        if now > since + gap_s:
            yield (
                "no_readings",
                "charges without a usable reading of energy, power or current, "
                "so it cannot be seen whether it keeps its limit.",
            )
