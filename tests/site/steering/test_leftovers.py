"""What a charger holds that is not ours is cleared, or else counted and named."""

import shutil

import pytest

from csms.emulator import Car
from csms.store import backup
from tests.site.scenes import alert, cap, empty_charger
from tests.support import VERSIONS, schedule_of, site

both_versions = pytest.mark.parametrize("version", VERSIONS)
MUTE = {"no_inquiries": True}


@both_versions
@pytest.mark.parametrize(("level", "connector"), [(5, 0), (0, 0), (0, 1), (40, 1)])
async def test_a_leftover_default_goes_before_the_first_car_comes(start, version, level, connector):
    world = await start(site(1, limit_a=25))
    left = {"leftover_default_a": 20, "leftover_level": level, "leftover_connector": connector}
    fleet = await world.fleet([version], CP1=left | MUTE | {"cable_left_in": True})
    await world.sleep(20)
    assert (fleet["CP1"].limit_a(), (await world.connector())["protected"]) == (0, True)
    car = await fleet["CP1"].plug_in(Car())
    await world.sleep(30)
    assert (car.current_a, fleet.meter.overloads, await world.alerts()) == (25, [], set())


async def test_a_charger_that_does_not_clear_counts_at_its_maximum_and_is_named(start):
    world = await start(site())
    script = await world.script(boot=False)
    script.answers["ClearChargingProfile"] = lambda _: (
        f'[4,"{script.call_id}","InternalError","",{{}}]'
    )
    await script.boot()
    await script.status("Available")
    await world.sleep(20)
    connector = await world.connector()
    assert (connector["protected"], connector["exposure_a"]) == (False, [32, 32, 32])
    assert "another back end" in await alert(world, "foreign_limit")


@both_versions
async def test_a_default_that_appears_later_is_cleared_once_a_car_runs_on_it(start, version):
    world = await start(site(1, limit_a=16, each='quirks.steering = "default"'))
    station = (await world.fleet([version]))["CP1"]
    await world.sleep(10)
    station.leave_profile(20, level=3)
    car = await station.plug_in(Car())
    await world.sleep(600)
    assert [each for each in station.profiles.installed if each.level == 3] == []
    assert car.current_a <= 16
    assert car.current_a or await world.alerts()


@both_versions
async def test_a_station_maximum_is_named_and_left_for_the_operator(start, version):
    world = await start(site(1))
    fleet = await world.fleet([version], CP1={"leftover_maximum_a": 6})
    car = await fleet["CP1"].plug_in(Car())
    await world.sleep(300)
    assert car.current_a == 6
    assert "6 A" in await alert(world, "foreign_limit")
    assert (await world.api.delete("/chargers/CP1/own-limit")).json() == {"status": "Accepted"}
    await world.sleep(30)
    assert (car.current_a, await world.alerts()) == (32, set())


@both_versions
async def test_an_installers_maximum_can_be_acknowledged(start, version):
    world = await start(site(1, each="quirks.own_limit = true"))
    fleet = await world.fleet([version], CP1={"leftover_maximum_a": 10})
    await fleet["CP1"].plug_in(Car())
    await world.sleep(100)
    assert await world.alerts() == set()


@both_versions
@pytest.mark.parametrize("fault", ["restarts_on_inquiry", "restarts_on_setup", "hangs_on_setup"])
async def test_a_charger_that_cannot_be_asked_works_and_is_left_alone(start, version, fault):
    world = await start(site(1))
    station = (await world.fleet([version]))["CP1"]
    setattr(station.faults, fault, True)
    station.drop_link()
    await world.sleep(700)
    car = await station.plug_in(Car())
    await world.sleep(60)
    station.drop_link()
    await world.sleep(300)
    assert (car.current_a, await world.alerts()) == (32, set())
    assert len(station.transactions) == (3 if fault == "restarts_on_inquiry" else 1)


@pytest.mark.parametrize("more", [{}, MUTE | {"hides_limits": True}])
@pytest.mark.parametrize("levels", [8, 0])
async def test_outlets_do_not_replace_each_others_profiles(start, levels, more):
    world = await start(site(1, each="connectors = 2"))
    faults = {"one_profile_per_level": True, "max_stack_level": levels} | more
    fleet = await world.fleet(["1.6"], CP1=faults)
    await world.sleep(20)
    cars = []
    for connector in (1, 2):
        cars.append(await fleet["CP1"].plug_in(Car(), connector))
        await world.sleep(200)
    assert ([car.current_a for car in cars], fleet.meter.overloads) == ([16, 16], [])
    await world.restart()
    await fleet["CP1"].unplug(1)
    await world.sleep(200)
    assert (cars[1].current_a, await world.alerts()) == (32 if levels else 16, set())


@both_versions
async def test_watts_for_one_phase_say_so(start, version):
    world = await start(site(1, limit_a=16, each='phases = ["L2"]'))
    fleet = await world.fleet([version], CP1={"watts_only": True, "assumes_three_phases": True})
    car = await fleet["CP1"].plug_in(Car())
    await world.sleep(30)
    assert car.current_a == 16


@both_versions
async def test_a_register_gives_away_a_charger_that_restarts_with_no_limit(start, version):
    world = await start(site(1, limit_a=10))
    faults = {"unlimited_until_boot": True, "session_survives_reboot": True}
    station = (await world.fleet([version], CP1=faults))["CP1"]
    await station.plug_in(Car())
    await world.sleep(130)
    await world.stop()
    station.faults.no_readings = True
    station.reboot(5)
    await world.sleep(200)
    station.faults.no_readings = False
    await world.start()
    await world.sleep(200)
    assert (await world.get("/chargers/CP1"))["learnt"] == {"forgets_profiles": True}
    assert await world.alerts() == {"forgets_limits"}


async def test_a_plain_copy_of_the_database_is_not_trusted(start, tmp_path):
    world = await start(site())
    first = await world.script("CP1")
    await world.stop()
    shutil.copy(world.folder / "leeway.db", tmp_path / "copy.db")
    await world.start()
    first = await world.script("CP1", boot=False)
    await first.start()
    await world.sleep(1)
    assert first.limits() == [32]
    await world.stop()
    shutil.rmtree(world.folder)
    backup.restore(tmp_path / "copy.db", world.folder)
    await world.start()
    second = await world.script("CP2")
    await second.start()
    await world.sleep(60)
    assert not any(second.limits())


@pytest.mark.parametrize("by_operator", [False, True])
async def test_an_outlet_that_is_gone_can_be_released(start, by_operator):
    world = await start(site(1, each="connectors = 2"))
    await empty_charger(world, connectors=2)
    await world.restart(site(1))
    script = await world.script(boot=False)
    if not by_operator:
        script.answers["SetChargingProfile"] = lambda call: {
            "status": "Accepted" if call["connectorId"] == 1 else "Rejected"
        }
    await script.boot()
    await world.sleep(10)
    if by_operator:
        assert await world.alerts() == {"unlisted_connector"}
        (await world.api.post("/chargers/CP1/release")).raise_for_status()
    await world.restart()
    assert len((await world.get("/chargers/CP1"))["connectors"]) == 1


@pytest.mark.parametrize(("kind", "from_tag"), [("relative", True), ("from_receipt", False)])
async def test_a_relative_step_counts_from_where_the_charger_does(start, kind, from_tag):
    drop = 'timetable = [{ from = "13:00", to = "14:00", limit_a = 8 }]'
    world = await start(site(1, circuits=drop, each=f'quirks.profile_kind = "{kind}"'))
    script, noon = await world.script(version="2.0.1"), world.clock.now() - 2
    await script.event("Started", "T", info={"chargingState": "EVConnected"}, evse={"id": 1})
    await world.sleep(600)
    await script.event("Updated", "T", idToken={"idToken": "TAG", "type": "ISO14443"})
    origin = world.clock.now()
    await world.sleep(300)
    await script.boot()
    await world.sleep(1)
    step = schedule_of(script.profiles("TxProfile")[-1])["chargingSchedulePeriod"][1]
    step_at = (origin if from_tag else origin + 300) + step["startPeriod"]
    assert noon + 3585 <= step_at <= noon + 3595


async def test_a_clock_that_is_hours_slow_still_gets_its_limit(start):
    world = await start(site(1, limit_a=16))
    fleet = await world.fleet(CP1={"clock_offset_s": -3 * 3600})
    await world.sleep(30)
    car = await fleet["CP1"].plug_in(Car())
    await world.sleep(100)
    assert (car.current_a, fleet.meter.overloads) == (16, [])


async def test_a_default_that_a_limit_on_the_whole_charger_hid_is_cleared(start):
    world = await start(site(1, limit_a=16, settings="fallback_a = 6"))
    left = {"leftover_default_a": 32, "leftover_level": 5, "leftover_maximum_a": 6}
    station = (await world.fleet(["1.6"], CP1=left))["CP1"]
    await world.sleep(60)
    await station.plug_in(Car())
    await world.sleep(60)
    assert [each.purpose for each in station.profiles.installed if each.level == 5] == ["maximum"]


async def test_a_car_with_no_session_is_offered_more_once_a_limit_is_removed(start):
    world = await start(site(2))
    habits = {"leftover_maximum_a": 6, "starts_on_energy": True}
    fleet = await world.fleet(["2.0.1"], CP1=habits)
    await fleet["CP2"].plug_in(Car(500))
    fleet["CP1"].arrive(car := Car(min_a=8), 1, "TAG")
    await world.sleep(600)
    await world.api.delete("/chargers/CP1/own-limit")
    await world.sleep(600)
    assert car.current_a == 16


async def test_no_car_is_looked_for_once_its_charger_has_denied_the_transaction(start):
    world = await start(site(1))
    habits = {"leftover_maximum_a": 8, "no_readings": True, "omits_stop": True}
    station = (await world.fleet(["2.0.1"], CP1=habits))["CP1"]
    await station.plug_in(Car())
    await world.sleep(120)
    station.leave(1)
    await world.sleep(1200)
    await world.api.delete("/chargers/CP1/own-limit")
    await world.sleep(30)
    assert station.outlets[1].limit_a == 0


async def test_a_limit_that_two_cars_cannot_share_is_found_although_one_has_charged(start):
    shared = "connectors = 2\nquirks.max_stack_level = 0"
    world = await start(site(1, limit_a=20, each=shared))
    station = (await world.fleet(["1.6"], CP1={"leftover_maximum_a": 6}))["CP1"]
    await world.api.put("/sites/lot/circuits/main/limit", json={"limit_a": 12})
    await station.plug_in(Car(500), 1)
    await world.sleep(300)
    await station.plug_in(Car(500), 2)
    await world.sleep(300)
    assert {each.car.idle_at for each in world.central.chargers["CP1"].connectors.values()} == {
        None
    }
    await world.api.put("/sites/lot/circuits/main/limit", json={"limit_a": 20})
    await world.sleep(300)
    assert "foreign_limit" in await world.alerts()


async def test_a_lower_limit_is_named_although_a_question_about_it_was_lost(start):
    world = await start(site(1, each="quirks.steering = 'default'"))
    station = (await world.fleet(["1.6"], CP1={"leftover_maximum_a": 6}))["CP1"]
    await world.sleep(60)
    await station.plug_in(Car(min_a=8))
    await world.sleep(13)
    station.faults.lost_frames = 1  # between the first answer and the second question
    await world.sleep(10)
    station.faults.lost_frames = 0
    await world.sleep(100)
    assert "6 A" in await alert(world, "foreign_limit")


async def test_a_car_that_charges_under_a_lower_limit_is_not_held_to_need_more(start):
    world = await start(site(1, each="connectors = 2"))
    station = (await world.fleet(["1.6"], CP1={"leftover_maximum_a": 6}))["CP1"]
    await station.plug_in(Car(), 1)
    await world.sleep(5)
    await station.plug_in(car := Car(), 2)
    await world.sleep(100)
    await station.unplug(1)
    await world.sleep(300)
    await cap(world, 6)
    await world.sleep(60)
    assert (car.current_a, (await world.connector(number=2))["limit_a"]) == (6, 6)
