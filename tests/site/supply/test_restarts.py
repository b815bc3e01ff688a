"""A guess that is safe for a cut never admits a raise."""

import asyncio

import pytest

from csms.emulator import Building, Car
from csms.feeds.limits import read_meter
from tests.support import site

METER = "meter = { stale_after_s = 30, assume_a = 30, lease_s = 120 }"


@pytest.fixture
async def metered(start):
    world = await start(site(limit_a=50, circuits=METER, each="quirks.follows_steps = true"))
    fleet = await world.fleet()
    building = Building(fleet.meter, "main")
    building.draw(20)

    async def push():
        while True:
            if world.is_up:
                read_meter(world.central.runners["lot"], "main", building.read())
            await world.sleep(10)

    world.is_up = True
    world.stack.callback(asyncio.create_task(push()).cancel)
    cars = [await station.plug_in(Car(100)) for station in fleet]
    await world.sleep(300)
    assert sum(car.current_a for car in cars) == 29
    return world, fleet, building, cars


async def outage(world, for_s):
    world.is_up = False
    await world.stop()
    await world.sleep(for_s)
    await world.start()
    world.is_up = True


@pytest.mark.parametrize("dead_s", [20, 100, 130, 180, 300])
async def test_a_restart_on_either_side_of_a_step_down_overloads_nothing(metered, dead_s):
    world, fleet, _, cars = metered
    await outage(world, dead_s)
    await world.sleep(400)
    assert (fleet.meter.overloads, sum(car.current_a for car in cars)) == ([], 29)


async def test_a_car_that_was_idle_at_a_restart_is_not_taken_for_room(metered):
    world, fleet, _, cars = metered
    cars[0].needs_kwh = 0
    world.is_up = False
    await world.stop()
    fleet["CP1"].faults.no_readings = True
    fleet["CP1"].outlets[1].reconsider()
    await outage(world, 1)
    await world.sleep(100)
    cars[0].needs_kwh = 100
    fleet["CP1"].outlets[1].reconsider()
    await world.sleep(100)
    assert fleet.meter.overloads == []


async def test_a_cut_soon_after_a_step_down_fades_on_its_own_time(metered):
    world, fleet, building, cars = metered
    await outage(world, 125)
    await fleet.until(lambda: all(station.online for station in fleet), 100)
    await world.sleep(30)
    building.draw(28)
    await world.sleep(30)
    for _ in range(20):
        assert (await world.alerts(), sum(car.current_a for car in cars) >= 20) == (set(), True)
        await world.sleep(10)


async def test_a_charger_that_was_off_unnoticed_is_not_taken_for_a_fall_of_the_building(metered):
    world, fleet, _, cars = metered
    station = fleet["CP1"]
    station.faults.silent = True
    station.break_down()
    await world.sleep(15)
    station.faults.silent = False
    station.drop_link(100)
    await world.sleep(95)
    station.repair()
    await world.sleep(400)
    assert (fleet.meter.overloads, sum(car.current_a for car in cars)) == ([], 29)
