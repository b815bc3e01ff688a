"""No car is overlooked because its charger's messages are odd, lost or crossed."""

import pytest

from csms.emulator import Car
from tests.site.scenes import cap
from tests.support import VERSIONS, site


async def test_a_full_car_under_a_new_id_gives_up_its_share(start):
    world = await start(site(limit_a=42, settings="fallback_a = 10"))
    fleet = await world.fleet(["2.0.1"], CP1={"no_usable_samples": True})
    await fleet["CP1"].plug_in(Car(0.1))
    other = await fleet["CP2"].plug_in(Car(500))
    await world.sleep(900)
    fleet["CP1"].change_transaction_id()
    await world.sleep(900)
    assert other.current_a == 32


async def test_a_car_that_a_lower_limit_in_watts_stopped_is_not_taken_as_full(start):
    world = await start(site(1, each='quirks = { unit = "W", steering = "default" }'))
    fleet = await world.fleet(CP1={"watts_only": True})
    await cap(world, 30)
    car = await fleet["CP1"].plug_in(Car(500, min_a=8))
    await world.sleep(300)
    await cap(world, 18)
    await world.sleep(900)
    assert (car.current_a, await world.alerts()) == (0, {"watts_need_room"})


async def test_a_session_that_its_charger_cuts_short_is_named(start):
    world = await start(site(1))
    station = (await world.fleet(["1.6"]))["CP1"]
    await station.plug_in(Car(500))
    await world.sleep(300)
    station.outlets[1].stop("Other")
    station.refresh()
    await world.sleep(400)
    assert await world.alerts() == {"not_starting"}


async def test_a_tag_that_comes_after_the_start_is_stored_before_it_is_answered(start):
    world = await start(site(1))
    charger = await world.script(version="2.0.1")
    await charger.event("Started", "T1", evse={"id": 1})
    await charger.event("Updated", "T1", idToken={"idToken": "LATE", "type": "ISO14443"})
    world.central.journal.abandon()
    await world.restart()
    assert (await world.session())["tag"] == "LATE"


async def test_a_stop_with_no_id_is_counted_although_the_clock_was_set_back(start):
    world = await start(site(1))
    station = (await world.fleet(["1.6"], CP1={"stops_without_id": True}))["CP1"]
    car = await station.plug_in(Car(500))
    await world.sleep(100)
    station.faults.clock_offset_s = -5000
    await station.unplug()
    assert (await world.session())["energy_wh"] == pytest.approx(1000 * car.charged_kwh, abs=2)


async def test_a_car_whose_start_was_lost_is_offered_more_than_the_fallback(start):
    world = await start(site(1, settings="fallback_a = 6"))
    charger = await world.script()
    await charger.status("SuspendedEV")
    await world.sleep(280)
    assert max(charger.limits("TxDefaultProfile")) > 6


async def test_a_reading_from_before_the_cable_came_out_does_not_bring_its_share_back(start):
    world = await start(site(1))
    habits = {"outlives_unplug_s": 900, "buffered_readings_s": 40, "zoneless_time": True}
    station = (await world.fleet(["2.0.1"], CP1=habits))["CP1"]
    await station.plug_in(Car(500))
    await world.sleep(5 * station.sampling_s + 5)
    await station.unplug()
    await world.sleep(300)
    assert (station.limit_a(), (await world.connector())["exposure_a"]) == (0, [0, 0, 0])


async def test_a_reading_with_no_id_from_before_a_start_is_not_counted_for_that_session(start):
    world = await start(site(1))
    habits = ("huge_transaction_ids", "samples_count_from_zero")
    fleet = await world.fleet(
        ["1.6"], CP1=dict.fromkeys(habits, True) | {"buffered_readings_s": 40}
    )
    await fleet["CP1"].plug_in(Car(500))
    await world.sleep(5 * fleet["CP1"].sampling_s + 5)
    await fleet["CP1"].unplug()
    await fleet["CP1"].plug_in(Car(500))
    await world.sleep(38)
    assert (await world.session())["energy_wh"] < 100


async def test_a_session_whose_limits_are_refused_on_an_available_outlet_is_ended(start):
    world = await start(site(1, each="quirks.trust_available = false"))
    charger = await world.script()
    await charger.start()
    await world.sleep(10)
    charger.answers["SetChargingProfile"] = lambda _: {"status": "Rejected"}
    await charger.status("Available")
    await world.sleep(600)
    await charger.status("Available")  # as it is asked to
    assert (await world.session())["state"] == "ended"


async def test_a_silent_session_that_takes_no_offer_on_an_available_outlet_is_ended(start):
    world = await start(site(1, each="quirks.trust_available = false"))
    charger = await world.script()
    await charger.start()
    await charger.status("Available")
    await world.sleep(100)
    await charger.status("Available")
    assert (await world.session())["state"] == "active"
    await world.sleep(200)
    await charger.status("Available")
    assert (await world.session())["state"] == "ended"


@pytest.mark.parametrize("version", VERSIONS)
async def test_the_next_car_is_not_started_with_the_tag_of_one_that_left_unheard(start, version):
    world = await start(site(1))
    station = (await world.fleet([version], CP1={"stops_without_reason": True}))["CP1"]
    await world.sleep(30)
    station.drop_link(300)
    station.arrive(Car(), 1, "GONE")
    await world.sleep(100)
    station.leave(1)
    station.arrive(car := Car(), 1, None)
    await world.sleep(600)
    assert (car.charged_kwh, len(await world.sessions())) == (0, 1)


async def test_a_car_on_a_second_plug_that_was_never_heard_of_is_asked_for(start):
    world = await start(site(1))
    charger = await world.script(version="2.0.1", boot=False)
    await world.sleep(60)
    asked = [each["evse"].get("connectorId") for each in charger.sent("TriggerMessage")]
    assert asked[:2] == [1, 2]


async def test_a_cut_that_outlived_our_record_of_its_session_is_cleared(start):
    world = await start(site(1))
    charger = await world.script()
    await charger.status("SuspendedEVSE")
    await world.sleep(300)
    assert {"id": 2} in charger.sent("ClearChargingProfile")


async def test_a_status_that_a_queued_stop_outdated_is_asked_for_again(start):
    world = await start(site(1))
    charger = await world.script()
    await charger.start()
    await charger.status("SuspendedEV")
    await charger.stop(2000)
    await charger.start(2000)
    await world.sleep(310)
    assert charger.sent("TriggerMessage")[0]["requestedMessage"] == "StatusNotification"


async def test_a_pause_under_a_limit_is_asked_about_before_it_is_an_alert(start):
    world = await start(site(1, settings="meter_interval_s = 600"))
    charger = await world.script()
    await charger.start()
    await world.sleep(100)
    await charger.status("SuspendedEVSE")
    await world.sleep(290)
    assert charger.sent("TriggerMessage")
    assert (charger.limits(), await world.alerts()) == ([32, 32], set())


async def test_another_car_in_a_session_that_outlives_its_cable_may_need_more(start):
    world = await start(site(1, each="quirks.outlives_cable = true"))
    station = (await world.fleet(["2.0.1"]))["CP1"]
    await cap(world, 6)
    car = await station.plug_in(Car(500))
    await world.sleep(200)
    car.min_a = 8  # a swap that went unheard
    station.outlets[1].reconsider()
    station.refresh()
    await world.sleep(900)
    assert await world.alerts() == {"needs_more_room"}


async def test_a_car_that_shares_a_limit_gets_what_it_needs_to_start(start):
    world = await start(site(1, each="connectors = 2"))
    station = (await world.fleet(["1.6"], CP1={"max_stack_level": 0}))["CP1"]
    await station.plug_in(Car(500, max_a=6), 1)
    await world.sleep(200)
    car = await station.plug_in(Car(500, min_a=10), 2)
    await world.sleep(400)
    assert car.current_a >= 10


async def test_full_cars_give_up_their_minimums_to_one_that_can_take_more(start):
    world = await start(site(3, limit_a=44))
    fleet = await world.fleet()
    for id in ("CP1", "CP2"):
        await fleet[id].plug_in(Car(0.05))
    await world.sleep(600)
    car = await fleet["CP3"].plug_in(Car(500))
    await world.sleep(60)
    assert car.current_a == 32


async def test_a_car_on_a_shared_profile_runs_alone_where_its_neighbour_needs_too_much(start):
    shared = "connectors = 2\nquirks.max_stack_level = 0"
    world = await start(site([shared, "max_a = 16"], limit_a=28, settings="fallback_a = 6"))
    fleet = await world.fleet(["1.6"])
    modest = await fleet["CP1"].plug_in(Car(90), 1)
    await fleet["CP1"].plug_in(Car(90, min_a=8), 2)
    await world.sleep(600)
    await fleet["CP2"].plug_in(Car(90))
    await world.request("CP2", 1, 11)
    await world.sleep(900)
    assert modest.current_a == 6


async def test_a_refused_minimum_that_the_default_holds_does_not_stop_and_start_the_car(start):
    world = await start(site(1, limit_a=6, each="quirks.pauses_at_zero = false"))
    habits = {"zero_ends_session": True, "rejects_tx_profiles": True}
    fleet = await world.fleet(["2.0.1"], CP1=habits)
    car = await fleet["CP1"].plug_in(Car())
    await world.sleep(60)
    assert (car.current_a, len(await world.sessions())) == (6, 1)


async def test_a_pause_that_is_only_sent_again_is_not_what_ended_its_session(start):
    world = await start(site(1))
    charger = await world.script()
    await charger.start()
    await world.sleep(60)
    await cap(world, 0)
    await world.sleep(600)
    await charger.close()
    again = await world.script(boot=False)
    again.answers["SetChargingProfile"] = lambda each: (
        None if "transactionId" in each["csChargingProfiles"] else {"status": "Accepted"}
    )
    await world.sleep(20)
    await again.stop(2000, charger.transaction, ago_s=300)
    await again.status("SuspendedEVSE")
    await cap(world, 32)
    await world.sleep(120)
    assert (again.limits()[0], again.sent("RemoteStartTransaction")) == (0, [])


@pytest.mark.parametrize("ago_s", [10, 300])
async def test_a_stop_from_before_a_pause_is_its_drivers_own(start, ago_s):
    world = await start(site(1))
    charger = await world.script()
    await charger.start()
    await charger.status("Charging")
    await world.sleep(600)
    await cap(world, 0)
    await world.sleep(1)
    await charger.stop(2000, ago_s=ago_s)
    await charger.status("Finishing")
    await cap(world, 32)
    await world.sleep(120)
    assert charger.sent("RemoteStartTransaction") == []


async def test_a_stop_that_follows_available_starts_no_other_car_with_its_tag(start):
    world = await start(site(1))
    charger = await world.script()
    await charger.start()
    await world.sleep(30)
    await charger.status("Available")
    await world.sleep(3)
    await charger.stop(2000)
    await charger.status("Preparing")
    await world.sleep(600)
    assert charger.sent("RemoteStartTransaction") == []


async def test_a_session_with_no_stop_ends_on_a_charger_that_takes_no_limit(start):
    world = await start(site(1, each="quirks.trust_available = false"))
    habits = {"no_smart_charging": True, "omits_stop": True}
    station = (await world.fleet(["1.6"], CP1=habits))["CP1"]
    await station.plug_in(Car())
    await world.sleep(300)
    station.leave(1)
    await world.sleep(600)
    assert (await world.session())["state"] == "ended"


async def test_a_reading_that_comes_after_its_car_has_left_holds_no_share_for_long(start):
    world = await start(site(1, settings="meter_interval_s = 600"))
    charger = await world.script()
    await world.sleep(400)
    await charger.status("Available")
    await charger.meter(5000, [16, 16, 16], transaction=777, ago_s=30)
    await world.sleep(40)
    await charger.status("Available")
    await world.sleep(10)
    assert (await world.connector())["exposure_a"] == [0, 0, 0]


async def test_a_car_behind_a_faulted_plug_has_not_left_because_another_plug_is_free(start):
    world = await start(site(1, each="quirks.pauses_at_zero = false"))
    station = (await world.fleet(["2.0.1"], CP1={"second_plug": True}))["CP1"]
    car = await station.plug_in(Car())
    await world.sleep(200)
    station.faults.zero_ends_session = True
    station.break_down(1)
    await world.sleep(900)
    assert (await world.connector())["status"] == "faulted"
    station.repair(1)
    await world.sleep(120)
    assert car.current_a


async def test_a_stop_with_no_id_and_another_tag_ends_the_session_that_was_read_with_none(start):
    world = await start(site(1, each="connectors = 2"))
    charger = await world.script()
    await charger.start(wh=1000)
    await world.sleep(60)
    await charger.meter(1100, [8, 8, 8], transaction=-1)
    await world.sleep(10)
    await charger.stop(1110, transaction=-1, idTag="ANOTHER")
    assert [each["state"] for each in await world.sessions()] == ["ended"]


async def test_a_car_that_takes_up_a_cable_while_the_link_is_down_is_offered_current(start):
    world = await start(site(2, limit_a=16))
    habits = {"cable_left_in": True, "no_start_at_zero": True}
    fleet = await world.fleet(["2.0.1"], CP1=habits)
    await fleet["CP2"].plug_in(Car(500))
    await world.sleep(3200)
    fleet["CP1"].drop_link(10)
    fleet["CP1"].arrive(car := Car(), 1, "TAG")
    await world.sleep(420)
    assert car.charged_kwh or car.current_a


async def test_a_silent_session_whose_limit_is_refused_ends_on_available(start):
    world = await start(site(1, each="quirks.trust_available = false"))
    charger = await world.script()
    await charger.start()
    await world.sleep(10)
    await charger.meter(1010)
    charger.answers["SetChargingProfile"] = lambda each: {
        "status": "Rejected" if "transactionId" in each["csChargingProfiles"] else "Accepted"
    }
    await charger.status("Faulted")
    await world.sleep(400)
    await charger.status("Available")
    assert (await world.session())["state"] == "ended"


async def test_a_charger_with_no_limit_is_not_said_to_hide_whether_it_keeps_one(start):
    world = await start(site(1))
    habits = {"supports_nothing": True, "no_readings": True}
    station = (await world.fleet(["1.6"], CP1=habits))["CP1"]
    await station.plug_in(Car())
    await world.sleep(600)
    assert await world.alerts() == {"limit_refused"}


async def test_a_paused_session_on_an_available_outlet_is_over_when_its_readings_end(start):
    world = await start(site(1, each="quirks.trust_available = false"))
    charger = await world.script()
    await charger.start()
    await world.sleep(10)
    await cap(world, 1)
    for silent_s, state in [(30, "active"), (600, "ended")]:
        await charger.meter(1000, [0, 0, 0])
        await world.sleep(silent_s)
        await charger.status("Available")
        assert (await world.session())["state"] == state


async def test_a_full_car_is_still_full_after_a_fault_where_no_reading_says_so(start):
    world = await start(site(2, each="quirks.pauses_at_zero = false"))
    fleet = await world.fleet(["1.6"], CP1={"no_usable_samples": True})
    await fleet["CP1"].plug_in(Car(0.5))
    other = await fleet["CP2"].plug_in(Car(500))
    await world.sleep(900)
    fleet["CP1"].break_down()
    await world.sleep(2)
    fleet["CP1"].repair()
    await world.sleep(500)
    assert other.current_a >= 22


async def test_a_car_that_takes_up_an_idle_cable_is_not_taken_for_idle(start):
    world = await start(site(2, limit_a=16))
    habits = {"cable_left_in": True, "no_start_at_zero": True}
    fleet = await world.fleet(["1.6"], CP1=habits)
    await fleet["CP2"].plug_in(Car(500))
    await world.sleep(700)
    fleet["CP1"].arrive(car := Car(), 1, "TAG")
    await world.sleep(30)
    assert car.current_a


async def test_a_reading_under_an_unknown_limit_does_not_say_on_how_little_a_car_charges(start):
    world = await start(site(1, settings="fallback_a = 6"))
    charger = await world.script()
    charger.answers["SetChargingProfile"] = lambda _: None
    await charger.start()
    await world.sleep(20)
    power = {"value": "3220", "measurand": "Power.Active.Import"}
    values = [{"timestamp": charger.stamp(), "sampledValue": [power]}]
    await charger.call("MeterValues", {"connectorId": 1, "meterValue": values})
    car = world.central.chargers["CP1"].connectors[1].car
    assert (car.highest_a, car.drew_on_a) == (14, None)
