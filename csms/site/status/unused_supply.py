"""Cars that wait beside unused supply, because of something that Leeway cannot be sure of."""

from collections.abc import Iterator
from operator import add

from csms.site.events import Status
from csms.site.layout.quirks import DC_EFFICIENCY
from csms.site.outlets.outlet import Outlet
from csms.site.sharing.allocation import Allocation
from csms.site.sharing.bidding import empty_bid
from csms.site.sharing.policy import MIN_REST_S
from csms.site.sharing.reasons import Reason
from csms.site.site import Site
from csms.site.status.kinds import Alert, Kind
from csms.site.status.outlets import WATTS_NEED_ROOM
from scheduler.limits import SLACK, Column, Floats

WAIT_S = MIN_REST_S + 60
DC_LOSSES = "The rest is set aside for the losses of DC chargers, which may be smaller."
SHORT_OF_ROOM = (
    Reason.WAITING,
    Reason.TAKING_TURNS,
    Reason.SATISFIED,
    Reason.NO_ROOM,
    Reason.SAME_LIMIT,
)


def alerts(site: Site, limits: Floats, now: float) -> Iterator[Alert]:
    allocations, supply = site.allocations, site.supply
    if not (waiting := [each for each in allocations if _has_waited(each, now)]):
        return
    spare = limits - site.wiring.load((e.outlet.feed, _in_use_a(e)) for e in allocations)
    unsure = {id: supply.meters.on_rows({id: b.unsure_a}) for id, b in supply.buildings.items()}
    doubts = {id: supply.meters.on_rows({id: b.doubt_a}) for id, b in supply.buildings.items()}
    on_dc = (each for each in allocations if each.outlet.station.quirks.dc)
    dc = site.wiring.load((each.outlet.feed, _in_use_a(each)) for each in on_dc)
    without_losses = spare + (1 - DC_EFFICIENCY) * dc
    at_best, usual_a, named = spare + sum(unsure.values()), site.config.min_a, set()
    at_worst = spare - sum(doubts.values())
    for allocation in waiting:
        outlet, car = allocation.outlet, allocation.outlet.car
        assert car is not None
        bid = empty_bid(allocation.steering, allocation.channel, car, outlet.evse.fallback_a)
        own_a = max(bid.free_a, outlet.offered_a)
        room_a = _room_a(bid.column, spare) + own_a
        may_be_a_cable = outlet.may_be_a_cable
        if allocation.reason not in SHORT_OF_ROOM:  # it has a share, which is not sent
            sure_a = _room_a(bid.column, at_worst) + own_a
            if sure_a < outlet.planned_a <= room_a and not may_be_a_cable:
                named |= _loading(bid.column, doubts)
        elif usual_a <= room_a < bid.min_a:
            kind, text = _why_more(outlet, bid.min_a, int(room_a))
            if not may_be_a_cable:
                yield _about(outlet, kind, text)
        elif room_a >= usual_a or may_be_a_cable:
            continue
        elif usual_a <= _room_a(bid.column, at_best) + own_a:
            named |= _loading(bid.column, unsure)
        elif bid.min_a <= _room_a(bid.column, without_losses) + own_a:
            yield _about(outlet, "needs_more_room", _waits(bid.min_a, int(room_a), DC_LOSSES))
    for id in sorted(named):
        building = supply.buildings[id]
        free_a = max(map(add, building.unsure_a, building.doubt_a))
        yield Alert(
            "building_unsure",
            id,
            f'Cars wait on circuit "{id}", of which up to {free_a:.2g} A may be free. Whatever '
            "its meter shows and no charger has reported counts as the building's. Chargers that "
            "report the current on each phase, and a shorter meter_interval_s, leave less in "
            "doubt.",
        )


def _about(outlet: Outlet, kind: Kind, text: str) -> Alert:
    config, name = outlet.station.config, f"connector {outlet.number}"
    return Alert(kind, f"{config.id} {name}", f"{config.full_name} {name} {text}")


def _has_waited(allocation: Allocation, now: float) -> bool:
    outlet = allocation.outlet
    if (
        (car := outlet.car) is None
        or car.idle_at is not None
        or outlet.offered_a >= max(car.min_a, 1)
    ):
        return False
    if outlet.status in (Status.CHARGING, Status.AVAILABLE):
        return False
    if outlet.status is Status.PAUSED_BY_CAR and car.drew_at and not outlet.offered_a:
        return False  # its charger does not put that down to the limit
    since = max(car.switched_at, outlet.session.started_at if outlet.session else outlet.status_at)
    is_unsent = outlet.planned_a > (outlet.limit_a or 0) and outlet.trouble is None
    return (allocation.reason in SHORT_OF_ROOM or is_unsent) and now > since + WAIT_S


def _loading(column: Column, buildings: dict[str, Floats]) -> set[str]:
    return {id for id, rows in buildings.items() if any(rows[row] for row, _ in column)}


def _in_use_a(allocation: Allocation) -> tuple[float, ...]:
    """An idle car gives way to one that waits, unless it runs on a hungry car's profile."""
    outlet, users = allocation.outlet, allocation.steering.on_default_of(allocation.channel)
    cars = [car for each in users if (car := each.outlet.car)]
    if outlet.car and outlet.trouble is None and all(car.idle_at is not None for car in cars):
        return outlet.evse.on_all(outlet.evse.fallback_a)
    return tuple(max(amps, outlet.evse.fallback_a) for amps in outlet.exposure_a)


def _room_a(column: Column, spare: Floats) -> float:
    return float(min(spare[row] / weight for row, weight in column)) + SLACK


def _why_more(outlet: Outlet, needs_a: int, room_a: int) -> tuple[Kind, str]:
    if outlet.evse.watts_may_gather(outlet.spreads_watts):
        return "watts_need_room", WATTS_NEED_ROOM
    why = "The car has not started on less."
    if outlet.min_a > outlet.station.site.min_a:
        why = "Its charger takes no lower limit: see quirks.min_a."
    return "needs_more_room", _waits(needs_a, room_a, why)


def _waits(needs_a: int, room_a: int, why: str) -> str:
    return f"has a car that waits for {needs_a} A, and there is room for {room_a} A. {why}"
