import pytest

from csms.emulator import Car
from tests.emulator.backend import ENERGY, both_versions, values, variable
from tests.support import NOON, iso


def story(events):
    return [(e["triggerReason"], e["transactionInfo"].get("chargingState")) for e in events]


async def charging(connect, version, for_s=10, **options):
    bench = await connect(version, **options)
    bench.car = await bench.station.plug_in(Car(90))
    await bench.sleep(for_s)
    return bench


async def test_a_transaction_may_outlive_available_and_resume_on_its_profile(connect):
    bench = await charging(connect, "2.0.1", outlives_unplug_s=100, meter_interval_s=0)
    await bench.set(1, "TxProfile", (0, 16))
    bench.heard.clear()
    await bench.station.unplug()
    assert (bench.meter.current_a("main"), bench.outlet.hindrance) == ((0, 0, 0), "no car")
    await bench.sleep(90)
    car = await bench.station.plug_in(Car())
    await bench.sleep(200)
    assert (car.current_a, len(bench.station.transactions)) == (16, 1)
    assert bench.statuses() == ["Available", "Occupied"]
    assert story(bench.events()) == [
        ("EVCommunicationLost", "Idle"),
        ("CablePluggedIn", "EVConnected"),
        ("ChargingStateChanged", "Charging"),
    ]
    await bench.station.unplug()
    await bench.sleep(101)
    assert [each["triggerReason"] for each in bench.stops()] == ["EVConnectTimeout"]
    assert bench.station.limit_a() == 32


@pytest.mark.parametrize("stopped", [False, True])
async def test_replugging_starts_a_new_transaction_with_the_same_tag(connect, stopped):
    bench = await charging(connect, "1.6")
    if stopped:
        await bench.call("RemoteStopTransaction", {"transactionId": 7})
    bench.station.replug(for_s=20)
    await bench.sleep(30)
    assert (len(bench.stops()), [each["idTag"] for each in bench.starts()]) == (1, ["LEEWAY"] * 2)


@both_versions
@pytest.mark.parametrize(("stale_s", "kept"), [(100, 1), (1000, 0)])
async def test_the_stop_after_a_power_cut_may_be_stale(connect, version, stale_s, kept):
    bench = await charging(connect, version, 200, stale_stop_s=stale_s)
    readings = bench.readings()
    bench.station.reboot(5)
    await bench.sleep(10)
    (stop,), transaction = bench.stops(), bench.station.transactions[0]
    registers = [transaction.start_wh, *(values(each, ENERGY)[0] for each in readings)]
    stop_wh = stop["meterStop"] if bench.is_16 else values(stop["meterValue"][0], ENERGY)[0]
    assert (stop_wh, stop["timestamp"]) == (registers[kept], iso(NOON + 60 * kept))
    assert transaction.told_wh == registers[-1] - registers[0]
    assert transaction.energy_wh == pytest.approx(22080 * 197 / 3600, abs=1)


@both_versions
async def test_after_a_reboot_it_may_be_unavailable_and_never_stop(connect, version):
    bench = await charging(connect, version, unavailable_after_reboot=True)
    bench.station.reboot(5)
    await bench.sleep(100)
    assert (bench.statuses()[-1], bench.stops(), bench.car.current_a) == ("Unavailable", [], 0)
    assert (bench.outlet.hungry, bench.outlet.hindrance) == (True, "unavailable")
    said = {"connectorId": 1, "type": "Operative"}
    await bench.call(
        "ChangeAvailability", said if bench.is_16 else {"operationalStatus": "Operative"}
    )
    await bench.sleep(5)
    assert (len(bench.starts()), bench.car.current_a) == (2, 32)


async def test_a_charge_may_go_on_under_a_new_id(connect):
    bench = await charging(connect, "2.0.1")
    await bench.default(8)
    await bench.set(2, "TxProfile", (0, 16))
    bench.heard.clear()
    bench.station.change_transaction_id()
    await bench.sleep(60)
    (event,), (old, new) = bench.events(), bench.station.transactions
    assert (event["eventType"], event["transactionInfo"]) == ("Updated", {"transactionId": new.id})
    assert not {"evse", "idToken"} & set(event)
    assert (new.continues, new.start_wh, bench.car.current_a) == (old, old.stop_wh, 8)
    for transaction, ongoing in [(old, False), (new, True)]:
        reply = await bench.call("GetTransactionStatus", {"transactionId": transaction.id})
        assert reply == {"ongoingIndicator": ongoing, "messagesInQueue": False}


@pytest.mark.parametrize(("no_evse", "named"), [(False, 1), (True, 0)])
async def test_a_transaction_names_its_evse_once_or_never(connect, no_evse, named):
    bench = await charging(connect, "2.0.1", 70, no_evse=no_evse)
    await bench.station.unplug()
    assert (len(bench.events()), sum("evse" in each for each in bench.events())) == (4, named)


async def test_ids_may_turn_huge_on_outlets_whose_meters_are_far_apart(connect):
    bench = await connect(connectors=2, huge_transaction_ids=True, meters_apart_kwh=4000)
    for connector in (1, 2):
        await bench.station.plug_in(Car(), connector)
    await bench.sleep(70)
    await bench.station.unplug(2)
    first, second = (each["meterStart"] for each in bench.starts())
    ids = [each["transactionId"] for each in bench.said("MeterValues") + bench.stops()]
    assert (second - first, ids) == (4_000_000, [2**63 - 1] * 3)


@both_versions
async def test_a_transaction_may_be_unannounced_and_report_every_second(connect, version):
    bench = await charging(connect, version, 5.5, omits_start=True, fixed_interval_s=1)
    assert (bench.starts(), len(bench.readings())) == ([], 5)
    assert await bench.set(1, "TxProfile", (0, 8)) == {"status": "Accepted"}
    await bench.station.unplug()
    (transaction,) = bench.station.transactions
    assert (transaction.start_told, transaction.stop_told) == (False, True)


@both_versions
async def test_zero_may_end_a_session_with_no_reason_until_a_remote_start(connect, version):
    bench = await charging(connect, version, zero_ends_session=True, stops_without_reason=True)
    await bench.default(0)
    await bench.default(8)
    await bench.sleep(10)
    (stop,) = bench.stops()
    assert not {"reason", "stoppedReason"} & {*stop, *stop.get("transactionInfo", ())}
    assert (bench.car.current_a, bench.outlet.hindrance) == (0, "ended by its limit")
    await bench.remote_start()
    await bench.sleep(5)
    assert (bench.car.current_a, bench.outlet.can_draw) == (8, True)


@both_versions
@pytest.mark.parametrize("ends_session", [False, True])
async def test_a_faulted_outlet_gives_nothing_until_it_is_repaired(connect, version, ends_session):
    bench = await charging(connect, version)
    bench.station.break_down(ends_session=ends_session)
    assert (bench.car.current_a, bench.outlet.hindrance) == (0, "faulted")
    assert await bench.remote_start() == {"status": "Rejected"}
    await bench.sleep(10)
    assert (bench.statuses()[-1], len(bench.stops())) == ("Faulted", ends_session)
    bench.station.repair()
    await bench.sleep(5)
    assert bench.statuses()[-1] != "Faulted"
    assert bench.car.current_a == (0 if ends_session else 32)


async def test_a_transaction_may_start_at_the_cable_and_get_its_tag_later(connect):
    bench = await connect("2.0.1", starts_at_plug_in=True)
    car = await bench.station.plug_in(Car(), tag=None)
    await bench.sleep(20)
    assert (car.current_a, bench.outlet.hindrance) == (0, "no tag")
    bench.station.show_tag(tag="LATE")
    await bench.sleep(5)
    assert [(e["triggerReason"], e.get("idToken", {}).get("idToken")) for e in bench.events()] == [
        ("CablePluggedIn", None),
        ("Authorized", "LATE"),
        ("ChargingStateChanged", None),
    ]
    assert await bench.get("TxCtrlr.TxStartPoint") == ["EVConnected"]


async def test_a_transaction_may_start_only_when_energy_flows(connect):
    bench = await connect("2.0.1", starts_on_energy=True)
    await bench.default(0)
    car = await bench.station.plug_in(Car(min_a=8), tag=None)
    await bench.remote_start(bench.profile(2, "TxProfile", (0, 6)))
    await bench.sleep(20)
    assert (bench.events(), await bench.get("TxCtrlr.TxStartPoint")) == ([], ["EnergyTransfer"])
    await bench.remote_start(bench.profile(2, "TxProfile", (0, 10)))
    await bench.sleep(5)
    (start,) = bench.events()
    assert (story([start]), car.current_a) == ([("ChargingStateChanged", "Charging")], 10)
    assert (start["idToken"]["type"], start["transactionInfo"]["remoteStartId"]) == ("Central", 5)


async def test_it_gives_up_on_a_message_after_its_attempts(connect):
    bench = await connect(message_attempts=3)
    assert await bench.get("TransactionMessageAttempts") == ["3"]
    bench.answers["StartTransaction"] = "InternalError"
    await bench.station.plug_in(Car())
    await bench.station.unplug()
    times = [at for name, _, at in bench.heard if name == "StartTransaction"]
    assert [round(at - times[0]) for at in times] == [0, 5, 15]
    assert (bench.stops()[0]["transactionId"], bench.station.transactions[0].start_told) == (
        -1,
        False,
    )


async def test_the_central_system_can_change_the_attempts(connect):
    bench = await connect("2.0.1", message_attempts=3)
    said = variable("OCPPCommCtrlr.MessageAttempts.TransactionEvent") | {"attributeValue": "1"}
    await bench.call("SetVariables", {"setVariableData": [said]})
    bench.answers["TransactionEvent"] = "InternalError"
    await bench.station.plug_in(Car())
    assert len(bench.starts()) == 1


@both_versions
async def test_messages_may_be_repeated_and_the_stop_left_out(connect, version):
    bench = await charging(connect, version, repeats_messages=True, omits_stop=True)
    await bench.station.unplug()
    first, again = bench.starts()
    assert (first, bench.stops(), bench.station.transactions[0].stop_told) == (again, [], False)


async def test_a_stop_may_name_no_transaction(connect):
    bench = await charging(connect, "1.6", stops_without_id=True)
    await bench.station.unplug()
    assert [each["transactionId"] for each in bench.stops()] == [-1]


async def test_a_transaction_event_can_be_asked_for_where_there_is_a_transaction(connect):
    bench = await charging(connect, "2.0.1", connectors=2)
    asked = {"requestedMessage": "TransactionEvent"}
    assert await bench.call("TriggerMessage", asked | {"evse": {"id": 2}}) == {"status": "Rejected"}
    assert await bench.call("TriggerMessage", asked | {"evse": {"id": 1}}) == {"status": "Accepted"}
    await bench.sleep(1)
    event = bench.events()[-1]
    assert story([event]) == [("Trigger", "Charging")]
    assert {each["context"] for each in event["meterValue"][0]["sampledValue"]} == {"Trigger"}
