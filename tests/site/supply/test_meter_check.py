from random import Random

import pytest

from csms.emulator import Car
from tests.site.supply.building import METER, Building, metered, total_a
from tests.support import site

NOISE = Random(0)
WRONG = {
    "reversed": lambda total_a: -total_a,
    "frozen": lambda _: 3.2,
    "without the chargers": lambda _: 20 + NOISE.uniform(-0.1, 0.1),
}


async def with_meter(start, shows, circuits=METER, load_a=20, **options):
    world = await start(site(limit_a=63, circuits=circuits, **options))
    fleet = await world.fleet()
    building = Building(world, fleet, load_a)
    building.shows = shows
    await world.sleep(60)
    cars = [await station.plug_in(Car(500)) for station in fleet]
    return world, fleet, building, cars


@pytest.mark.parametrize("fault", WRONG)
async def test_a_meter_that_does_not_follow_the_cars_is_set_aside_until_it_does(start, fault):
    world, fleet, building, cars = await with_meter(start, WRONG[fault])
    await world.sleep(900)
    (alert,) = (await world.get("/sites/lot"))["alerts"]
    assert "does not rise with the cars" in alert["text"]
    assert total_a(cars) == 23
    assert fleet.meter.overload_s < 50  # until the chargers' first reports, and the grace

    building.shows = lambda total_a: total_a
    await world.sleep(10)
    for station in fleet:
        await station.unplug()
    await world.sleep(60)
    assert await world.alerts() == set()


async def test_small_raises_under_a_frozen_reading_add_up(start):
    world, _, building, cars = await with_meter(start, lambda total_a: total_a)
    await world.sleep(300)
    building.shows = lambda _: 60
    await world.sleep(900)
    assert (total_a(cars), await world.alerts()) == (23, {"meter"})


async def test_cars_that_take_up_rising_solar_do_not_put_the_meter_in_doubt(start):
    world, _, building, cars = await with_meter(start, lambda total_a: total_a, load_a=45)
    for tenths in range(450, 50, -1):
        building.draw(tenths / 10)
        await world.sleep(2)
        assert not world.central.runners["lot"].site.supply.buildings["main"].doubted
    await world.sleep(90)
    assert total_a(cars) >= 56


async def test_a_car_that_leaves_unheard_as_another_comes_does_not_put_it_in_doubt(start):
    world = await start(site(limit_a=100, circuits=METER))
    fleet = await world.fleet()
    Building(world, fleet, 20)
    await fleet["CP1"].plug_in(Car(500))
    await world.sleep(120)
    fleet["CP1"].drop_link(600)
    await world.sleep(5)
    fleet["CP2"].arrive(Car(500, follow_s=0.1), 1, "TAG")
    while not fleet["CP2"].limit_a():
        await world.sleep(0.01)
    fleet["CP1"].leave(1)
    await world.sleep(120)
    assert await world.alerts() == {"offline"}


@pytest.mark.parametrize("wait_s", range(0, 12, 3))
async def test_a_meter_that_is_later_than_it_should_be_is_not_put_in_doubt(start, wait_s):
    world, fleet, building, cars = await metered(start, 40, cars=1, report_s=12)
    building.late_by = 4
    await world.sleep(20 + wait_s)
    building.draw(20)
    for _ in range(60):
        await world.sleep(2)
        assert not world.central.runners["lot"].site.supply.buildings["main"].doubted
    assert (total_a(cars), fleet.meter.overload_s) == (32, 0)


async def test_a_battery_may_even_out_the_reading(start):
    battery = METER.replace("}", ", battery = true }")
    world, _, _, cars = await with_meter(start, lambda _: 0, battery, load_a=0)
    await world.sleep(300)
    assert (total_a(cars), await world.alerts()) == (63, set())


async def doubted_by_chance(start, **options):
    """The building falls just as a car of 16 A starts."""
    world, fleet, building, _ = await with_meter(start, lambda a: a, load_a=30, **options)
    await fleet["CP2"].unplug()
    await fleet["CP1"].unplug()
    await world.sleep(300)
    building.shows = lambda total_a: min(total_a, 30)
    await fleet["CP1"].plug_in(Car(500, max_a=16))
    await world.sleep(4)
    building.draw(14)
    building.shows = lambda total_a: total_a
    await world.sleep(600)
    assert world.central.runners["lot"].site.supply.buildings["main"].doubted
    return world, fleet, building


async def test_a_building_that_falls_just_as_the_cars_rise_is_not_called_a_wrong_meter(start):
    world, _, _ = await doubted_by_chance(start)
    assert await world.alerts() == set()


async def test_a_car_that_starts_on_its_fallback_may_hide_the_cut_of_another(start, caplog):
    world, fleet, building = await doubted_by_chance(start, settings="fallback_a = 6")
    building.silent = True  # its next reading is not due yet
    await fleet["CP2"].plug_in(Car(500))
    await world.sleep(15)
    building.silent = False
    await world.sleep(300)
    assert "does not rise" not in caplog.text
    assert not world.central.runners["lot"].site.supply.buildings["main"].doubted
