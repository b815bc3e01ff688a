"""A car that has no session on its outlet still loads its circuit."""

import pytest

from csms.emulator import Car
from tests.site.scenes import alert
from tests.site.supply.building import Building
from tests.support import site

METER = "meter = { stale_after_s = 30, assume_a = 25 }"
UNSTEERED = {"no_smart_charging": True, "no_readings": True}


async def begin_unheard(start, version, load_a, silent_s, car):
    world = await start(site(limit_a=82, circuits=METER))
    fleet = await world.fleet([version], CP1=UNSTEERED)
    Building(world, fleet, load_a)
    other = await fleet["CP2"].plug_in(Car(500))
    await world.sleep(60)
    fleet["CP1"].faults.silent = True
    await fleet["CP1"].plug_in(car)
    await world.sleep(silent_s)
    fleet["CP1"].faults.silent = False
    await world.sleep(200)
    return world, fleet, other


async def test_a_car_that_began_unheard_overloads_nothing_and_its_charger_is_named(start):
    world, fleet, _ = await begin_unheard(start, "1.6", 35, 400, Car(500))
    assert fleet.meter.overloads == []
    assert "CP1" in await alert(world, "limit_refused")


@pytest.mark.parametrize(
    ("version", "faults"), [("1.6", {"omits_start": True}), ("2.0.1", {"no_evse": True})]
)
async def test_a_car_with_no_session_on_its_outlet_is_not_taken_for_the_building(
    start, version, faults
):
    settings = "fallback_a = 6\nmeter_interval_s = 600"
    world = await start(
        site(1, limit_a=50, circuits=METER, settings=settings, each="connectors = 2")
    )
    fleet = await world.fleet([version], CP1=faults | {"no_inquiries": True})
    Building(world, fleet, 20)
    await world.sleep(30)
    cars = [await fleet["CP1"].plug_in(Car(500), number, tag=None) for number in (1, 2)]
    for number in (1, 2):
        fleet["CP1"].show_tag(number)
    for _ in range(6):
        await world.sleep(4)
        assert world.central.runners["lot"].site.supply.buildings["main"].load_a == (20, 20, 20)
    assert all(car.current_a for car in cars)
