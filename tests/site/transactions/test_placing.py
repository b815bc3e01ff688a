"""A session holds its share for just as long as its car can draw."""

import pytest

from csms.emulator import Car
from tests.site.scenes import empty_charger
from tests.support import VERSIONS, site

both_versions = pytest.mark.parametrize("version", VERSIONS)


async def active(world):
    return [each for each in await world.sessions() if each["state"] == "active"]


async def test_a_transaction_that_outlives_its_cable_is_cut_before_its_share_goes(start):
    world = await start(site())
    fleet = await world.fleet(["2.0.1"], CP1={"outlives_unplug_s": 900})
    first = await fleet["CP1"].plug_in(Car())
    await world.sleep(100)
    fleet["CP1"].replug(for_s=100)
    second = await fleet["CP2"].plug_in(Car())
    await world.sleep(60)
    assert second.current_a == 32
    await world.sleep(400)
    assert (first.current_a, second.current_a, fleet.meter.overloads) == (16, 16, [])
    assert (len(await world.sessions(charger="CP1")), await world.alerts()) == (1, set())


@both_versions
async def test_an_end_that_is_only_inferred_frees_nothing_until_the_cut_is_accepted(start, version):
    world = await start(site())
    first, second = await world.script("CP1", version), await world.script("CP2")
    await first.start()
    await world.sleep(10)
    first.answers |= dict.fromkeys(["SetChargingProfile", "ClearChargingProfile"], lambda _: None)
    await first.status("Available")
    await second.start()
    await world.sleep(60)
    await world.restart()
    second = await world.script("CP2", boot=False)
    await second.call("Heartbeat", {})
    await world.sleep(30)
    assert not any(second.limits())
    first = await world.script("CP1", version, boot=False)
    await first.call("Heartbeat", {})
    await world.sleep(10)
    assert (first.limits(), second.limits()[-1]) == ([0], 32)


@both_versions
async def test_a_charger_that_says_available_of_a_paused_car_charges_it_where_that_is_set(
    start, version
):
    world = await start(site(1, each="quirks.trust_available = false"))
    fleet = await world.fleet([version], CP1={"available_when_paused": True})
    car = await fleet["CP1"].plug_in(Car())
    await world.sleep(600)
    assert (car.current_a, len(await world.sessions())) == (32, 1)


@both_versions
async def test_available_of_a_paused_car_overloads_nothing_where_that_is_not_set(start, version):
    world = await start(site())
    fleet = await world.fleet([version], CP1={"available_when_paused": True})
    for station in fleet:
        await station.plug_in(Car())
    await world.sleep(600)
    assert (len(await world.sessions(charger="CP1")), fleet.meter.overloads) == (1, [])


@both_versions
async def test_idle_readings_that_name_a_transaction_make_no_session(start, version):
    world = await start(site())
    fleet = await world.fleet([version], CP1={"phantom_readings_s": 20})
    car = await fleet["CP2"].plug_in(Car())
    await world.sleep(200)
    assert (car.current_a, await world.sessions(charger="CP1")) == (32, [])


@both_versions
@pytest.mark.parametrize("happening", ["reboot", "break_down"])
async def test_an_outlet_that_cannot_charge_holds_nothing_and_is_named(start, version, happening):
    world = await start(site())
    fleet = await world.fleet([version], CP1={"unavailable_after_reboot": True})
    cars = [await station.plug_in(Car()) for station in fleet]
    await world.sleep(100)
    getattr(fleet["CP1"], happening)()
    await world.sleep(100)
    assert (cars[1].current_a, await world.alerts()) == (32, {"faulted"})
    fleet["CP1"].repair()
    (await world.api.put("/chargers/CP1/availability", json={"available": True})).raise_for_status()
    await world.sleep(400)
    assert ([car.current_a for car in cars], await world.alerts()) == ([16, 16], set())
    assert fleet.meter.overloads == []


@both_versions
@pytest.mark.parametrize("route", ["stop", "close"])
async def test_an_operator_can_end_a_session_that_its_charger_will_not(start, version, route):
    world = await start(site(1))
    script = await world.script("CP1", version)
    stops = ["RemoteStopTransaction", "RequestStopTransaction"]
    script.answers |= dict.fromkeys(stops, lambda _: {"status": "Rejected"})
    await script.start(1000)
    await world.sleep(10)
    (await world.api.post(f"/chargers/CP1/connectors/1/{route}")).raise_for_status()
    await world.sleep(20)
    assert (await active(world), script.limits()) == ([], [32, 0])
    assert (await world.connector())["exposure_a"] == [0, 0, 0]
    await script.stop(1050)
    assert (await world.session())["energy_wh"] == 50


@pytest.mark.parametrize("connectors", [1, 2])
async def test_a_charge_that_goes_on_under_a_new_id_inherits_no_payer(start, connectors):
    world = await start(site(1, each=f"connectors = {connectors}"))
    fleet = await world.fleet(["2.0.1"], CP1={"meters_apart_kwh": 50})
    station = fleet["CP1"]
    cars = [await station.plug_in(Car(), n, tag=f"TAG{n}") for n in range(1, connectors + 1)]
    await world.sleep(130)
    await world.request("CP1", hours=8, kwh=30)
    station.change_transaction_id()
    await world.sleep(200)
    session = await world.session()
    assert (session["tag"], session["departure"], fleet.meter.overloads) == (None, None, [])
    if connectors == 1:
        assert (session["connector"], cars[0].current_a) == (1, 32)
    else:
        assert (session["connector"], "no_outlet" in await world.alerts()) == (None, True)
    for number in station.outlets:
        await station.unplug(number)
    stored_wh = sum(each["energy_wh"] for each in await world.sessions())
    assert stored_wh <= sum(1000 * car.charged_kwh for car in cars) + 2


async def test_transactions_with_no_outlet_are_bounded_and_ended(start):
    world = await start(site(1, each="connectors = 2"))
    script = await world.script(version="2.0.1")
    for number in range(10):
        await script.event("Started", f"T{number}")
    assert len(await active(world)) == 2
    await world.sleep(100)
    await world.restart()
    await world.sleep(1000)
    assert await active(world) == []


async def test_stops_with_no_usable_id_are_told_apart_by_their_meters(start):
    world = await start(site(1, each="connectors = 2"))
    script = await world.script()
    for connector, start_wh in [(1, 1000), (2, 4_001_000)]:
        await script.start(start_wh, connector)
    await world.sleep(1800)
    for stop_wh in (4_003_700, 3700):
        await script.stop(stop_wh, transaction=2**63 - 1)
    assert [each["energy_wh"] for each in await world.sessions()] == [2700, 2700]
    assert await active(world) == []


@both_versions
@pytest.mark.parametrize("clock_offset_s", [0, -900])
async def test_an_adopted_transaction_that_reports_every_second_is_steered(
    start, version, clock_offset_s
):
    world = await start(site(1, limit_a=16))
    script = await world.script("CP1", version)
    for second in range(30):
        await script.meter(1000 + second, (0, 0, 0), transaction=77, ago_s=-clock_offset_s)
        await world.sleep(1)
    assert script.limits()[-1] == 16


@both_versions
async def test_a_departure_whose_only_message_was_lost_is_asked_for(start, version):
    world = await start(site(1))
    station = (await world.fleet([version], CP1={"omits_stop": True}))["CP1"]
    await station.plug_in(Car())
    await world.sleep(100)
    station.faults.lost_frames = 1
    station.leave(1)
    await world.sleep(1)
    station.faults.lost_frames = 0
    await world.sleep(500)
    assert (await active(world), (await world.connector())["exposure_a"]) == ([], [0, 0, 0])


async def test_another_car_that_takes_over_a_transaction_counts_on_all_phases(start):
    world = await start(site(["", 'phases = ["L2"]'], limit_a=32))
    fleet = await world.fleet(["2.0.1"], CP1={"outlives_unplug_s": 900})
    await fleet["CP1"].plug_in(Car(phases=1))
    await fleet["CP2"].plug_in(Car(phases=1))
    await world.sleep(400)
    fleet["CP1"].leave(1)
    await world.sleep(5)
    car = await fleet["CP1"].plug_in(Car(phases=3), tag=None)
    await world.sleep(400)
    assert (car.current_a, fleet.meter.overloads) == (16, [])


async def test_a_session_that_its_charger_no_longer_knows_is_ended(start):
    world = await start(site())
    first, second = await empty_charger(world, "CP1", "2.0.1"), await empty_charger(world, "CP2")
    await first.start()
    await world.sleep(10)
    gone = {"status": "Rejected", "statusInfo": {"reasonCode": "TxNotFound"}}
    first.answers["SetChargingProfile"] = lambda each: (
        gone if "transactionId" in each["chargingProfile"] else {"status": "Accepted"}
    )
    await second.start()
    await world.sleep(90)
    assert ((await world.session())["stop_reason"], second.limits()[-1]) == ("NotFound", 32)


async def test_readings_long_after_an_inferred_end_add_nothing_to_that_session(start):
    world = await start(site(1))
    script = await world.script()
    await script.start(1000)
    await world.sleep(600)
    await script.meter(2000)
    await script.status("Available")
    await world.sleep(3600)
    await script.meter(9000, amps=(0, 0, 0))
    assert (await world.session())["energy_wh"] == 1000


async def test_watts_are_not_taken_as_spread_where_another_car_may_take_over(start):
    world = await start(site(1, limit_a=20, each="quirks.outlives_cable = true"))
    habits = {"watts_only": True, "watts_on_one_phase": True, "outlives_unplug_s": 900}
    fleet = await world.fleet(["2.0.1"], CP1=habits)
    station = fleet["CP1"]
    await station.plug_in(Car(90))
    await world.sleep(300)
    station.drop_link(600)
    station.leave(1)
    station.arrive(car := Car(90, phases=1), 1, None)
    await world.sleep(60)
    assert car.current_a == 20


PAUSED = {"info": {"chargingState": "SuspendedEVSE"}, "triggerReason": "ChargingStateChanged"}


async def test_a_car_that_is_plugged_in_does_not_replace_one_that_charges(start):
    world = await start(site(1, each="connectors = 2"))
    charger = await world.script(version="2.0.1")
    await charger.status("Available", 2)
    await charger.start(connector=1)
    await charger.event("Updated", charger.transaction, info={"chargingState": "Charging"})
    await world.sleep(60)
    plugged = {"info": {"chargingState": "EVConnected"}, "triggerReason": "CablePluggedIn"}
    await charger.event("Updated", "other", **plugged)
    assert len(await active(world)) == 2


async def test_a_fault_on_a_second_plug_does_not_end_a_session_that_names_none(start):
    world = await start(site(1))
    station = (await world.fleet(["2.0.1"], CP1={"no_evse": True, "second_plug": True}))["CP1"]
    await station.plug_in(Car(500))
    await world.sleep(60)
    station.break_down(1)
    await world.sleep(400)
    assert (await world.connector())["status"] == "faulted"


async def test_a_car_on_cautious_watts_is_not_asked_for_more_than_it_has_charged_on(start):
    world = await start(site(1, limit_a=25, each="quirks.outlives_cable = true"))
    fleet = await world.fleet(["2.0.1"], CP1={"watts_only": True, "watts_on_one_phase": False})
    car = await fleet["CP1"].plug_in(Car(90, phases=2))
    await world.sleep(300)
    assert car.current_a >= 6


async def test_a_new_id_that_outlives_its_car_beside_another_holds_no_share(start):
    world = await start(site(1, each="connectors = 2"))
    charger = await world.script(version="2.0.1")
    for outlet, wh in [(1, 4_000_000), (2, 1000)]:
        await charger.status("Occupied", outlet)
        await charger.start(wh, outlet, f"TAG{outlet}")
    await world.sleep(60)
    await charger.status("Available", 2)
    await world.sleep(300)
    await charger.event("Updated", "new", [{"value": 1100}], triggerReason="MeterValuePeriodic")
    idle = {"chargingState": "Idle"}
    await charger.event("Updated", "new", info=idle, triggerReason="ChargingStateChanged")
    await world.sleep(20)
    limits_a = [each["limit_a"] for each in (await world.get("/chargers/CP1"))["connectors"]]
    assert limits_a == [32, 0]


async def test_a_new_id_that_has_said_idle_takes_no_outlet(start):
    world = await start(site(1, each="connectors = 2"))
    charger = await world.script(version="2.0.1")
    await charger.status("Available", 1)
    await charger.status("Occupied", 2)
    await charger.event("Updated", "tx", info={"chargingState": "Idle"}, triggerReason="EVDeparted")
    await charger.event("Updated", "tx", [{"value": 5}], triggerReason="MeterValuePeriodic")
    assert [each["connector"] for each in await world.sessions()] in ([], [None])
