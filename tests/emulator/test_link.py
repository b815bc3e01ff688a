import base64
from datetime import datetime

import pytest
from websockets.asyncio.server import serve

from csms.clock import FastClock
from csms.emulator import Car, Charger, Faults, Fleet
from csms.emulator.wire import GARBLED
from tests.emulator.backend import both_versions
from tests.support import NOON


async def test_its_id_may_be_in_the_query_and_its_password_wrong(connect):
    request = (await connect(id_in_query=True, password="pw", wrong_password=True)).socket.request
    secret = base64.b64decode(request.headers["Authorization"].removeprefix("Basic "))
    assert (request.path, secret) == ("/webSocket?sn=CP", b"CP:not pw")


async def test_it_may_speak_tls_to_a_plain_port(connect):
    with pytest.raises(ConnectionError, match="cannot connect CP"):
        await connect(speaks_tls=True)


async def test_it_may_charge_before_it_has_ever_connected(connect):
    bench = await connect(first_dial_s=100)
    car = await bench.station.plug_in(Car())
    await bench.sleep(99)
    assert (car.current_a, bench.heard) == (32, [])
    await bench.sleep(2)
    assert len(bench.starts()) == 1


@both_versions
@pytest.mark.parametrize(
    ("switch", "boots"), [("restarts_on_setup", 3), ("restarts_on_inquiry", 2)]
)
async def test_it_may_restart_when_it_is_asked(connect, version, switch, boots):
    bench = await connect(version, **{switch: True})
    assert await bench.composite() is None
    await bench.sleep(30)
    await bench.get("SmartChargingCtrlr.RateUnit")
    await bench.sleep(30)
    assert await bench.default(8) == {"status": "Accepted"}
    assert len(bench.said("BootNotification")) == boots


@both_versions
async def test_it_may_answer_not_supported(connect, version):
    bench = await connect(version, no_smart_charging=True)
    assert await bench.default(8) == await bench.composite() == "NotSupported"
    assert await bench.call("ClearCache", {}) == {"status": "Accepted"}
    bench.station.faults.supports_nothing = True
    assert (await bench.call("ClearCache", {}), bench.station.errors) == ("NotSupported", [])


async def test_a_call_may_be_handled_after_the_next(connect):
    bench = await connect(reordered_calls=1)
    assert await bench.default(30) is None
    assert await bench.default(8) == {"status": "Accepted"}
    await bench.sleep(1)
    assert bench.station.limit_a() == 30


async def test_garbled_frames_come_beside_the_real_ones(connect):
    bench = await connect(garbled_frames=1)
    await bench.station.plug_in(Car())
    assert (set(bench.frames[::2]) <= set(GARBLED), len(bench.starts())) == (True, 1)


@pytest.mark.parametrize(
    ("version", "name", "error"),
    [
        ("1.6", "GetConfigurationMaxKeys", "OccurenceConstraintViolation"),
        ("2.0.1", "DeviceDataCtrlr.ItemsPerMessage.GetVariables", "OccurrenceConstraintViolation"),
    ],
)
async def test_the_items_in_a_message_are_limited(connect, version, name, error):
    bench = await connect(version, items_per_message=2)
    assert (await bench.get(name, "No.Such"))[0] == "2"
    assert await bench.get(name, "No.Such", "Nor.This") == error
    assert (len(bench.station.oversized), bench.station.errors) == (1, [])


async def test_the_bytes_in_a_message_are_limited(connect):
    bench = await connect("2.0.1", bytes_per_message=250)
    name = "DeviceDataCtrlr.BytesPerMessage.GetVariables"
    assert await bench.get(name) == ["250"]
    assert await bench.get(name, name) == await bench.send_list(*"ABC") == "FormatViolation"


async def test_a_variable_is_known_only_in_its_own_component(connect):
    bench = await connect("2.0.1")
    assert await bench.get("smartchargingctrlr.rateunit", "TxCtrlr.RateUnit") == ["A,W", None]


async def test_with_no_switch_on_a_session_draws_no_random_number(connect):
    bench = await connect()
    before = bench.station.random.getstate()
    await bench.station.plug_in(Car())
    await bench.default(8)
    await bench.sleep(70)
    await bench.station.unplug()
    assert bench.station.random.getstate() == before


@both_versions
async def test_nothing_is_said_between_a_power_cut_and_the_next_boot(connect, version):
    bench = await connect(version, boot_delay_s=5)
    await bench.station.plug_in(Car())
    await bench.sleep(10)
    bench.heard.clear()
    cut_at = bench.clock.now()
    bench.station.reboot(20)
    await bench.sleep(30)
    action, _, at = bench.heard[0]
    assert (action, at - cut_at, len(bench.stops())) == ("BootNotification", pytest.approx(25), 1)


async def test_it_may_offer_no_subprotocol():
    offers = []

    def refuse(connection, request):
        offers.append(request.headers.get("Sec-WebSocket-Protocol"))
        return connection.respond(404, "")

    async with serve(None, "127.0.0.1", 0, process_request=refuse) as server:
        url = f"ws://127.0.0.1:{server.sockets[0].getsockname()[1]}"
        chargers = [Charger("A"), Charger("B", faults=Faults(no_subprotocol=True))]
        with pytest.raises(ConnectionError, match="404"):
            async with Fleet(chargers, clock=FastClock(NOON)).connected(url):
                pass
    assert set(offers) == {"ocpp1.6", None}


@both_versions
async def test_it_may_hang_on_setup_and_still_take_a_profile(connect, version):
    bench = await connect(version, hangs_on_setup=True)
    assert (await bench.get("A.B"), await bench.composite()) == (None, None)
    assert await bench.default(8) == {"status": "Accepted"}


@pytest.mark.parametrize("switch", ["silent", "lost_frames"])
async def test_frames_may_not_get_through(connect, switch):
    bench = await connect()
    setattr(bench.station.faults, switch, 1)
    assert (await bench.default(8), bench.station.limit_a()) == (None, 32)


async def test_replies_may_be_late(connect):
    bench = await connect()
    bench.station.faults.late_replies = 2  # both the handling and the answer, every time
    asked_at = bench.clock.now()
    await bench.socket.send('[2,"1","ClearCache",{}]')
    assert (await bench.replies.get())[2] == {"status": "Accepted"}
    assert 4 <= bench.clock.now() - asked_at <= 120


async def test_frames_may_be_sloppy_and_times_zoneless(connect):
    bench = await connect(sloppy_frames=True, zoneless_time=True)
    await bench.station.plug_in(Car())
    await bench.sleep(70)
    (said,) = bench.said("MeterValues")
    reading = said["meterValue"]
    assert (said["info"], type(reading["sampledValue"][0]["value"])) == (None, float)
    assert datetime.fromisoformat(reading["timestamp"]).tzinfo is None
