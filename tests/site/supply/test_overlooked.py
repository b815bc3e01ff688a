"""A car that begins unheard is taken for the building only until its charger is heard."""

import pytest

from csms.emulator import Car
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


@pytest.mark.parametrize("version", ["1.6", "2.0.1"])
@pytest.mark.parametrize("silent_s", [20, 400])
async def test_a_car_that_began_unheard_is_not_counted_twice(start, version, silent_s):
    world, fleet, other = await begin_unheard(start, version, 12, silent_s, Car(500))
    assert (other.current_a, fleet.meter.overloads) == (82 - 25 - 1 - 32, [])
    assert "over_limit" not in await world.alerts()


async def test_a_building_above_its_assumed_load_keeps_what_the_meter_proves(start):
    _, fleet, other = await begin_unheard(start, "1.6", 35, 400, Car(500))
    assert (other.current_a, fleet.meter.overloads) == (82 - 35 - 1 - 32, [])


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
