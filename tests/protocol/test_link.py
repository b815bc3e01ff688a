"""The socket, its limits, and an answer to every call."""

import json
from contextlib import suppress
from importlib.resources import files

import pytest
from websockets.exceptions import ConnectionClosed, InvalidStatus

from csms.protocol import link
from csms.protocol.frames import MOST_FRAME_BYTES
from csms.protocol.versions import ADAPTERS
from tests.support import VERSIONS, site

both_versions = pytest.mark.parametrize("version", VERSIONS)

# What a charger may send, from the lists of messages in the specifications.
FROM_CHARGERS = {
    "1.6": """Authorize BootNotification DataTransfer DiagnosticsStatusNotification
        FirmwareStatusNotification Heartbeat MeterValues StartTransaction StatusNotification
        StopTransaction LogStatusNotification SecurityEventNotification SignCertificate
        SignedFirmwareStatusNotification""",
    "2.0.1": """Authorize BootNotification ClearedChargingLimit DataTransfer
        FirmwareStatusNotification Get15118EVCertificate GetCertificateStatus Heartbeat
        LogStatusNotification MeterValues NotifyChargingLimit NotifyCustomerInformation
        NotifyDisplayMessages NotifyEVChargingNeeds NotifyEVChargingSchedule NotifyEvent
        NotifyMonitoringReport NotifyReport PublishFirmwareStatusNotification ReportChargingProfiles
        ReservationStatusUpdate SecurityEventNotification SignCertificate StatusNotification
        TransactionEvent""",
}


@pytest.fixture
async def world(start):
    return await start(site())


@both_versions
async def test_every_call_that_a_charger_may_make_gets_a_valid_reply(world, version):
    script = await world.script("CP1", version)
    assert set(ADAPTERS[version].ROUTES) == set(FROM_CHARGERS[version].split())
    for action in FROM_CHARGERS[version].split():
        await script.call(action, {})


def test_the_table_of_messages_names_every_call():
    page = (files("csms").parent / "docs/messages.md").read_text()
    assert [name for each in ADAPTERS.values() for name in each.ROUTES if name not in page] == []


@both_versions
async def test_other_calls_get_the_right_error(world, version):
    script = await world.script("CP1", version)
    malformed = "FormationViolation" if version == "1.6" else "FormatViolation"
    for text, code in {
        '[2,"a","Dance",{}]': "NotImplemented",
        '[2,"a","../Reset",{}]': "NotImplemented",
        '[2,"a","Reset",{}]': "NotSupported",
        '[2,"a","Heartbeat",7]': malformed,
        '[2,"a","Heartbeat",{': malformed,
        '[2,"a","Heartbeat",{"a":' + "[" * 40 + "]" * 40 + "}]": malformed,
        '[2,"a","Heartbeat",{"a":' + "[" * 200_000: malformed,
    }.items():
        assert (await script.send(text))[:3] == [4, "a", code]


@pytest.mark.parametrize(("text", "on_16", "on_201"), [
    ('[2,"a"]', ["a", "FormationViolation"], ["a", "RpcFrameworkError"]),
    ('[2,"a",7,{}]', ["a", "FormationViolation"], ["a", "RpcFrameworkError"]),
    ('[2,null,"Heartbeat",{}]', None, ["-1", "RpcFrameworkError"]),
    ('{"hello":1}', None, ["-1", "RpcFrameworkError"]),
    ("hello", None, ["-1", "RpcFrameworkError"]),
    ('[6,"a","Heartbeat",{}]', None, None),
    ('[3,"a",{', None, None),
    ("[4]", None, None),
])  # fmt: skip
async def test_a_frame_that_is_no_call_gets_what_its_version_says(world, text, on_16, on_201):
    for id, version, expected in [("CP1", "1.6", on_16), ("CP2", "2.0.1", on_201)]:
        script = await world.script(id, version)
        await script.socket.send(text)
        if expected:
            assert (await script.reply())[:3] == [4, *expected]
        assert await script.call("Heartbeat", {})


@pytest.mark.parametrize(
    "path", ["/ocpp/v16/CP1", "//CP1", "/CP1/", "/%43P1", "/ws://host:9000/CP1", "/CP1?x=/y"]
)
async def test_the_id_is_the_last_segment_of_the_path(world, path):
    await world.script(path[1:], origin="file://")
    assert (await world.get("/chargers/CP1"))["online"]


async def test_a_bare_path_can_be_given_to_one_charger(start):
    world = await start(site(["", "quirks.bare_path = true"]))
    await world.script("")
    assert (await world.get("/chargers/CP2"))["online"]


async def test_versions(start):
    world = await start(site(["", 'preset = "foxess"']))
    both = ["ocpp2.1", "ocpp2.0.1", "ocpp1.6"]
    assert (await world.script("CP1", "2.0.1", subprotocols=both)).socket.subprotocol == "ocpp2.0.1"
    assert (await world.script("CP2", "1.6", subprotocols=both)).socket.subprotocol == "ocpp1.6"
    with pytest.raises(InvalidStatus, match="400"):
        await world.script("CP1", subprotocols=["ocpp1.5"])
    two_faced = await world.script("CP1", "1.6", subprotocols=["ocpp2.0.1"])
    assert two_faced.limits("TxDefaultProfile") == [0]


async def test_the_newest_socket_wins(world):
    old = await world.script()
    await old.start()
    new = await world.script(boot=False)
    await new.call("Heartbeat", {})
    await old.socket.wait_closed()
    await world.sleep(5)
    assert (await world.get("/chargers/CP1"))["online"]
    assert (new.limits("TxDefaultProfile"), new.limits()) == ([0], [32])


async def test_a_charger_that_says_nothing_is_protected_after_ten_seconds(world):
    script = await world.script(boot=False)
    await world.sleep(11)
    assert script.limits("TxDefaultProfile") == [0]


async def test_calls_go_one_at_a_time_and_a_deaf_charger_is_dropped(start):
    world = await start(site(1, each="connectors = 3"))
    first_link = await world.script()  # on which it is cleared of other back ends' profiles
    await world.sleep(15)
    await first_link.close()
    script = await world.script(boot=False)
    script.answers["SetChargingProfile"] = lambda _: None
    await script.boot()
    await world.sleep(29)
    assert len(script.calls) == 1
    await world.sleep(62)
    assert (len(script.calls), script.socket.close_code) == (3, 1011)


async def test_pongs_keep_a_quiet_link_open_and_total_silence_ends_it(world):
    quiet, dead = await world.script("CP1"), await world.script("CP2")
    dead.socket.transport.pause_reading()
    await world.sleep(500)
    assert (await world.get("/chargers/CP1"))["online"]
    assert world.central.links["CP2"].closed
    assert quiet.socket.close_code is None
    dead.socket.transport.abort()


async def test_set_up_asks_for_less_when_a_measurand_is_refused(world):
    script = await world.script(boot=False)
    script.answers["ChangeConfiguration"] = lambda call: {
        "status": "Rejected" if "Power" in call["value"] else "Accepted"
    }
    await script.boot()
    await world.sleep(3)
    asked = [call["value"] for call in script.sent("ChangeConfiguration")]
    assert asked[1:] == ["Energy.Active.Import.Register,Current.Import", "30"]


async def test_a_charger_that_restarts_on_set_up_is_left_alone(world):
    script = await world.script()
    for _ in range(5):
        await script.boot()
        await world.sleep(5)
    assert (len(script.sent("ChangeConfiguration")), len(script.profiles())) == (3 * 2, 6)


async def test_a_full_report_passes_and_an_oversized_frame_closes_only_its_link(world):
    other, script = await world.script("CP1"), await world.script("CP2", "2.0.1")
    item = {"component": {"name": "x" * 50}, "variableAttribute": [{"value": "y" * 200}]}
    assert await script.call("NotifyReport", {"reportData": [item] * 4000}) == {}
    with suppress(ConnectionClosed):
        await script.socket.send(" " * (MOST_FRAME_BYTES + 1))
    await script.socket.wait_closed()
    assert await other.call("Heartbeat", {})


async def test_a_flood_closes_only_its_link(world):
    other, script = await world.script("CP1"), await world.script("CP2")
    frame = json.dumps([3, "nobody asked", {"padding": "x" * 9500}])
    for _ in range(link.BURST_FRAMES // 10 - 12):
        await script.socket.send(frame)
    assert await script.call("Heartbeat", {})
    for _ in range(12):
        await script.socket.send(frame)
    await script.socket.wait_closed()
    assert script.socket.close_code == 1008
    assert await other.call("Heartbeat", {})


async def test_redialling_does_not_renew_the_allowance(world):
    frame = json.dumps([3, "nobody asked", {"padding": "x" * 1024 * (link.BURST_FRAMES // 6)}])
    with world.clock.held():
        for attempt in range(2):
            script = await world.script(boot=False)
            for _ in range(3):
                await script.socket.send(frame)
            if attempt == 0:
                assert await script.call("Heartbeat", {})
        await script.socket.wait_closed()
        with pytest.raises(InvalidStatus, match="429"):
            await world.script(boot=False)
    await world.sleep(60)
    assert await (await world.script()).call("Heartbeat", {})
