from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from csms.emulator import Building, Car
from csms.feeds.limits import read_meter
from csms.site.money.peak import Peak
from tests.support import NOON, site

HOUR = 3600
KW_PER_A = 0.69


async def lot(start, peak, meter="", at=NOON, settings=""):
    circuits = f"peak = {{ {peak} }}\n{meter}"
    text = site(2, limit_a=63, settings=f"meter_interval_s = 300\n{settings}", circuits=circuits)
    world = await start(text, at)
    world.cars = await world.fleet()
    return world


async def quarters_kw(world, cars, count):
    """What the cars truly drew, from the end of the present quarter hour on."""
    totals_kwh = []
    for _ in range(count + 1):
        await world.clock.sleep_until((world.clock.now() // 900 + 1) * 900)
        for station in world.cars:
            station.outlets[1].count()
        totals_kwh.append(sum(car.charged_kwh for car in cars))
    return [4 * (totals_kwh[n + 1] - totals_kwh[n]) for n in range(count)]


async def highest_kw(world):
    return [each["highest_kw"] for each in (await world.get("/sites/lot/peaks"))["items"]]


@pytest.mark.parametrize("settings", ["", "fallback_a = 10"])
async def test_cars_fill_the_target_and_keep_under_it(start, settings):
    world = await lot(start, "target_kw = 12", settings=settings)
    cars = [await world.cars[id].plug_in(Car(60)) for id in ("CP1", "CP2")]
    assert all(11 < kw <= 12 for kw in await quarters_kw(world, cars, 2))
    assert "billed peak" in (await world.session())["reason"]
    assert await world.alerts() == set()


@pytest.mark.parametrize("departures_first", [True, False])
async def test_a_departure_breaks_it_only_if_allowed_and_as_little_as_can_be(
    start, departures_first
):
    world = await lot(start, f"target_kw = 8, departures_first = {str(departures_first).lower()}")
    car, other = [await world.cars[id].plug_in(Car(20, taper_kwh=0)) for id in ("CP1", "CP2")]
    await world.request("CP1", 1.5, 20)
    drawn_kw = await quarters_kw(world, [car, other], 5)
    assert car.full is departures_first
    assert max(drawn_kw) <= (20 / (1.5 - 1 / 6) + 2 * KW_PER_A if departures_first else 8)


async def test_a_peak_that_the_building_set_is_free_until_the_month_ends(start):
    at = datetime.fromisoformat("2026-03-31T22:30Z").timestamp()
    world = await lot(start, "target_kw = 10", "meter = { assume_a = 30 }", at)
    building = Building(world.cars.meter, "main")

    async def readings():
        while True:
            read_meter(world.central.runners["lot"], "main", building.read())
            await world.sleep(20)

    building.draw(30)
    world.central.spawn(readings())
    await world.clock.sleep_until(at + 1000)
    building.draw(5)
    assert "peak" in await world.alerts()
    await world.restart()
    world.central.spawn(readings())
    assert await highest_kw(world) == [pytest.approx(30 * KW_PER_A, abs=0.1)]
    cars = [await world.cars[id].plug_in(Car(60)) for id in ("CP1", "CP2")]
    drawn_kw = [kw + 5 * KW_PER_A for kw in await quarters_kw(world, cars, 6)]
    assert all(19 < kw <= 30 * KW_PER_A for kw in drawn_kw[:4])
    assert all(8.5 < kw <= 10 for kw in drawn_kw[4:])
    assert [round(kw) <= 10 for kw in await highest_kw(world)] == [True, False]


def test_an_hour_goes_by_the_sites_clocks_and_an_outage_sets_no_record():
    zone = ZoneInfo("Asia/Kolkata")
    peak = Peak.begin("lot", "main", HOUR, zone, NOON)
    assert peak.window(zone) == (NOON - 1800, NOON + 1800)
    peak.draw(50, 60)
    peak.count_to(NOON + 1200, zone)
    assert (peak.highest_kw, peak.most_kwh) == (0, 20)


async def test_a_car_that_a_peak_lets_run_has_its_fallback_on_the_wiring(start):
    circuits = "peak = { target_kw = 8.6 }"
    world = await start(site(3, limit_a=18, settings="fallback_a = 6", circuits=circuits))
    cars = [await station.plug_in(Car(60)) for station in await world.fleet()]
    await world.sleep(1000)
    assert sorted(car.current_a for car in cars) == [0, 6, 6]
    assert any("billed peak" in each["reason"] for each in await world.sessions())


async def test_a_peak_is_not_blamed_for_a_car_that_the_wiring_has_no_room_for(start):
    circuits, chargers = "peak = { target_kw = 1 }", ["", "quirks.min_a = 8"]
    world = await start(site(chargers, limit_a=12, settings="fallback_a = 6", circuits=circuits))
    for station in await world.fleet():
        await station.plug_in(Car(60))
    await world.sleep(600)
    assert "billed peak" in (await world.session("CP1"))["reason"]
    assert "no room" in (await world.session("CP2"))["reason"]


async def test_the_limit_that_a_faulted_outlet_keeps_uses_up_no_peak(start):
    circuits, chargers = "peak = { target_kw = 12 }", ["", "quirks.pauses_at_zero = false"]
    world = await start(site(chargers, limit_a=63, circuits=circuits))
    world.cars = await world.fleet()
    cars = [await station.plug_in(Car(60)) for station in world.cars]
    await world.sleep(60)
    world.cars["CP2"].break_down(1)
    assert all(11 < kw <= 12 for kw in await quarters_kw(world, cars, 2))


async def test_a_reading_from_before_a_pause_counts_as_nothing_drawn(start):
    settings = "fallback_a = 6"
    circuits = "peak = { target_kw = 8, departures_first = false }"
    chargers = ["quirks.trust_available = false", ""]
    world = await start(site(chargers, limit_a=63, settings=settings, circuits=circuits))
    fleet = await world.fleet(CP1={"available_when_paused": True, "fixed_interval_s": 900})
    paused = await fleet["CP1"].plug_in(Car(60))
    await world.sleep(920)
    urgent = await fleet["CP2"].plug_in(Car(60))
    await world.request("CP2", 1, 20)
    for _ in range(6):
        await world.sleep(90)
        assert (paused.current_a, urgent.current_a) == (0, 11)
        assert (await world.get("/sites/lot"))["circuits"][0]["current_a"][0] <= 11


async def test_the_fallbacks_of_full_cars_keep_no_other_car_waiting(start):
    circuits = "peak = { target_kw = 11 }"
    world = await start(site(3, limit_a=63, settings="fallback_a = 6", circuits=circuits))
    fleet = await world.fleet()
    for id in ("CP1", "CP2"):
        await fleet[id].plug_in(Car(0.05))
    await world.sleep(1200)
    car = await fleet["CP3"].plug_in(Car(500, min_a=10))
    await world.sleep(600)
    assert car.current_a >= 10


async def test_the_last_reading_of_a_charger_that_lost_power_makes_no_peak(start):
    world = await lot(start, "target_kw = 30")
    await world.cars["CP1"].plug_in(Car(60))
    await world.sleep(310)
    world.cars["CP1"].reboot(HOUR)
    await world.sleep(1200)
    assert (await highest_kw(world))[0] < 10


@pytest.mark.parametrize("first", ["true", "false"])
async def test_cars_that_the_wiring_has_no_room_for_take_none_of_the_peak(start, first):
    circuits = f"peak = {{ target_kw = 9, departures_first = {first} }}\n"
    circuits += '[[sites.circuits]]\nid = "row"\nparent = "main"\nlimit_a = 12'
    chargers = ['circuit = "row"\nquirks.min_a = 8'] * 2 + [""]
    world = await start(site(chargers, limit_a=63, settings="fallback_a = 6", circuits=circuits))
    fleet = await world.fleet()
    for id in ("CP1", "CP2"):
        await fleet[id].plug_in(Car(60))
        await world.request(id, 1, 40)
    car = await fleet["CP3"].plug_in(Car(60))
    await world.sleep(900)
    assert car.current_a == 12


async def test_a_car_on_a_shared_profile_that_the_peak_keeps_from_starting_says_so(start):
    shared = "connectors = 2\nquirks.max_stack_level = 0"
    world = await start(site(1, limit_a=63, circuits="peak = { target_kw = 10 }", each=shared))
    station = (await world.fleet(["1.6"]))["CP1"]
    await station.plug_in(Car(90, max_a=6), 1)
    await world.sleep(200)
    car = await station.plug_in(Car(90, min_a=10), 2)
    await world.sleep(300)
    (waiting,) = (each for each in await world.sessions() if each["connector"] == 2)
    assert (car.current_a, "billed peak" in waiting["reason"]) == (0, True)


async def test_a_car_whose_start_was_lost_counts_against_the_peak(start):
    world = await lot(start, "target_kw = 12", settings="fallback_a = 6")
    world.cars["CP1"].faults.omits_start = True
    world.cars["CP1"].faults.fixed_interval_s = 600
    cars = [await world.cars["CP2"].plug_in(Car(60)), Car(60)]
    world.clock.call_later(1500, lambda: world.cars["CP1"].arrive(cars[1], 1, "TAG"))
    assert all(11 < kw <= 12 for kw in await quarters_kw(world, cars, 2))
