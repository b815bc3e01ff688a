from itertools import pairwise
from random import Random

import pytest

from csms import sitefile
from csms.emulator import Car
from csms.protocol.samples import CURRENT, ENERGY, POWER
from csms.site.events import Reading
from csms.site.layout.quirks import Quirks
from csms.site.outlets.draw import interpret
from tests.site.scenes import cap
from tests.site.supply.building import METER, READING_S, Building, metered, push, total_a
from tests.support import site

CUT_S = 8 + READING_S  # from one cut to the next, deeper one


async def test_a_step_in_building_load_is_cut_within_a_second_and_given_back_gently(start):
    world, fleet, building, cars = await metered(start, 10)
    assert total_a(cars) == 52
    building.draw(38)
    await push(world, *fleet.meter.current_a("main"))
    await world.sleep(0.1)
    assert [station.limit_a() for station in fleet] == [12, 12]
    before = [station.profiles_received for station in fleet]
    await world.sleep(300)
    assert ([station.profiles_received for station in fleet], total_a(cars)) == (before, 24)

    building.draw(10)
    await world.sleep(20)
    assert total_a(cars) == 24
    await world.sleep(30)
    assert total_a(cars) == 52


async def test_chargers_that_seldom_report_are_not_counted_twice(start):
    world, fleet, _, cars = await metered(start, 20, report_s=600)
    await world.sleep(400)
    assert total_a(cars) == 42
    await fleet["CP2"].unplug()
    await world.sleep(60)
    assert (cars[0].current_a, fleet.meter.overload_s) == (32, 0)


@pytest.mark.parametrize("reports", [CURRENT, POWER, ENERGY])
async def test_what_the_building_gives_back_is_used_whatever_chargers_report(start, reports):
    world, fleet, building, cars = await metered(start, 38, measurand=reports)
    building.draw(10)
    await world.sleep(300)
    # Power alone proves the current only to within the tolerance of the voltage.
    assert 52 - 0.1 * 24 - 1 <= total_a(cars) <= 52
    assert fleet.meter.overload_s == 0


async def test_a_restart_does_not_take_the_cars_for_the_building(start):
    world, _, building, cars = await metered(start, 10, cars=6)
    await world.restart()
    building.start_meter()
    await world.sleep(200)
    assert (total_a(cars), sum(car.pauses for car in cars)) == (52, 0)


async def test_nor_does_a_change_to_the_meters_settings(start):
    world, _, _, cars = await metered(start, 10, cars=6)
    changed = site(6, limit_a=63, circuits=METER.replace("30", "45"))
    await world.central.configure(sitefile.parse(changed))
    await world.sleep(200)
    assert (total_a(cars), sum(car.pauses for car in cars)) == (52, 0)


async def test_a_car_that_is_slow_to_wake_is_not_taken_for_the_building(start):
    *_, (car,) = await metered(start, 25, [Car(500, follow_s=35)])
    assert (car.current_a, car.pauses) == (32, 0)


async def test_solar_may_bring_a_true_reading_to_zero(start):
    world, fleet, _, (car,) = await metered(start, -16, [Car(500, max_a=16)])
    assert fleet.meter.current_a("main") == (0, 0, 0)
    assert (car.current_a, await world.alerts()) == (16, set())


async def test_a_late_reading_does_not_bring_a_second_cut(start):
    world, _, building, cars = await metered(
        start, 10, circuits=METER.replace("}", ", lag_s = 8 }")
    )
    building.late_by = 8 // READING_S
    for car in cars:
        car.follow_s = 4.9
    building.draw(38)
    for _ in range(60):
        await world.sleep(1)
        assert total_a(cars) >= 24
    assert total_a(cars) == 24


async def test_a_building_that_keeps_rising_stops_no_car_that_still_fits(start):
    world, _, building, cars = await metered(start, 5)
    for load_a in range(6, 36):
        building.draw(load_a)
        await world.sleep(1)
    await world.sleep(300)
    assert (total_a(cars), [car.pauses for car in cars]) == (27, [0, 0])


@pytest.mark.parametrize("limit", ["", "limit_kw = 40"])
async def test_a_cut_that_takes_only_unused_amps_is_followed_by_one_that_is_enough(start, limit):
    cars = [Car(500, max_a=10), Car(500, max_a=10)]
    world, fleet, building, _ = await metered(start, 5, cars, f"{METER}\n{limit}", report_s=3600)
    assert min(station.limit_a() for station in fleet) > 20
    building.draw(39 if limit else 44)
    await world.sleep(600)
    assert 0 < fleet.meter.overload_s <= READING_S + CUT_S + 3
    assert total_a(cars) == (17 if limit else 18)


async def test_so_is_one_for_an_unmetered_circuit_above(start):
    house = f'[[sites.circuits]]\nid = "house"\nparent = "main"\nlimit_a = 80\n{METER}'
    world = await start(site(1, limit_a=63, circuits=house, each='circuit = "house"'))
    script = await world.script()
    await script.start()
    for load_a in [20] * 30 + [54] * 6:
        car_a = min([10, *script.limits()[-1:]])
        body = {"current_a": [load_a + car_a] * 3}
        await world.api.put("/sites/lot/circuits/house/meter", json=body)
        await world.sleep(READING_S)
    assert script.limits()[-1] <= 8


async def test_an_overload_ends_in_four_cuts_even_if_the_last_reports_are_far_too_high(start):
    world, fleet, building, cars = await metered(start, 5, report_s=250)
    for station, car in zip(fleet, cars, strict=True):
        car.max_a = 7
        station.outlets[1]._follow(station.limit_a())
    building.draw(50)
    await world.sleep(190)
    assert 0 < fleet.meter.overload_s <= READING_S + 3 * CUT_S + 3


async def test_a_building_that_is_too_much_by_itself_stops_the_cars_and_has_an_alert(start):
    world, _, building, cars = await metered(start, 10)
    building.draw(70)
    await world.sleep(60)
    (alert,) = (await world.get("/sites/lot"))["alerts"]
    assert (total_a(cars), alert["kind"]) == (0, "over_limit")
    assert "shows 70 A" in alert["text"]
    building.draw(10)
    await world.sleep(400)
    assert (total_a(cars), await world.alerts()) == (52, set())


async def test_an_offline_charger_is_not_counted_twice_in_a_deeper_cut(start):
    cars = [Car(500), Car(500, max_a=16)]
    world, fleet, building, _ = await metered(start, 10, cars, report_s=250)
    fleet["CP1"].drop_link(500)
    await world.sleep(5)
    building.draw(20)
    await world.sleep(4)
    building.draw(22)  # so the first cut is too small
    await world.sleep(100)
    assert ([car.current_a for car in cars], cars[1].pauses) == ([32, 8], 0)


async def test_amps_that_a_car_never_used_are_not_handed_on_before_the_meter_shows_them(start):
    world = await start(site(limit_a=63, circuits=METER))
    fleet = await world.fleet()
    fleet["CP1"].meter_interval_s = 3600
    building = Building(world, fleet, 30)
    await fleet["CP1"].plug_in(Car(500, max_a=10))
    await world.sleep(300)
    building.draw(48)  # hidden in the 22 A that the first car leaves
    await world.sleep(60)
    await fleet["CP2"].plug_in(Car(500))
    await world.sleep(900)
    assert (fleet.meter.overload_s, sum(station.limit_a() for station in fleet)) == (0, 14)


async def test_raises_in_steps_do_not_prove_the_room_that_a_cut_freed(start):
    circuits = METER.replace("30", "600") + '\n[[sites.circuits]]\nid = "own"\nparent = "main"'
    circuits += "\nlimit_a = 32"
    world = await start(site(['circuit = "own"'], limit_a=63, circuits=circuits))
    fleet = await world.fleet()
    fleet["CP1"].meter_interval_s = 3600
    building = Building(world, fleet, 10)
    car = await fleet["CP1"].plug_in(Car(500, max_a=10))
    await world.sleep(30)
    building.draw(42)  # hidden in the 22 A that the car leaves
    await world.sleep(10)
    building.silent, car.max_a = True, 32
    for limit_a in (0, 8, 16, 24, 32):
        await world.api.put("/sites/lot/circuits/own/limit", json={"limit_a": limit_a})
        await world.sleep(100)
    assert (fleet.meter.overload_s, car.current_a) == (0, 8)


@pytest.mark.parametrize(("power_w", "limit_a", "terminals"), [
    (3680, 16, 1), (7360, 16, 2), (11040, 16, 3), (11040, 32, 2), (0, 0, 0),
])  # fmt: skip
def test_power_alone_proves_current_only_on_the_terminals_that_it_needs(
    power_w, limit_a, terminals
):
    draw = interpret(Reading(power_w=power_w), ("L1", "L2", "L3"), 230, Quirks())
    assert [amps > 0 for amps in draw.surely_a(limit_a, 230)] == [n < terminals for n in range(3)]


@pytest.mark.parametrize(("seed", "reports", "small_a"), [
    (0, CURRENT, 32), (1, CURRENT, 10), (2, POWER, 32), (3, ENERGY, 10),
])  # fmt: skip
@pytest.mark.figures
async def test_an_hour_of_noise_brings_no_cycling_and_few_raises(start, seed, reports, small_a):
    cars = [Car(500), Car(500), Car(500, max_a=small_a)]
    world, fleet, building, _ = await metered(start, 25, cars, measurand=reports)
    random, limits = Random(seed), {station.id: [station.limit_a()] for station in fleet}
    before = sum(station.profiles_received for station in fleet)
    for _ in range(720):
        building.draw(25 + random.gauss(0, 3) + 8 * (random.random() < 0.03))
        await world.sleep(5)
        for station in fleet:
            limits[station.id].append(station.limit_a())
    cuts = sum(b < a for each in limits.values() for a, b in pairwise(each))
    assert sum(station.profiles_received for station in fleet) - before - cuts <= 12 * len(cars)
    assert [car.pauses for car in cars] == [0, 0, 0]


async def test_an_offer_that_nothing_takes_hides_none_of_the_building(start):
    world = await start(site(1, limit_a=63, circuits=METER))
    building = Building(world, await world.fleet(CP1={"cable_left_in": True}), 10)
    await world.sleep(400)
    building.draw(18)
    await world.sleep(2 * READING_S)
    assert world.central.runners["lot"].site.supply.buildings["main"].load_a == (18, 18, 18)


async def test_a_cut_in_watts_that_is_spread_is_not_taken_for_a_fall_of_the_building(start):
    world = await start(site(1, limit_a=63, circuits=METER, settings="meter_interval_s = 600"))
    fleet = await world.fleet(CP1={"watts_only": True})
    Building(world, fleet, 10)
    await fleet["CP1"].plug_in(Car(500, phases=1))
    await world.sleep(700)
    await world.api.put("/sites/lot/circuits/main/limit", json={"limit_a": 35})
    await world.sleep(60)
    assert min(world.central.runners["lot"].site.supply.buildings["main"].load_a) >= 10


async def test_one_low_reading_frees_nothing(start):
    world = await start(
        site(1, limit_a=63, circuits="meter = { stale_after_s = 300, assume_a = 40 }")
    )
    for load_a in (20, 20, 5):
        await push(world, load_a, load_a, load_a)
        await world.sleep(60)
    building = world.central.runners["lot"].site.supply.buildings["main"]
    assert building.held_a == (20, 20, 20)
    await push(world, 5, 5, 5)
    await world.sleep(10)
    assert building.held_a == (5, 5, 5)


@pytest.mark.parametrize("reports_again", [True, False])
async def test_a_taper_between_reports_is_not_handed_on_as_a_fall_of_the_building(
    start, reports_again
):
    by_default = 'quirks.steering = "default"'
    world, fleet, building, cars = await metered(
        start, 10, report_s=200, each=by_default, settings="meter_interval_s = 200"
    )
    cars[0].max_a = 8
    fleet["CP1"].outlets[1].reconsider()
    await world.sleep(90)
    building.silent = True  # its next reading is not due yet
    if reports_again:
        await world.sleep(15)
    await fleet["CP1"].unplug()
    await fleet["CP1"].plug_in(Car(500))
    await world.sleep(10)
    building.silent = False
    await world.sleep(400)
    assert (fleet.meter.overloads, total_a(cars[1:]) + fleet["CP1"].limit_a()) == ([], 52)


@pytest.mark.parametrize("load_a", [10, 35])
async def test_after_a_silence_the_last_estimate_stands_and_admits_no_raise(start, load_a):
    cars = [Car(500), Car(500, max_a=6)]
    world, fleet, building, _ = await metered(start, 10, cars, report_s=3600)
    building.silent = True
    await world.sleep(60)
    building.draw(load_a)
    building.silent = False
    await world.sleep(200)
    estimate = world.central.runners["lot"].site.supply.buildings["main"]
    assert max(estimate.held_a) <= load_a
    await fleet["CP2"].unplug()
    await fleet["CP2"].plug_in(Car(500))
    await world.sleep(900)
    assert fleet.meter.overloads == []


async def test_phases_that_a_car_drops_on_a_cut_are_not_taken_for_a_fall_in_the_building(start):
    car = Car(500, fewer_phases_up_to_a=9, fewer_phases=1)
    world, *_ = await metered(start, 20, cars=[car], report_s=3600)
    await world.sleep(3400)  # just past its report
    await cap(world, 30)
    await world.sleep(120)
    (circuit,) = (await world.get("/sites/lot"))["circuits"]
    assert circuit["building_a"] == [20, 20, 20]
