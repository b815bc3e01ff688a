"""A charger that cannot connect is told why."""

import asyncio
import html
import ssl

import pytest
from websockets.exceptions import InvalidStatus

from csms.runtime import refusals
from tests.support import basic, site

RIGHT = basic("CP1", "sesame")


@pytest.fixture
async def world(start):
    world = await start(site(['auth = "password"', "require_tls = true", ""]))
    await world.api.put("/chargers/CP1/password", json={"password": "sesame"})
    return world


async def refused(world, path, headers=None, **options):
    with pytest.raises(InvalidStatus):
        await world.script(path, additional_headers=headers, **options)


async def send(world, data):
    reader, writer = await asyncio.open_connection("127.0.0.1", world.port)
    writer.write(data)
    writer.write_eof()
    await reader.read()
    writer.close()
    await world.sleep(1)


async def page(world, path):
    return html.unescape((await world.api.get(f"http://test/console/{path}")).text)


@pytest.mark.parametrize(("id", "path", "headers", "offer", "reason"), [
    ("CP1", "CP1", basic("CP1", "hunter2"), "ocpp1.6", "a wrong password"),
    ("CP1", "CP1?password=hunter2", None, "ocpp1.6", "sent no password"),
    ("CP1", "ws?sn=CP1", basic("hunter2", "x"), "ocpp1.6", "user name"),
    ("CP1", "CP1", RIGHT, "ocpp1.5", "subprotocol ocpp1.5"),
    ("CP1", "cp1", None, "ocpp1.6", "must end in /CP1"),
    ("CP1", "CP1/ocpp", None, "ocpp1.6", "must end in /CP1"),
    ("CP1", "", RIGHT, "ocpp1.6", "must end in /CP1"),
    ("CP2", "CP2", None, "ocpp1.6", "require_tls"),
])  # fmt: skip
async def test_the_reason_is_everywhere_and_no_secret(
    world, caplog, id, path, headers, offer, reason
):
    await refused(world, path, headers, subprotocols=[offer])
    alerts = (await world.get("/sites/lot"))["alerts"]
    for told in [
        caplog.text,
        await page(world, "setup"),
        await page(world, f"chargers/{id}"),
        (await world.get(f"/chargers/{id}"))["refusal"]["reason"],
        "".join(each["text"] for each in alerts if each["kind"] == "cannot_connect"),
    ]:
        assert (reason in told, "hunter2" in told) == (True, False)


async def test_a_refusal_is_no_alert_once_the_charger_is_in(world):
    await refused(world, "CP1")
    script = await world.script(additional_headers=RIGHT)
    assert (await world.get("/refusals"))["items"] == []
    await refused(world, "CP1")
    assert "cannot_connect" not in await world.alerts()
    await script.close()
    await world.sleep(1)
    assert "cannot_connect" not in await world.alerts()


@pytest.mark.parametrize("path", ["ws/webSocket?sn=CP3", "?v=1&unit=%43P3", "ws?CP3"])
async def test_a_listed_id_in_the_query_connects(world, path):
    await world.script(path)
    assert (await world.get("/chargers/CP3"))["online"]


async def test_strangers_are_listed_by_the_id_in_their_query_and_by_nothing_else_in_it(world):
    for query in ("sn=A", "key=hunter2&chargePointId=B", "token=hunter2"):
        await refused(world, f"ws?{query}")
    assert {each["id"] for each in (await world.get("/unknown-chargers"))["items"]} == {
        "A",
        "B",
        "ws",
    }


def client_hello():
    outgoing = ssl.MemoryBIO()
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    with pytest.raises(ssl.SSLWantReadError):
        context.wrap_bio(ssl.MemoryBIO(), outgoing, server_hostname="x.test").do_handshake()
    return outgoing.read()


@pytest.mark.parametrize(("data", "charger", "reason"), [
    (client_hello, None, "speaks TLS to a port without TLS"),
    (lambda: b"GET /CP3 HTTP/1.1\r\nAuthorization hunter2\r\n\r\n", None, "valid HTTP request"),
    (lambda: b"GET /CP3 HTTP/1.1\r\nUpgrade: websocket\r\n\r\n", "CP3", "Sec-WebSocket-Key"),
])  # fmt: skip
async def test_a_bad_opening_is_explained_and_a_port_check_is_not(
    world, caplog, data, charger, reason
):
    await send(world, b"")
    await send(world, data())
    (item,) = (await world.get("/refusals"))["items"]
    assert (item["charger"], item["address"]) == (charger, "127.0.0.1")
    for told in (item["reason"], caplog.text, await page(world, "setup")):
        assert (reason in told, "hunter2" in told) == (True, False)


async def test_dialling_the_web_port_is_explained(world):
    await world.browser().get("/ocpp/CP3", headers={"Upgrade": "websocket"})
    assert "--ocpp-port" in (await world.get("/chargers/CP3"))["refusal"]["reason"]


async def test_the_log_is_bounded_and_strangers_hide_no_listed_charger(world, caplog):
    with world.clock.held():
        for number in range(refusals.LINES_FOR_OTHERS + 5):
            await refused(world, f"new{number}")
        for number in range(10):
            await refused(world, "CP3", subprotocols=[f"odd{number}"])
    assert caplog.text.count("refused 'new") == refusals.LINES_FOR_OTHERS
    assert caplog.text.count("refused CP3") == refusals.LINES_PER_CHARGER
    assert (await world.get("/chargers/CP3"))["refusal"]["attempts"] == 10
