import pytest

from csms.emulator import Car
from tests.emulator.backend import both_versions
from tests.support import NOON, iso

ACCEPTED = {"status": "Accepted"}


async def starts_offline(bench, tag):
    bench.station.drop_link(5)
    await bench.station.plug_in(Car(), tag=tag)
    started = bench.outlet.transaction is not None
    await bench.station.unplug()
    await bench.sleep(10)
    return started


@pytest.mark.parametrize(("version", "status"), [("1.6", "Preparing"), ("2.0.1", "Occupied")])
async def test_it_may_first_connect_with_a_cable_in(connect, version, status):
    bench = await connect(version, cable_left_in=True)
    assert bench.statuses() == [status]
    await bench.station.plug_in(Car())
    await bench.station.unplug()
    assert bench.statuses()[-1] == "Available"


@both_versions
async def test_it_may_say_available_while_its_session_is_paused(connect, version):
    bench = await connect(version, available_when_paused=True)
    car = await bench.station.plug_in(Car())
    await bench.default(0)
    await bench.sleep(5)
    assert bench.statuses()[-1] == "Available"
    await bench.default(10)
    await bench.sleep(5)
    assert (car.current_a, bench.stops()) == (10, [])


async def test_availability_may_come_by_event(connect):
    bench = await connect("2.0.1", availability_by_event=True)
    await bench.station.plug_in(Car())
    events = [each["eventData"][0] for each in bench.said("NotifyEvent")]
    assert ([e["actualValue"] for e in events], bench.statuses()) == (["Available", "Occupied"], [])
    assert events[0]["component"] == {"name": "Connector", "evse": {"id": 1, "connectorId": 1}}


async def test_a_trigger_for_a_status_may_need_an_evse_and_a_connector(connect):
    bench = await connect("2.0.1", connectors=2, trigger_needs_evse=True)
    bench.heard.clear()
    asked = {"requestedMessage": "StatusNotification"}
    for evse in ({}, {"evse": {"id": 2}}, {"evse": {"id": 3, "connectorId": 1}}):
        assert await bench.call("TriggerMessage", asked | evse) == {"status": "Rejected"}
    await bench.call("TriggerMessage", asked | {"evse": {"id": 2, "connectorId": 1}})
    await bench.sleep(1)
    assert [each["evseId"] for each in bench.said("StatusNotification")] == [2]


async def test_only_the_plug_that_the_car_uses_frees_it(connect):
    bench = await connect("2.0.1", second_plug=True)
    await bench.station.plug_in(Car())
    assert bench.starts()[0]["evse"] == {"id": 1, "connectorId": 2}
    await bench.call("RequestStopTransaction", {"transactionId": bench.outlet.transaction.id})
    found = []
    for plug in (1, 2, 3):
        reply = await bench.call("UnlockConnector", {"evseId": 1, "connectorId": plug})
        found.append((reply["status"], bench.outlet.unlocks))
    assert found == [("Unlocked", 0), ("Unlocked", 1), ("UnknownConnector", 1)]


@both_versions
@pytest.mark.parametrize(("expires", "asks"), [(False, 1), (True, 2)])
async def test_a_cached_tag_starts_unasked_until_it_expires(connect, version, expires, asks):
    bench = await connect(version, caches_tags=True)
    (info,) = bench.answers["Authorize"].values()
    if expires:
        info["expiryDate" if bench.is_16 else "cacheExpiryDateTime"] = iso(NOON + 100)
    for _ in range(3):
        await bench.station.plug_in(Car())
        await bench.station.unplug()
        await bench.sleep(60)
    assert len(bench.said("Authorize")) == asks
    assert await starts_offline(bench, "LEEWAY") is not expires
    assert await bench.call("ClearCache", {}) == ACCEPTED
    await bench.station.plug_in(Car())
    assert len(bench.said("Authorize")) == asks + 1


async def test_a_listed_token_counts_only_with_its_own_type(connect):
    bench = await connect("2.0.1", iso15693_tags=True)
    await bench.send_list("AB", status="Blocked")
    assert await starts_offline(bench, "ab")
    await bench.send_list("AB", status="Blocked", type="ISO15693")
    assert not await starts_offline(bench, "ab")


@both_versions
async def test_a_list_is_taken_in_parts_that_fit_with_rising_versions(connect, version):
    bench = await connect(version, tags_per_message=2)
    name = "SendLocalListMaxLength" if bench.is_16 else "LocalAuthListCtrlr.ItemsPerMessage"
    assert await bench.get(name) == ["2"]
    assert await bench.send_list("A", "B", "C") == {"status": "Failed"}
    assert await bench.send_list("A", "B") == ACCEPTED
    assert await bench.send_list("C", kind="Differential") == {"status": "VersionMismatch"}
    assert await bench.send_list("C", kind="Differential", version=2) == ACCEPTED
    assert list((await bench.call("GetLocalListVersion", {})).values()) == [2]
    assert (list(bench.station.local_list), bench.station.oversized) == (
        ["A", "B", "C"],
        ["SendLocalList"],
    )
