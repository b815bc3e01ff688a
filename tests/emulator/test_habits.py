"""Habits that other charger software has shown, or that owners have reported."""

from math import inf

import pytest

from csms.emulator import Car
from tests.emulator.backend import CURRENT, ENERGY, both_versions, values
from tests.support import NOON, iso


def clear(bench, **criteria):
    if not bench.is_16:
        names = {"connectorId": "evseId"}
        criteria = {"chargingProfileCriteria": {names.get(k, k): v for k, v in criteria.items()}}
    return bench.call("ClearChargingProfile", criteria)


def held(bench):
    return sorted(each.id for each in bench.station.profiles.installed)


@both_versions
@pytest.mark.parametrize(
    ("habit", "left"),
    [({}, [1, 2, 3]), ({"clears_on_any_match": True}, [3]), ({"clears_everything": True}, [])],
)
async def test_a_clearing_may_remove_more_than_it_names(connect, version, habit, left):
    bench = await connect(version, connectors=2, **habit)
    for id, connector, level in [(1, 1, 0), (2, 2, 5), (3, 2, 1)]:
        await bench.set(id, "TxDefaultProfile", (0, 10), connector=connector, level=level)
    await clear(bench, connectorId=1, stackLevel=5)
    assert held(bench) == left


@both_versions
async def test_a_clearing_for_connector_zero_may_fail(connect, version):
    bench = await connect(version, fails_clearing_connector_zero=True, leftover_default_a=16)
    assert await clear(bench, connectorId=0) == "PropertyConstraintViolation"
    assert held(bench)
    await clear(bench, chargingProfilePurpose="TxDefaultProfile")
    assert not held(bench)


async def test_an_outlet_knows_when_a_clearing_left_it_with_no_default(connect):
    bench = await connect()
    await bench.default(6)
    await clear(bench, chargingProfilePurpose="TxProfile")
    assert bench.outlet.gaps == []
    began = bench.clock.now()
    for _ in range(2):
        await clear(bench)
        await bench.sleep(5)
    await bench.station.plug_in(Car())
    assert (bench.outlet.started_at, bench.outlet.limited_since) == (began + 10, inf)
    await bench.sleep(5)
    await bench.default(6)
    (gap,) = bench.outlet.gaps
    assert (gap.start, gap.end, bench.outlet.limited_since) == (began, began + 15, began + 15)


async def test_the_list_of_profiles_may_come_late(connect):
    bench = await connect("2.0.1", late_profile_list_s=20, leftover_default_a=16)
    reply = await bench.call("GetChargingProfiles", {"requestId": 1, "chargingProfile": {}})
    await bench.sleep(19)
    assert (reply["status"], bench.said("ReportChargingProfiles")) == ("Accepted", [])
    await bench.sleep(2)
    assert len(bench.said("ReportChargingProfiles")) == 1


@both_versions
@pytest.mark.parametrize("unit", ["A", "W"])
async def test_a_composite_schedule_may_label_amps_as_watts(connect, version, unit):
    bench = await connect(version, amps_labelled_watts=True, leftover_default_a=16)
    reply = await bench.composite(chargingRateUnit=unit)
    schedule = reply["chargingSchedule" if bench.is_16 else "schedule"]
    assert schedule["chargingRateUnit"] == "W"
    assert [each["limit"] for each in schedule["chargingSchedulePeriod"]] == [16]


@both_versions
@pytest.mark.parametrize(
    ("habit", "currents"),
    [
        ("summed_current", {None: 20}),
        ("currents_by_grid_line", {"L2": 10, "L3": 10, "L1": 0}),
    ],
)
async def test_currents_may_be_summed_or_named_by_grid_line(connect, version, habit, currents):
    bench = await connect(version, phases=("L2", "L3", "L1"), **{habit: True})
    await bench.station.plug_in(Car(phases=2, max_a=10))
    await bench.sleep(70)
    samples = [e for e in bench.readings()[0]["sampledValue"] if e["measurand"] == CURRENT]
    assert {each.get("phase"): float(each["value"]) for each in samples} == currents


@both_versions
async def test_a_register_may_outrun_the_hardware(connect, version):
    bench = await connect(version, runaway_register_kw=36)
    car = await bench.station.plug_in(Car(max_a=10))
    await bench.sleep(130)
    (first,), (second,) = (values(each, ENERGY) for each in bench.readings())
    assert second - first == pytest.approx(600, abs=1)
    assert bench.outlet.transaction.energy_wh == pytest.approx(1000 * car.charged_kwh, abs=2)


@both_versions
async def test_periods_may_count_from_the_start_of_the_session(connect, version):
    bench = await connect(version, periods_from_session_start=True)
    await bench.station.plug_in(Car(90))
    await bench.sleep(700)
    await bench.set(2, "TxProfile", (0, 16), (600, 6), schedule={"startSchedule": iso(NOON + 690)})
    assert (bench.outlet.limit_a, bench.outlet.accepted_a) == (6, 16)


@both_versions
async def test_a_new_default_may_apply_only_to_the_next_car(connect, version):
    bench = await connect(version, default_only_for_next_car=True)
    await bench.default(16)
    await bench.station.plug_in(Car())
    await bench.default(6)
    assert (bench.outlet.limit_a, bench.outlet.accepted_a) == (16, 6)
    await bench.set(2, "TxProfile", (0, 10))
    assert bench.outlet.limit_a == 10
    await bench.station.unplug()
    await bench.station.plug_in(Car())
    assert bench.outlet.limit_a == 6


async def test_a_car_may_take_up_more_phases_only_above_some_current(connect):
    bench = await connect()
    await bench.station.plug_in(Car(fewer_phases_up_to_a=6, fewer_phases=2))
    for limit_a, drawn_a in [(6, (6, 6, 0)), (7, (7, 7, 7)), (6, (6, 6, 0))]:
        await bench.default(limit_a)
        await bench.sleep(5)
        assert bench.meter.current_a("main") == drawn_a


@both_versions
async def test_it_may_say_suspended_while_current_flows(connect, version):
    bench = await connect(version, suspended_while_charging=True)
    car = await bench.station.plug_in(Car())
    await bench.sleep(10)
    states = [each["transactionInfo"].get("chargingState") for each in bench.events()]
    assert ((states or bench.statuses())[-1], car.current_a) == ("SuspendedEVSE", 32)


@both_versions
async def test_it_may_make_calls_and_answer_none(connect, version):
    bench = await connect(version, answers_no_calls=True)
    assert await bench.default(6) is None
    await bench.station.plug_in(Car())
    assert (len(bench.starts()), bench.outlet.limit_a) == (1, 32)


@both_versions
@pytest.mark.parametrize(("relative", "limit_a"), [(False, 32), (True, 10)])
async def test_a_clock_that_the_server_puts_back_suspends_an_absolute_profile(
    connect, version, relative, limit_a
):
    bench = await connect(version, takes_server_time=True)
    bench.answers["BootNotification"]["interval"] = 300
    bench.answers["Heartbeat"] = {"currentTime": iso(NOON - 7200)}
    bench.station.reboot()
    await bench.sleep(10)
    await bench.station.plug_in(Car())
    await bench.default(10, relative=relative)
    await bench.sleep(280)
    assert bench.outlet.limit_a == 10
    await bench.sleep(20)
    assert bench.station.local_time() == pytest.approx(NOON - 7200, abs=20)
    assert bench.outlet.limit_a == limit_a


@both_versions
async def test_an_odd_stop_leaves_the_car_waiting_for_a_tag(connect, version):
    bench = await connect(version)
    car = await bench.station.plug_in(Car())
    bench.station.stop_oddly()
    await bench.sleep(60)
    (stop,) = bench.stops()
    assert (stop.get("reason") or stop["transactionInfo"]["stoppedReason"]) == "Other"
    assert car.current_a == 0
    bench.station.show_tag()
    await bench.sleep(5)
    assert (car.current_a, bench.outlet.transaction.car) == (32, car)


@both_versions
async def test_a_triggered_reading_is_fresh(connect, version):
    bench = await connect(version, buffered_readings_s=40)
    await bench.station.plug_in(Car())
    await bench.sleep(70)
    await bench.default(10)
    await bench.sleep(5)
    asked, at = "MeterValues" if bench.is_16 else "TransactionEvent", bench.clock.now()
    assert await bench.call("TriggerMessage", {"requestedMessage": asked}) == {"status": "Accepted"}
    await bench.sleep(1)
    (reading,) = bench.readings()
    assert (reading["timestamp"], values(reading, CURRENT)) == (iso(at), [10] * 3)
    assert {each["context"] for each in reading["sampledValue"]} == {"Trigger"}


async def test_a_triggered_reading_names_a_transaction_only_where_there_is_one(connect):
    bench = await connect(connectors=2)
    await bench.station.plug_in(Car())
    asked = {"requestedMessage": "MeterValues"}
    assert await bench.call("TriggerMessage", asked | {"connectorId": 3}) == {"status": "Rejected"}
    await bench.call("TriggerMessage", asked)
    await bench.sleep(1)
    named = [(e["connectorId"], e.get("transactionId")) for e in bench.said("MeterValues")]
    assert named == [(1, 7), (2, None)]
