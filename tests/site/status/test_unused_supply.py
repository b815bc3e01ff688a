"""A car that waits beside unused supply has an alert, and one that waits its turn has none."""

from csms.emulator import Car
from tests.site.scenes import empty_charger
from tests.site.supply.building import metered
from tests.support import site


async def test_a_car_that_needs_more_than_is_left_is_named(start):
    world = await start(site(1))
    await world.api.put("/sites/lot/circuits/main/limit", json={"limit_a": 7})
    car = await (await world.fleet())["CP1"].plug_in(Car(min_a=8))
    await world.sleep(900)
    (alert,) = (await world.get("/sites/lot"))["alerts"]
    assert (car.current_a, alert["kind"]) == (0, "needs_more_room")
    assert "waits for 8 A, and there is room for 7 A" in alert["text"]


async def test_cars_that_take_turns_raise_no_alert(start):
    world = await start(site(3, limit_a=12))
    cars = [await station.plug_in(Car(500)) for station in await world.fleet()]
    await world.sleep(1500)
    assert (sorted(car.current_a for car in cars), await world.alerts()) == ([0, 6, 6], set())


async def test_room_that_is_lost_in_the_doubt_about_a_building_is_named(start):
    cars = [Car(500, phases=1), Car(500, phases=1)]
    world, _, building, _ = await metered(start, 53, cars, measurand="Power.Active.Import")
    await world.sleep(900)
    assert (min(car.current_a for car in cars), await world.alerts()) == (0, set())
    building.draw(46)
    await world.sleep(700)
    assert (min(car.current_a for car in cars), await world.alerts()) == (0, {"building_unsure"})


async def test_a_turn_that_is_held_back_by_the_doubt_about_a_building_is_named(start):
    world, fleet, building, cars = await metered(start, 30)
    await world.api.put("/sites/lot/circuits/main/limit", json={"limit_a": 38})
    await world.sleep(30)
    for station in fleet:
        station.faults.no_readings = True
    await world.stop()
    await world.start()
    building.start_meter()
    await world.sleep(400)
    assert ([car.current_a for car in cars], await world.alerts()) == ([7, 0], set())
    await world.api.put("/sites/lot/circuits/main/limit", json={"limit_a": 44})
    await world.sleep(30)
    assert ([car.current_a for car in cars], await world.alerts()) == ([7, 0], {"building_unsure"})
    await world.sleep(330)
    assert (cars[1].current_a >= 6, await world.alerts()) == (True, set())


async def test_a_car_that_needs_more_than_the_limit_that_it_shares_is_named(start):
    world = await start(site(1, limit_a=14, each="connectors = 2"))
    station = (await world.fleet(["1.6"], CP1={"max_stack_level": 0}))["CP1"]
    cars = [await station.plug_in(Car(500, min_a=a), n) for n, a in ((1, 6), (2, 8))]
    await world.sleep(900)
    assert ([car.current_a for car in cars], await world.alerts()) == ([7, 0], {"needs_more_room"})


async def test_a_cable_that_is_left_in_does_not_need_more_room(start):
    world = await start(site(1))
    await world.api.put("/sites/lot/circuits/main/limit", json={"limit_a": 7})
    await world.fleet(CP1={"cable_left_in": True})
    await world.sleep(1200)
    assert await world.alerts() == set()


async def test_a_foreign_limit_is_named_although_no_session_has_begun(start):
    world = await start(site(1))
    habits = {"leftover_maximum_a": 4, "no_start_at_zero": True}
    station = (await world.fleet(["1.6"], CP1=habits))["CP1"]
    await station.plug_in(Car())
    await world.sleep(120)
    assert await world.alerts() == {"foreign_limit"}


async def test_a_car_that_has_left_is_not_said_to_wait_for_room(start):
    world = await start(site(1, limit_a=20, each='quirks.unit = "W"'))
    await world.api.put("/sites/lot/circuits/main/limit", json={"limit_a": 10})
    charger = await empty_charger(world)
    await charger.start()
    await world.sleep(10)
    assert await world.alerts() == {"watts_need_room"}
    await charger.status("Available")
    await world.sleep(60)
    assert await world.alerts() == set()


async def test_the_tag_of_a_car_that_left_unserved_makes_no_car_of_a_cable(start):
    world = await start(site(1, each="connectors = 2"))
    await world.api.put("/sites/lot/circuits/main/limit", json={"limit_a": 7})
    charger = await world.script()
    for outlet in (1, 2):
        await charger.status("Preparing", outlet)
    await charger.call("Authorize", {"idTag": "TAG"})
    await world.sleep(5)
    await charger.status("Available", 1)
    await world.sleep(1200)
    assert await world.alerts() == set()


async def test_a_full_car_on_a_hungry_cars_limit_is_not_taken_for_room(start):
    world = await start(site(["connectors = 2\nmax_a = 10", "quirks.min_a = 8"], limit_a=27))
    fleet = await world.fleet(["1.6"], CP1={"max_stack_level": 0})
    await fleet["CP1"].plug_in(Car(0.1), 2)
    await fleet["CP1"].plug_in(Car(500), 1)
    await world.sleep(600)
    await world.request("CP1", 1, 100)
    car = await fleet["CP2"].plug_in(Car(500))
    await world.sleep(1500)
    assert (car.current_a, await world.alerts()) == (0, {"departure_at_risk", "needs_more_room"})


async def test_room_that_is_lost_in_the_doubt_about_dc_losses_is_named(start):
    world = await start(site(["quirks.dc = true", ""], limit_a=37))
    fleet = await world.fleet()
    await fleet["CP1"].plug_in(Car(500))
    await world.request("CP1", 1, 100)
    car = await fleet["CP2"].plug_in(Car(500))
    await world.sleep(1500)
    assert (car.current_a, await world.alerts()) == (0, {"departure_at_risk", "needs_more_room"})


async def test_a_car_that_its_charger_calls_full_is_not_said_to_wait(start):
    world = await start(site(1, each="quirks.min_a = 8"))
    charger = await world.script()
    await charger.start()
    await world.sleep(20)
    await charger.meter(1100, amps=[16, 16, 16])
    await world.api.put("/sites/lot/circuits/main/limit", json={"limit_a": 7})
    for status, alerts in [("SuspendedEVSE", {"needs_more_room"}), ("SuspendedEV", set())]:
        await world.sleep(5)
        await charger.status(status)
        await world.sleep(400)
        assert await world.alerts() == alerts
