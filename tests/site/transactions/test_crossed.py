"""Each session keeps its own energy and outlet, when messages about it are lost or say little."""

import pytest

from csms.emulator import Car
from tests.site.scenes import alert
from tests.site.supply.building import METER, Building
from tests.support import BREAK_WRITES, run_sql, site

TWO = "connectors = 2"


async def test_a_transaction_with_no_id_is_not_billed_to_the_session_before(start):
    world = await start(site(1))
    charger = await world.script()
    await charger.start(1000)
    await world.sleep(60)
    await charger.meter(1200)
    await world.sleep(600)
    await charger.meter(2500, transaction=-1)
    session = await world.session()
    assert (session["state"], session["energy_wh"]) == ("ended", 200)


async def test_the_stop_of_a_transaction_with_no_id_is_not_billed_to_the_session_before(start):
    world = await start(site(1))
    charger = await world.script()
    await charger.start(1000)
    await charger.status("Charging")
    for wh, transaction in [(1200, None), (2500, -1)]:
        await world.sleep(200)
        await charger.meter(wh, amps=[16, 16, 16], transaction=transaction)
    await charger.stop(3000, transaction=-1)
    assert [each["energy_wh"] for each in await world.sessions()] == [500, 200]


@pytest.mark.parametrize("crashes", [False, True])
async def test_nor_is_it_if_that_transaction_has_drawn_nothing_so_far(start, crashes):
    world = await start(site(1))
    charger = await world.script()
    await charger.start(1000)
    await world.sleep(200)
    await charger.meter(1200)
    if crashes:
        await world.sleep(100)  # for the lazy commit
        world.central.journal.abandon()
        await world.restart()
        charger = await world.script(boot=False)
    await world.sleep(200)
    await charger.meter(1200, amps=[0, 0, 0], transaction=-1)
    await world.sleep(600)
    await charger.stop(3000, transaction=-1)
    assert [each["energy_wh"] for each in await world.sessions()] == [200]


async def test_readings_with_no_id_from_a_clock_that_was_set_back_open_no_second_session(start):
    world = await start(site(1))
    charger = await world.script()
    await charger.start(1000)
    await charger.status("Charging")
    await world.sleep(600)
    await charger.meter(1500, amps=[16, 16, 16], transaction=-1, ago_s=660)
    assert len(await world.sessions()) == 1


async def test_a_start_that_its_readings_overtook_is_one_session_with_them(start):
    world = await start(site(1))
    charger = await world.script()
    await charger.status("Charging")
    await charger.meter(1100, amps=[6, 6, 6], transaction=-1)
    await world.sleep(10)
    await charger.start(1000, ago_s=60)
    await world.sleep(10)
    (session,) = await world.sessions()
    assert (session["state"], session["tag"], session["energy_wh"]) == ("active", "TAG", 100)
    assert charger.limits() == [32]


async def test_a_charger_that_never_names_a_session_keeps_it(start):
    world = await start(site(1))
    station = (await world.fleet(["1.6"], CP1={"huge_transaction_ids": True}))["CP1"]
    car = await station.plug_in(Car(500))
    await world.sleep(600)
    assert (car.current_a, (await world.session())["state"]) == (32, "active")


@pytest.mark.parametrize(
    ("trigger", "reason"),
    [("EVDeparted", "EVDisconnected"), ("RemoteStop", "Remote"), ("StopAuthorized", "Local")],
)
async def test_a_stop_with_no_reason_is_read_by_its_trigger(start, trigger, reason):
    world = await start(site(1))
    charger = await world.script(version="2.0.1")
    await charger.event("Started", "T1", evse={"id": 1})
    await charger.event("Ended", "T1", triggerReason=trigger)
    assert (await world.session())["stop_reason"] == reason


async def test_the_last_reading_counts_if_it_comes_after_the_car_has_left(start):
    world = await start(site(1, settings="meter_interval_s = 600"))
    habits = {"outlives_unplug_s": 900, "omits_stop": True}
    station = (await world.fleet(["2.0.1"], CP1=habits))["CP1"]
    car = await station.plug_in(Car(500))
    await world.sleep(200)
    await station.unplug()
    await world.sleep(600)
    assert (await world.session())["energy_wh"] == pytest.approx(1000 * car.charged_kwh, abs=2)


async def rename_beside_an_empty_session(start, limit_a, waiting_car):
    """Samples count from zero, so the new id's first one continues that session's."""
    world = await start(site(1, each=f'{TWO}\nquirks.steering = "default"'))
    station = (await world.fleet(["2.0.1"], CP1={"samples_count_from_zero": True}))["CP1"]
    await world.api.put("/sites/lot/circuits/main/limit", json={"limit_a": limit_a})
    await station.plug_in(Car(500), 1, tag="RUNS")
    await station.plug_in(waiting_car, 2, tag="WAITS")
    await world.sleep(900)
    station.change_transaction_id(1)
    return world, station


async def test_a_new_id_that_charges_does_not_continue_a_session_that_is_paused(start):
    world, station = await rename_beside_an_empty_session(start, 7, Car(500, min_a=8))
    for _ in range(6):
        await world.sleep(station.sampling_s / 3)
        assert "limit_ignored" not in await world.alerts()


async def test_a_new_id_takes_the_tag_of_neither_outlet(start):
    world, _ = await rename_beside_an_empty_session(start, 32, Car(0))
    await world.sleep(120)
    tags = {each["connector"]: each["tag"] for each in await world.sessions()}
    assert tags == {1: "RUNS", 2: "WAITS", None: None}


@pytest.mark.parametrize("version", ["1.6", "2.0.1"])
async def test_readings_by_the_clock_open_no_session_even_if_they_are_of_no_use(start, version):
    world = await start(site(1, each="quirks.trust_available = false"))
    habits = {"phantom_readings_s": 100, "no_usable_samples": True, "sloppy_frames": True}
    station = (await world.fleet([version], CP1=habits))["CP1"]
    await world.sleep(250)
    assert (await world.sessions(), station.limit_a()) == ([], 0)


async def test_a_tag_that_could_not_be_stored_is_not_confirmed_when_it_comes_again(start):
    world = await start(site(1))
    station = (await world.fleet(["2.0.1"], CP1={"starts_at_plug_in": True}))["CP1"]
    station.arrive(Car(tag_after_s=20), 1, "LATE")
    await world.sleep(10)
    run_sql(world.folder, BREAK_WRITES)
    await world.sleep(60)
    assert any(each.kind == "tag" for each in station.uplink.queue)


async def test_relative_periods_that_count_on_under_a_new_id_are_named(start):
    each = 'quirks.profile_kind = "relative"'
    world = await start(site(1, limit_a=63, circuits=METER, each=each))
    fleet = await world.fleet(["2.0.1"])
    Building(world, fleet, 10)
    await fleet["CP1"].plug_in(Car(500))
    await world.sleep(1210)
    fleet["CP1"].change_transaction_id()
    await world.sleep(120)
    assert "quirks.single_period" in await alert(world, "held_back")


async def test_a_reading_that_a_stale_stop_has_overtaken_still_counts(start):
    world = await start(site(1))
    charger = await world.script(version="2.0.1")
    id = await charger.start(1000)
    await world.sleep(900)
    stale = {"stoppedReason": "PowerLoss"}
    await charger.event("Ended", id, [{"value": 1000}], ago_s=900, info=stale, seqNo=51)
    await charger.event("Updated", id, [{"value": 2800}], ago_s=300, seqNo=50)
    assert (await world.session())["energy_wh"] == 1800


async def test_a_repeated_reading_does_not_make_the_register_seem_to_stand_still(start):
    world = await start(site(1))
    charger = await world.script()
    await charger.start(1000)
    for wait_s, wh, ago_s in [(600, 1600, 0), (600, 1640, 0), (0, 1600, 600)]:
        await world.sleep(wait_s)
        samples = [{"value": str(wh)}, {"value": "3680", "measurand": "Power.Active.Import"}]
        value = {"timestamp": charger.stamp(ago_s), "sampledValue": samples}
        said = {"connectorId": 1, "transactionId": charger.transaction, "meterValue": [value]}
        await charger.call("MeterValues", said)
    assert "meter_disagrees" not in await world.alerts()


@pytest.mark.parametrize("version", ["1.6", "2.0.1"])
@pytest.mark.parametrize("gives_no_reason", [False, True])
async def test_a_reading_counts_that_a_stale_stop_overtakes(start, version, gives_no_reason):
    world = await start(site(1, settings="meter_interval_s = 300"))
    habits = {
        "buffered_readings_s": 40,
        "stale_stop_s": 400,
        "stops_without_reason": gives_no_reason,
    }
    station = (await world.fleet([version], CP1=habits))["CP1"]
    await station.plug_in(Car())
    await world.sleep(910)
    station.reboot(5)
    await world.sleep(60)
    first = (await world.sessions())[-1]
    assert first["energy_wh"] == pytest.approx(station.transactions[0].told_wh, abs=2)


async def test_relative_periods_that_count_from_a_lost_start_are_named(start):
    each, settings = 'quirks.profile_kind = "relative"', "meter_interval_s = 600"
    meter = "meter = { stale_after_s = 30, assume_a = 60, lease_s = 700 }"
    world = await start(site(1, limit_a=63, circuits=meter, each=each, settings=settings))
    fleet = await world.fleet(["1.6"], CP1={"omits_start": True})
    Building(world, fleet, 10)
    await world.sleep(60)
    fleet["CP1"].meter_interval_s = 600
    car = await fleet["CP1"].plug_in(Car(500))
    await world.sleep(900)
    assert car.current_a == 0
    assert "quirks.single_period" in await alert(world, "held_back")


async def test_a_stop_with_no_id_is_not_billed_to_the_same_drivers_session_before(start):
    world = await start(site(1, each="connectors = 2"))
    charger = await world.script()
    await charger.start(1000)
    await charger.status("Charging")
    for wh, transaction in [(1200, None), (1400, -1), (1600, -1)]:
        await world.sleep(60)
        await charger.meter(wh, [16, 16, 16], transaction)
    await charger.stop(1610, transaction=-1, idTag="TAG")
    found = [(each["state"], each["energy_wh"]) for each in await world.sessions()]
    assert found == [("ended", 210), ("ended", 200)]


async def test_a_reading_that_a_stale_stop_overtakes_counts_on_a_slow_clock(start):
    world = await start(site(1))
    charger = await world.script()
    id = await charger.start(1000, ago_s=900)
    for wh in (1300, 1600, 1900):
        await world.sleep(100)
        await charger.meter(wh, ago_s=900)
    await world.sleep(130)
    await charger.close()
    again = await world.script()
    await again.stop(1300, id, ago_s=1230, reason="PowerLoss")
    await again.meter(2200, transaction=id, ago_s=930)
    assert (await world.session())["energy_wh"] == 1200


@pytest.mark.parametrize("status", ["Unavailable", "Preparing", "Available"])
@pytest.mark.parametrize("named", [{}, {"transactionId": -1}])
async def test_a_nameless_reading_that_the_status_after_a_boot_overtakes_counts(
    start, status, named
):
    world = await start(site(1))
    charger = await world.script()
    await charger.start(1000)
    await world.sleep(300)
    await charger.close()
    again = await world.script()
    await again.status(status)
    await world.sleep(10)
    value = {"timestamp": again.stamp(40), "sampledValue": [{"value": "1400"}]}
    await again.call("MeterValues", {"connectorId": 1, "meterValue": [value]} | named)
    assert [each["energy_wh"] for each in await world.sessions()] == [400]


async def test_a_session_that_a_neighbour_ended_is_restarted_after_that_one_has_left(start):
    world = await start(site(1, each=f"{TWO}\nquirks.pauses_at_zero = false"))
    charger = await world.script()
    first = await charger.start()
    await world.sleep(300)
    await charger.start(9000, connector=2, tag="OTHER")
    await world.sleep(200)
    await charger.status("Available", connector=2)
    await charger.stop(1200, first, ago_s=200)
    await charger.status("Finishing")
    await world.sleep(610)
    assert charger.sent("RemoteStartTransaction")[0] == {"connectorId": 1, "idTag": "TAG"}


async def test_a_reading_that_a_change_of_state_overtakes_is_counted(start):
    world = await start(site(1))
    charger = await world.script(version="2.0.1")
    transaction = await charger.start(1000)
    await world.sleep(600)
    await charger.event("Updated", transaction, info={"chargingState": "SuspendedEV"}, seqNo=11)
    await charger.event("Updated", transaction, [{"value": 2000}], ago_s=40, seqNo=10)
    assert (await world.session())["energy_wh"] == 1000


async def test_a_reading_from_before_a_car_was_full_does_not_keep_its_share(start):
    world = await start(site(2, settings="meter_interval_s = 600"))
    fleet = await world.fleet(["1.6"], CP1={"buffered_readings_s": 40})
    fleet["CP1"].meter_interval_s = 600
    full, hungry = [await station.plug_in(Car(500)) for station in fleet]
    await world.sleep(1235)
    full.needs_kwh = 0
    fleet["CP1"].outlets[1].reconsider()
    await world.sleep(60)
    assert hungry.current_a >= 22
