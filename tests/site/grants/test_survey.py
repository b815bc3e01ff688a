"""A charger is protected only when it is known what it holds."""

import shutil

import pytest

from csms.emulator import Car
from csms.store import backup
from tests.support import VERSIONS, schedule_of, site

both_versions = pytest.mark.parametrize("version", VERSIONS)
MUTE = {"no_inquiries": True}


def watch_limits(station):
    """Every limit that the first outlet has from now on."""
    seen, refresh = [], station.refresh
    station.refresh = lambda: (refresh(), seen.append(station.limit_a()))
    return seen


async def alert(world, kind):
    found = (await world.get("/sites/lot"))["alerts"]
    return " ".join(each["text"] for each in found if each["kind"] == kind)


@both_versions
@pytest.mark.parametrize("answers", [{}, MUTE, {"empty_composite_schedule": True}])
@pytest.mark.parametrize(("level", "connector"), [(5, 0), (0, 0), (0, 1), (40, 1)])
async def test_a_leftover_default_goes_with_no_moment_at_the_maximum(
    start, version, answers, level, connector
):
    world = await start(site(1, limit_a=25))
    left = {"leftover_default_a": 20, "leftover_level": level, "leftover_connector": connector}
    fleet = await world.fleet([version], CP1=left | answers | {"cable_left_in": True})
    seen = watch_limits(fleet["CP1"])
    await world.sleep(20)
    assert (fleet["CP1"].limit_a(), (await world.connector())["protected"]) == (0, True)
    assert max(seen, default=0) <= 20
    car = await fleet["CP1"].plug_in(Car())
    await world.sleep(30)
    assert (car.current_a, fleet.meter.overloads, await world.alerts()) == (25, [], set())


async def test_a_leftover_that_stays_counts_and_is_named(start):
    world = await start(site())
    script = await world.script(boot=False)
    period = {"chargingRateUnit": "A", "chargingSchedulePeriod": [{"startPeriod": 0, "limit": 32}]}
    script.answers["GetCompositeSchedule"] = lambda _: {
        "status": "Accepted",
        "chargingSchedule": period,
    }
    await script.boot()
    await script.status("Preparing")
    await world.sleep(20)
    connector = await world.connector()
    assert (connector["protected"], connector["exposure_a"]) == (False, [32, 32, 32])
    assert "another back end" in await alert(world, "foreign_limit")
    assert all("stackLevel" in each for each in script.sent("ClearChargingProfile"))

    # With no car there, all defaults can go. A sum that is still too high is then simply wrong.
    await script.status("Available")
    await world.sleep(80)
    assert (await world.connector())["protected"]
    assert (await world.get("/chargers/CP1"))["learnt"] == {"inquiries": False}


@both_versions
async def test_a_default_that_appears_while_it_is_away_is_found_on_its_return(start, version):
    world = await start(site(1))
    station = (await world.fleet([version]))["CP1"]
    await world.sleep(10)
    station.drop_link(30)
    station.leave_profile(32, level=3)
    await world.sleep(120)
    assert station.limit_a() == 0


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
    assert (car.current_a, len(station.transactions), await world.alerts()) == (32, 1, set())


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
    script = await world.script()
    await script.status("Available", connector=2)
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


async def test_a_limit_on_the_whole_charger_is_found_once_watts_are_taken_as_spread(start):
    world = await start(site(1, limit_a=18, each="connectors = 2"))
    habits = {"watts_only": True, "watts_on_one_phase": False, "leftover_maximum_a": 6}
    station = (await world.fleet(["1.6"], CP1=habits))["CP1"]
    for outlet in (1, 2):
        await station.plug_in(Car(phases=1), outlet)
    await world.sleep(1500)
    assert "foreign_limit" in await world.alerts()
    assert station.profiles_received < 40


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


@both_versions
async def test_a_limit_that_starves_a_car_which_is_called_available_is_named(start, version):
    world = await start(site(1, settings="fallback_a = 6"))
    habits = {"leftover_maximum_a": 6, "no_readings": True, "available_when_paused": True}
    station = (await world.fleet([version], CP1=habits))["CP1"]
    await world.sleep(60)
    station.arrive(car := Car(min_a=8), 1, "TAG")
    await world.sleep(1200)
    assert (car.current_a, await world.alerts()) == (0, {"foreign_limit"})
    await world.api.delete("/chargers/CP1/own-limit")
    await world.sleep(600)
    assert car.current_a == 32


async def test_a_limit_that_two_cars_cannot_share_is_found_although_one_has_charged(start):
    shared = "connectors = 2\nquirks.max_stack_level = 0"
    world = await start(site(1, limit_a=20, each=shared))
    station = (await world.fleet(["1.6"], CP1={"leftover_maximum_a": 6}))["CP1"]
    await world.api.put("/sites/lot/circuits/main/limit", json={"limit_a": 12})
    await station.plug_in(Car(500), 1)
    await world.sleep(300)
    await station.plug_in(Car(500), 2)
    await world.sleep(300)
    assert {each.bay.car.idle_at for each in world.central.runners["lot"].site.connectors} == {None}
    await world.api.put("/sites/lot/circuits/main/limit", json={"limit_a": 20})
    await world.sleep(300)
    assert "foreign_limit" in await world.alerts()


async def test_our_own_default_under_a_dead_session_is_not_another_back_ends(start):
    world = await start(site(1, settings="fallback_a = 6"))
    charger = await world.script()
    await charger.start()
    await world.api.put("/sites/lot/circuits/main/limit", json={"limit_a": 0})
    await world.sleep(60)
    await charger.close()
    again = await world.script(boot=False)
    again.answers["SetChargingProfile"] = lambda each: {
        "status": "Rejected" if "transactionId" in each["csChargingProfiles"] else "Accepted"
    }
    default = {"chargingRateUnit": "A", "chargingSchedulePeriod": [{"startPeriod": 0, "limit": 6}]}
    again.answers["GetCompositeSchedule"] = lambda _: {
        "status": "Accepted",
        "chargingSchedule": default,
    }
    await again.status("SuspendedEV")
    await world.sleep(30)
    assert again.sent("GetCompositeSchedule")
    assert [each for each in again.sent("ClearChargingProfile") if "stackLevel" in each] == []


async def test_a_car_is_not_taken_for_full_while_a_lower_limit_is_looked_into(start):
    world = await start(site(1, each="quirks.steering = 'default'"))
    station = (await world.fleet(["1.6"], CP1={"leftover_maximum_a": 6}))["CP1"]
    await world.sleep(60)
    await station.plug_in(Car(min_a=8))
    await world.sleep(13)
    station.faults.lost_frames = 1  # between the first answer and the second question
    await world.sleep(10)
    station.faults.lost_frames = 0
    await world.sleep(100)
    assert "not taking any power" not in (await world.session())["reason"]


async def test_a_car_that_charges_under_a_lower_limit_is_not_held_to_need_more(start):
    world = await start(site(1, each="connectors = 2"))
    station = (await world.fleet(["1.6"], CP1={"leftover_maximum_a": 6}))["CP1"]
    await station.plug_in(Car(), 1)
    await world.sleep(5)
    await station.plug_in(car := Car(), 2)
    await world.sleep(100)
    await station.unplug(1)
    await world.sleep(300)
    assert (car.current_a, (await world.connector(number=2))["limit_a"]) == (6, 8)


async def test_a_charger_is_soon_asked_again_after_three_lost_inquiries(start):
    world = await start(site(1))
    script = await world.script()
    await world.sleep(30)
    script.answers["GetCompositeSchedule"] = lambda _: None
    before = len(script.sent("GetCompositeSchedule"))
    await script.start()
    await script.status("SuspendedEV")
    for _ in range(90):
        await world.sleep(10)
        await script.call("Heartbeat", {})
        if len(script.sent("GetCompositeSchedule")) == before + 3:
            break
    period = {"chargingRateUnit": "A", "chargingSchedulePeriod": [{"startPeriod": 0, "limit": 6}]}
    script.answers["GetCompositeSchedule"] = lambda _: {
        "status": "Accepted",
        "chargingSchedule": period,
    }
    assert len(script.sent("GetCompositeSchedule")) == before + 3
    await world.sleep(400)
    assert "6 A" in await alert(world, "foreign_limit")
