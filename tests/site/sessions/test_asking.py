"""In doubt a charger is asked, and its answer is not mistaken for another."""

import pytest

from csms.emulator import Car
from tests.support import VERSIONS, site

TWO = "connectors = 2"
CHARGING = {"chargingState": "Charging"}


def questions(calls):
    asked = (payload for action, payload in calls if action == "TriggerMessage")
    return [each["evse"]["id"] for each in asked if each["requestedMessage"] == "TransactionEvent"]


async def test_transactions_that_name_no_outlet_are_placed_by_asking(start):
    world = await start(site(1, each=TWO))
    fleet = await world.fleet(["2.0.1"], CP1={"no_evse": True, "no_readings": True})
    station = fleet["CP1"]
    station.drop_link(60)
    station.arrive(second := Car(), 2, "SECOND")
    station.arrive(first := Car(), 1, "FIRST")
    await world.sleep(120)
    places = {each["tag"]: each["connector"] for each in await world.sessions()}
    assert (places, first.current_a, second.current_a) == ({"FIRST": 1, "SECOND": 2}, 16, 16)


async def test_a_repeated_answer_is_not_taken_for_the_next_outlets(start):
    world = await start(site(1, each=TWO))
    charger = await world.script(version="2.0.1")
    for outlet in (1, 2):
        await charger.status("Occupied", outlet)
    await charger.event("Updated", "one", info=CHARGING, triggerReason="ChargingStateChanged")
    for outlet in (1, 2):
        await world.sleep(31 if outlet == 1 else 1)
        assert questions(charger.calls)[-1] == outlet
        await charger.event("Updated", "one", info=CHARGING, seqNo=50)
    assert (await world.session())["connector"] == 1


async def test_a_charger_that_cannot_be_asked_is_asked_once(start):
    world = await start(site(1, each=TWO))
    fleet = await world.fleet(["2.0.1"], CP1={"no_inquiries": True, "no_evse": True})
    for outlet in (1, 2):
        await fleet["CP1"].plug_in(Car(), outlet)
    await world.sleep(900)
    assert len(questions(fleet["CP1"].calls)) == 1


async def test_a_charger_whose_messages_leave_no_doubt_is_not_asked(start):
    world = await start(site(1))
    fleet = await world.fleet(["2.0.1"])
    await fleet["CP1"].plug_in(Car())
    await world.sleep(900)
    assert questions(fleet["CP1"].calls) == []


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


async def test_a_charger_that_refuses_every_limit_has_not_disowned_its_paused_car(start):
    world = await start(site(1, each="quirks.trust_available = false"))
    habits = {"available_when_paused": True, "no_readings": True}
    station = (await world.fleet(["1.6"], CP1=habits))["CP1"]
    car = await station.plug_in(Car())
    for limit_a, refused in [(0, 0), (32, 1), (32, 0)]:
        station.faults.refused_profiles = refused
        await world.api.put("/sites/lot/circuits/main/limit", json={"limit_a": limit_a})
        await world.sleep(300)
    assert car.current_a == 32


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


@pytest.mark.parametrize("ago_s", [0, 200])
async def test_readings_of_an_unknown_session_bring_a_question_for_the_status(start, ago_s):
    world = await start(site(1, settings="fallback_a = 6"))
    charger = await world.script()
    await charger.status("Available")
    await world.sleep(900)
    assert charger.sent("TriggerMessage") == []
    await charger.meter(1000, amps=(0, 0, 0), transaction=77, ago_s=ago_s)
    await world.sleep(900)
    assert len(charger.sent("TriggerMessage")) == 1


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
    await world.sleep(400)
    assert (await world.connector())["exposure_a"] == [0, 0, 0]


async def test_a_paused_car_called_available_is_found_without_an_offer(start):
    world = await start(site(1))
    habits = {"available_when_paused": True, "no_readings": True}
    fleet = await world.fleet(["2.0.1"], CP1=habits)
    await fleet["CP1"].plug_in(Car())
    await world.sleep(30)
    await world.api.put("/sites/lot/circuits/main/limit", json={"limit_a": 0})
    await world.sleep(60)
    assert [each["state"] for each in await world.sessions()] == ["active"]


@pytest.mark.parametrize(("is_read", "state"), [(True, "active"), (False, "ended")])
async def test_a_silent_transaction_that_its_charger_denies_twice_is_over(start, is_read, state):
    world = await start(site(1))
    charger = await world.script(version="2.0.1")
    gone = {"status": "Rejected", "statusInfo": {"reasonCode": "TxNotFound"}}
    charger.answers["SetChargingProfile"] = lambda each: (
        gone if "transactionId" in each["chargingProfile"] else {"status": "Accepted"}
    )
    charger.answers["TriggerMessage"] = lambda _: {"status": "Rejected"}
    await charger.status("Occupied")
    await charger.start()
    for minute in range(8):
        await world.sleep(60)
        if is_read:
            await charger.meter(1000 + 100 * minute)
    assert (await world.session())["state"] == state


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


async def test_a_gap_is_followed_up_by_status_where_no_event_can_be_asked_for(start):
    world = await start(site(1))
    habits = {"no_inquiries": True, "outlives_unplug_s": 900, "message_attempts": 1}
    station = (await world.fleet(["2.0.1"], CP1=habits))["CP1"]
    await station.plug_in(Car())
    await world.sleep(100)
    station.faults.lost_frames = 1
    station.leave(1)
    await world.sleep(100)
    station.faults.lost_frames = 0
    await world.sleep(200)
    assert (await world.connector())["status"] == "available"


async def test_a_session_on_the_default_ends_when_its_charger_has_no_event_for_it(start):
    world = await start(site(1, each='quirks.steering = "default"'))
    charger = await world.script(version="2.0.1")
    transaction = await charger.start()
    await world.sleep(60)
    said = {"info": {"chargingState": "Charging"}, "triggerReason": "MeterValuePeriodic"}
    await charger.event("Updated", transaction, [{"value": 1200}], **said)
    charger.answers["TriggerMessage"] = lambda _: {"status": "Rejected"}
    await world.sleep(600)
    session = await world.session()
    assert (session["state"], session["energy_wh"]) == ("ended", 200)
