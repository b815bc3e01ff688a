"""A quirk is learnt or named. No car waits in silence, and no alert is false."""

import json

import pytest

from csms.emulator import Car
from tests.site.scenes import alert, cap, learnt
from tests.support import BREAK_WRITES, MEND_WRITES, VERSIONS, run_sql, site

both_versions = pytest.mark.parametrize("version", VERSIONS)


async def test_a_floor_below_which_limits_are_refused_is_kept_to(start):
    world = await start(site(1))
    script = await world.script()
    script.answers["SetChargingProfile"] = lambda call: {
        "status": "Rejected" if '"limit": 6' in str(call).replace("'", '"') else "Accepted"
    }
    await script.start()
    await world.sleep(10)
    await cap(world, 6)
    await world.sleep(30)
    assert (await world.connector())["limit_a"] == 0


@both_versions
async def test_a_session_that_a_pause_ends_with_no_reason_is_started_again(start, version):
    world = await start(site(1, limit_a=16, each='preset = "necharge"'))
    faults = {"zero_ends_session": True, "stops_without_reason": True}
    station = (await world.fleet([version], CP1=faults))["CP1"]
    car = await station.plug_in(Car())
    await world.sleep(200)
    assert car.current_a == 16
    await cap(world, 3)
    await world.sleep(200)
    assert car.current_a == 0
    await cap(world, 16)
    await world.sleep(400)
    assert (car.current_a, await world.alerts()) == (16, set())


@both_versions
@pytest.mark.parametrize("more", [{}, {"stops_without_reason": True}])
async def test_that_0_a_ends_a_session_is_named_once_and_learnt_the_second_time(
    start, version, more
):
    world = await start(site(1))
    station = (await world.fleet([version], CP1={"zero_ends_session": True} | more))["CP1"]
    car = await station.plug_in(Car())
    await world.sleep(400)
    assert (car.current_a, len(station.transactions), await learnt(world)) == (0, 1, {})
    assert "pauses_at_zero" in await alert(world, "not_starting")
    await station.unplug()
    await world.sleep(10)
    car = await station.plug_in(Car())
    await world.sleep(120)
    assert (car.current_a, await learnt(world)) == (32, {"pauses_at_zero": False})


async def test_a_driver_who_leaves_just_after_a_pause_teaches_nothing(start):
    world = await start(site(1))
    station = (await world.fleet(CP1={"stops_without_reason": True}))["CP1"]
    await station.plug_in(Car())
    await world.sleep(100)
    await cap(world, 3)
    await world.sleep(3)
    await station.unplug()
    await cap(world, 32)
    await world.sleep(100)
    assert (await learnt(world), station.limit_a()) == ({}, 0)


async def test_a_restart_that_keeps_failing_is_named(start):
    world = await start(site(1, each="quirks.pauses_at_zero = false"))
    script = await world.script()
    await script.start()
    await world.sleep(10)
    await cap(world, 3)
    await world.sleep(1)
    await script.stop(1010, reason="Remote")
    await script.status("Finishing")
    await cap(world, 32)
    await world.sleep(200)
    assert await world.alerts() == {"not_starting"}


@both_versions
async def test_a_charger_that_rejects_every_txprofile_is_learnt_from_two_sessions(start, version):
    world = await start(site(1))
    station = (await world.fleet([version], CP1={"rejects_tx_profiles": True}))["CP1"]
    for _ in range(2):
        car = await station.plug_in(Car())
        for _ in range(10):
            await world.sleep(1)
            assert await world.alerts() == set()
        assert (car.current_a, await learnt(world)) == (32, {})
        await station.unplug()
        await world.sleep(10)
    assert await learnt(world) == {"steering": "default"}
    station.calls.clear()
    await station.plug_in(Car())
    await world.sleep(30)
    assert "TxProfile" not in str(station.calls)


async def test_refusals_for_a_transaction_that_is_over_teach_nothing(start):
    world = await start(site(1))
    charger = await world.script(version="2.0.1")
    gone = {"status": "Rejected", "statusInfo": {"reasonCode": "TxNotFound"}}
    charger.answers["SetChargingProfile"] = lambda each: (
        gone if "transactionId" in each["chargingProfile"] else {"status": "Accepted"}
    )
    await charger.start()
    await world.sleep(60)
    assert (len(charger.limits()), await learnt(world)) == (3, {})


@both_versions
async def test_a_charger_without_smart_charging_is_not_said_to_be_silent(start, version):
    world = await start(site(1))
    fleet = await world.fleet([version], CP1={"no_smart_charging": True})
    await fleet["CP1"].plug_in(Car())
    await world.sleep(30)
    assert "refuses" in (await world.connector())["reason"]
    (alert,) = (await world.get("/sites/lot"))["alerts"]
    assert "does not support" in alert["text"]


@both_versions
@pytest.mark.parametrize("limit_a", [25, 32])
async def test_a_car_that_refuses_6_a_is_charged_on_watts_when_the_site_is_quiet(
    start, version, limit_a
):
    world = await start(site(1, limit_a=limit_a))
    fleet = await world.fleet([version], CP1={"watts_only": True})
    car = await fleet["CP1"].plug_in(Car(min_a=8))
    await world.sleep(900)
    assert (car.current_a, fleet.meter.overloads, await world.alerts()) == (limit_a, [], set())


async def test_a_charger_that_holds_back_a_car_is_named(start):
    world = await start(site(1))
    script = await world.script()
    await script.start()
    await script.status("SuspendedEVSE")
    await world.sleep(360)
    assert await world.alerts() == {"held_back"}


async def test_a_cached_tag_starts_a_charger_that_waits_for_energy(start):
    world = await start(site(1))
    faults = {"caches_tags": True, "starts_on_energy": True}
    station = (await world.fleet(["2.0.1"], CP1=faults))["CP1"]
    for _ in range(2):
        car = await station.plug_in(Car(min_a=8))
        await world.sleep(400)
        assert car.current_a == 32
        await station.unplug()
        await world.sleep(10)


async def test_a_refusal_is_no_longer_named_once_the_plan_does_without(start):
    world = await start(site(1))
    script = await world.script()
    await script.start()
    await world.sleep(10)
    script.answers["SetChargingProfile"] = lambda _: {"status": "Rejected"}
    await cap(world, 16)
    await world.sleep(10)
    assert "limit_refused" in await world.alerts()
    await cap(world, 32)
    await world.sleep(100)
    assert "limit_refused" not in await world.alerts()


async def test_a_car_that_waits_after_a_power_cut_is_not_hidden_by_the_late_stop(start):
    world = await start(site(1))
    station = (await world.fleet(CP1={"no_start_at_zero": True}))["CP1"]
    car = await station.plug_in(Car())
    await world.sleep(100)
    station.reboot(5)
    await world.sleep(200)
    assert car.current_a == 32


@pytest.mark.parametrize("version", VERSIONS)
async def test_a_charger_that_refused_everything_for_a_while_still_takes_tx_profiles(
    start, version
):
    world = await start(site(1))
    station = (await world.fleet([version]))["CP1"]
    await world.sleep(60)
    station.faults.refused_profiles = 1
    car = await station.plug_in(Car(500))
    await world.sleep(100)
    station.faults.refused_profiles = 0
    await world.sleep(400)
    assert (car.current_a, await learnt(world)) == (32, {})


async def test_a_car_that_still_runs_on_the_default_is_cut_while_its_first_profile_waits(start):
    world = await start(site(1))
    charger = await world.script()
    await charger.status("SuspendedEVSE")
    await world.sleep(120)
    assert charger.limits("TxDefaultProfile")[-1] == 10
    charger.answers["SetChargingProfile"] = lambda each: {
        "status": "Rejected" if "transactionId" in each["csChargingProfiles"] else "Accepted"
    }
    await charger.start()
    await world.sleep(0.5)
    await world.api.put("/sites/lot/circuits/main/limit", json={"limit_a": 7})
    await world.sleep(1)
    assert charger.limits("TxDefaultProfile")[-1] == 7


async def test_a_car_that_still_runs_on_the_default_is_cut_while_its_start_cannot_be_stored(start):
    world = await start(site(1))
    charger = await world.script()
    await charger.status("SuspendedEVSE")
    await world.sleep(120)
    run_sql(world.folder, BREAK_WRITES)
    said = {"connectorId": 1, "idTag": "TAG", "meterStart": 0, "timestamp": charger.stamp()}
    await charger.send(json.dumps([2, "start", "StartTransaction", said]))
    await world.api.put("/sites/lot/circuits/main/limit", json={"limit_a": 7})
    await world.sleep(2)
    run_sql(world.folder, MEND_WRITES)
    assert charger.limits(None)[-2:] == [10, 7]


async def test_a_third_of_a_limit_that_is_in_doubt_does_not_show_that_watts_are_spread(start):
    world = await start(site(1, limit_a=29, each='quirks.unit = "W"'))
    charger = await world.script()
    await charger.start()
    await charger.status("Charging")
    await world.sleep(60)
    charger.answers["SetChargingProfile"] = lambda _: None
    await world.api.put("/sites/lot/circuits/main/limit", json={"limit_a": 19})
    await world.sleep(15)
    await charger.meter(1100, [9.5, 9.5, 0])  # 19 A in watts, on two phases
    del charger.answers["SetChargingProfile"]
    await world.sleep(40)
    assert charger.limits()[-1] == 19 * 230


async def test_a_car_is_not_counted_twice_once_its_outlets_must_share_a_profile(start):
    world = await start(site(1, limit_a=60, each="connectors = 2\nquirks.setup = false"))
    station = (await world.fleet(["1.6"], CP1={"max_stack_level": 0}))["CP1"]
    cars = [await station.plug_in(Car(500), outlet) for outlet in (1, 2)]
    await world.sleep(400)
    assert [car.current_a for car in cars] == [30, 30]


async def test_that_outlets_share_a_profile_outlives_a_crash_just_after(start):
    world = await start(site(1, each="connectors = 2"))
    await world.fleet(["1.6"], CP1={"max_stack_level": 0})
    await world.sleep(10)
    world.central.journal.abandon()
    await world.restart()
    assert world.central.chargers["CP1"].shares_default
