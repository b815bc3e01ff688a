"""A limit reaches its car, or else its room stays reserved and an alert says why."""

import pytest

from csms.emulator import Car
from tests.site.scenes import alert, cap, empty_charger
from tests.support import VERSIONS, site

both_versions = pytest.mark.parametrize("version", VERSIONS)
LIMIT = "/sites/lot/circuits/main/limit"


@both_versions
@pytest.mark.parametrize("by_s", [-3600, 3600])
async def test_a_cut_goes_out_at_once_after_the_servers_clock_steps(start, version, by_s):
    world = await start(site(1))
    station = (await world.fleet([version]))["CP1"]
    car = await station.plug_in(Car(500))
    await world.sleep(60)
    world.server_clock.step(by_s)
    await world.api.put(LIMIT, json={"limit_a": 10})
    await world.sleep(5)
    assert car.current_a == 10
    await world.api.delete(LIMIT)
    await world.sleep(60)
    assert (car.current_a, await world.alerts()) == (32, set())


@both_versions
@pytest.mark.parametrize("by_s", [-3600, 3600])
async def test_a_step_of_the_servers_clock_does_not_hurry_a_raise(start, version, by_s):
    world = await start(site())
    fleet = await world.fleet([version])
    cars = [await fleet["CP1"].plug_in(Car(500, follow_s=4.5))]
    await world.sleep(60)
    cars.append(await fleet["CP2"].plug_in(Car(500, follow_s=0)))
    await world.sleep(1)
    world.server_clock.step(by_s)
    await world.sleep(30)
    assert ([car.current_a for car in cars], fleet.meter.overloads) == ([16, 16], [])


@both_versions
async def test_a_charger_that_answers_no_call_is_named_and_can_be_released(start, version):
    world = await start(site())
    fleet = await world.fleet([version])
    _, other = [await station.plug_in(Car(500)) for station in fleet]
    await world.sleep(60)
    fleet["CP1"].faults.answers_no_calls = True
    fleet["CP1"].drop_link(5)
    await world.sleep(120)
    for _ in range(40):
        await world.sleep(23)
        assert "CP1" in await alert(world, "offline")
        assert ((await world.connector())["exposure_a"], other.current_a) == ([16, 16, 16], 16)
    await fleet["CP1"].unplug()
    (await world.api.post("/chargers/CP1/release")).raise_for_status()
    for _ in range(10):
        await world.sleep(30)
        assert (other.current_a, fleet.meter.overloads) == (32, [])


@both_versions
async def test_a_default_that_reaches_only_the_next_car_frees_no_room(start, version):
    world = await start(site(['quirks.steering = "default"', ""]))
    habits = {"default_only_for_next_car": True, "leftover_default_a": 32, "first_dial_s": 60}
    fleet = await world.fleet([version], CP1=habits)
    fleet["CP1"].arrive(car := Car(500), 1, "TAG")
    await world.sleep(200)
    await fleet["CP2"].plug_in(Car(500))
    await world.sleep(600)
    assert (car.current_a, fleet.meter.overloads) == (32, [])
    assert "CP1" in await alert(world, "limit_ignored")


@both_versions
async def test_a_car_on_watts_that_cannot_fit_waits_with_the_setting_named(start, version):
    world = await start(site(1, limit_a=16))
    fleet = await world.fleet([version], CP1={"watts_only": True, "watts_on_one_phase": True})
    car = await fleet["CP1"].plug_in(Car(phases=1))
    await world.sleep(1800)
    assert (car.charged_kwh, fleet.meter.overloads) == (0, [])
    assert "watts_on_one_phase" in await alert(world, "watts_need_room")


@both_versions
async def test_one_odd_stop_starts_nothing_and_teaches_nothing(start, version):
    world = await start(site(1))
    station = (await world.fleet([version]))["CP1"]
    car = await station.plug_in(Car(500))
    await world.sleep(200)
    await world.api.put(LIMIT, json={"limit_a": 0})
    await world.sleep(2)
    station.stop_oddly()
    await world.api.delete(LIMIT)
    await world.sleep(900)
    assert (car.current_a, len(station.transactions)) == (0, 1)
    assert (await world.get("/chargers/CP1"))["learnt"] == {}
    assert await world.alerts() == {"not_starting"}


async def test_a_default_that_was_cut_frees_nothing_sooner_after_the_clock_is_set_back(start):
    world = await start(site(1, each='quirks.steering = "default"'))
    charger = await empty_charger(world)
    await world.sleep(60)
    await charger.start()
    await charger.status("Charging")
    await world.sleep(30)
    world.server_clock.step(-7200)
    await world.sleep(10)
    await cap(world, 10)
    await world.sleep(2)
    connector = await world.connector()
    assert (connector["limit_a"], connector["exposure_a"]) == (10, [32, 32, 32])


async def test_no_tag_is_used_again_where_another_car_may_have_taken_over_its_session(start):
    quirks = "quirks = { pauses_at_zero = false, outlives_cable = true }"
    world = await start(site(1, each=quirks))
    station = (await world.fleet(["2.0.1"]))["CP1"]
    await station.plug_in(Car(500))
    await world.sleep(60)
    await cap(world, 0)
    await world.sleep(60)
    await cap(world, 32)
    await world.sleep(600)
    assert [each["state"] for each in await world.sessions()] == ["ended"]
    assert "Start it again" in await alert(world, "not_starting")
