"""In doubt a charger is asked, and what stays in doubt has an alert."""

import pytest

from csms.emulator import Car
from tests.support import VERSIONS, site

TWO = "connectors = 2"
CHARGING = {"chargingState": "Charging"}


async def test_transactions_that_name_no_outlet_are_put_on_none_and_named(start):
    world = await start(site(1, each=TWO))
    fleet = await world.fleet(["2.0.1"], CP1={"no_evse": True})
    station = fleet["CP1"]
    station.drop_link(60)
    station.arrive(Car(), 2, "SECOND")
    station.arrive(Car(), 1, "FIRST")
    await world.sleep(600)
    places = {each["tag"]: each["connector"] for each in await world.sessions()}
    assert (places, fleet.meter.overloads) == ({"FIRST": None, "SECOND": None}, [])
    assert await world.alerts() == {"no_outlet"}


@pytest.mark.parametrize("version", VERSIONS)
async def test_a_full_car_whose_status_was_lost_is_found_out_by_one_reading(start, version):
    world = await start(site(1, limit_a=6, settings="meter_interval_s = 600"))
    station = (await world.fleet([version], CP1={"message_attempts": 1}))["CP1"]
    await station.plug_in(Car(0.1))
    await world.sleep(30)
    station.faults.lost_frames = 1
    await world.sleep(300)
    station.faults.lost_frames = 0
    await world.sleep(350)
    assert (await world.connector())["status"] == "paused_by_car"


async def test_a_car_that_takes_nothing_under_an_unanswered_cut_is_not_taken_to_be_full(start):
    world = await start(site(1))
    charger = await world.script()
    await charger.start()
    await world.sleep(60)
    await charger.meter(1100, [32, 32, 32])
    charger.answers["SetChargingProfile"] = lambda _: None
    await world.api.put("/sites/lot/circuits/main/limit", json={"limit_a": 0})
    await world.sleep(20)
    await charger.meter(1100, [0, 0, 0])
    del charger.answers["SetChargingProfile"]
    await world.sleep(60)
    await world.api.put("/sites/lot/circuits/main/limit", json={"limit_a": 32})
    await world.sleep(30)
    assert charger.limits()[-1] == 32


async def test_a_tag_that_started_nothing_is_remembered_over_a_restart(start):
    world = await start(site(1))
    charger = await world.script()
    await charger.status("Preparing")
    await charger.call("Authorize", {"idTag": "TAG"})
    await world.restart()
    charger = await world.script(boot=False)
    await charger.status("Preparing")
    await world.sleep(900)
    assert await world.alerts() == {"not_starting"}


async def test_a_car_that_stops_under_an_unanswered_cut_is_not_taken_to_be_full(start):
    world = await start(site(1))
    charger = await world.script()
    await charger.start()
    await charger.status("Charging")
    await world.sleep(60)
    charger.answers["SetChargingProfile"] = lambda _: None
    await world.api.put("/sites/lot/circuits/main/limit", json={"limit_a": 6})
    await world.sleep(1)
    await charger.status("SuspendedEV")
    await world.sleep(20)
    del charger.answers["SetChargingProfile"]
    await world.sleep(15)
    await world.api.put("/sites/lot/circuits/main/limit", json={"limit_a": 32})
    await world.sleep(10)
    assert charger.limits()[-1] == 32


async def test_a_paused_car_that_can_be_neither_placed_nor_asked_about_raises_an_alert(start):
    world = await start(site(1, each=f"{TWO}\nquirks.trust_available = false"))
    charger = await world.script(version="2.0.1")
    for outlet in (1, 2):
        await charger.status("Available", outlet)
    paused = {"info": {"chargingState": "SuspendedEVSE"}, "triggerReason": "ChargingStateChanged"}
    for _ in range(4):
        await charger.event("Updated", "one", **paused)
        await world.sleep(25)
    assert await world.alerts() == {"no_outlet"}


async def test_a_quiet_transaction_raises_no_alert_while_every_car_has_a_session(start):
    world = await start(site(1, each=TWO))
    charger = await world.script(version="2.0.1")
    for outlet in (1, 2):
        await charger.status("Available", outlet)
    await charger.event("Updated", "over", [{"value": 9e6}], ago_s=300, offline=True)
    await charger.status("Occupied", 1)
    transaction = await charger.start()
    for wh in range(1100, 2100, 100):
        await world.sleep(50)
        await charger.event("Updated", transaction, [{"value": wh}], info=CHARGING)
    assert [each["connector"] for each in await world.sessions()].count(None) == 1
    assert await world.alerts() == set()


async def test_a_lost_call_does_not_keep_profiles_going_to_a_charger_that_supports_none(start):
    world = await start(site(1))
    station = (await world.fleet(["2.0.1"], CP1={"no_smart_charging": True}))["CP1"]
    station.arrive(Car(500), 1, "TAG")
    await station.uplink.settled.wait()
    station.faults.lost_frames = 1
    await world.sleep(20)
    station.faults.lost_frames = 0
    await world.sleep(3600)
    before = station.profiles_received
    await world.sleep(3600)
    assert station.profiles_received - before <= 2


@pytest.mark.parametrize("version", VERSIONS)
async def test_a_departure_that_was_lost_is_found_once_a_reading_is_missed(start, version):
    world = await start(site(1, settings="meter_interval_s = 600"))
    station = (await world.fleet([version], CP1={"message_attempts": 1}))["CP1"]
    await station.plug_in(Car(500))
    await world.sleep(700)
    station.faults.lost_frames = 1
    station.leave(1)
    await world.sleep(200)
    station.faults.lost_frames = 0
    await world.sleep(520)  # on 1.6 its profile is then cleared
    assert (await world.connector())["exposure_a"] == [0, 0, 0]


async def test_a_transaction_that_refuses_its_profile_as_unknown_goes_on_while_it_is_read(start):
    world = await start(site(1))
    charger = await world.script(version="2.0.1")
    gone = {"status": "Rejected", "statusInfo": {"reasonCode": "TxNotFound"}}
    charger.answers["SetChargingProfile"] = lambda each: (
        gone if "transactionId" in each["chargingProfile"] else {"status": "Accepted"}
    )
    await charger.status("Occupied")
    await charger.start()
    for minute in range(8):
        await world.sleep(60)
        await charger.meter(1000 + 100 * minute)
    assert (await world.session())["state"] == "active"


async def test_a_silent_session_with_no_event_to_give_makes_way_for_the_next_car(start):
    world = await start(site(1, settings="meter_interval_s = 300"))
    habits = {"no_start_at_zero": True, "omits_stop": True}
    station = (await world.fleet(["2.0.1"], CP1=habits))["CP1"]
    station.arrive(Car(), 1, "FIRST")
    await world.sleep(100)
    station.faults.lost_frames = 1
    station.leave(1)
    station.arrive(car := Car(tag_after_s=100), 1, "NEXT")
    await world.sleep(90)
    station.faults.lost_frames = 0
    await world.sleep(480)
    assert car.current_a


async def test_a_session_that_falls_silent_and_cannot_be_asked_about_is_named(start):
    world = await start(site(1, each='quirks.steering = "default"'))
    charger = await world.script(version="2.0.1")
    transaction = await charger.start()
    await world.sleep(60)
    said = {"info": {"chargingState": "Charging"}, "triggerReason": "MeterValuePeriodic"}
    await charger.event("Updated", transaction, [{"value": 1200}], **said)
    charger.answers["TriggerMessage"] = lambda _: {"status": "Rejected"}
    await world.sleep(1900)
    assert ((await world.session())["energy_wh"], await world.alerts()) == (200, {"no_readings"})
