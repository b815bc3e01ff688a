import asyncio
import json
import re
from contextlib import closing, suppress

import aiomqtt
import pytest

from csms.feeds import mqtt
from tests.support import site

PRICES = 'prices = { currency = "EUR", source = "mqtt", topic = "grid/prices" }'
PRICE = {"start": "2030-01-01T00:00:00Z", "end": "2030-01-01T00:15:00Z", "per_kwh": -0.02}
CIRCUITS = """
meter.assume_a = 40
meter.topic = "house/em"
meter.path = ["em.a", "em.b", "em.c[1]"]
cap_topic = "grid/dim"
cap_when_on_kw = 4.2
[[sites.circuits]]
id = "barn"
limit_a = 32
meter = { assume_a = 20, stale_after_s = 600, topic = ["l/1", "l/2", "l/3"], unit = "W" }
"""


@pytest.mark.slow
async def test_meters_and_caps_come_from_a_real_broker_through_its_restart(process, nats):
    process.start(
        site(limit_a=63, circuits=CIRCUITS, settings=PRICES)
        + f'[mqtt]\nhost = "127.0.0.1"\nport = {nats.mqtt_port}'
    )

    async def until(messages, circuit, key, expected):
        """Like a meter it goes on publishing, since the server may not be listening yet."""
        async with asyncio.timeout(40), aiomqtt.Client("127.0.0.1", nats.mqtt_port) as client:
            while process.api("GET", "/sites/lot").json()["circuits"][circuit][key] != expected:
                for topic, payload in messages.items():
                    await client.publish(topic, payload)
                await asyncio.sleep(0.1)

    def reading(a, b, c):
        return {"house/em": json.dumps({"em": {"a": a, "b": str(b), "c": [0, c]}})}

    await until(reading(10, 11, -5), 0, "building_a", [10, 11, -5])
    await until({"l/1": 2300, "l/2": 460, "l/3": -230}, 1, "building_a", [10, 2, -1])
    await until({"grid/prices": json.dumps([PRICE]), "grid/dim": "ON"}, 0, "limit_kw", 4.2)
    await until({"l/1": 4600}, 1, "building_a", [20, 2, -1])
    nats.stop()
    async with asyncio.timeout(40):
        while "cap_topic" not in process.api("GET", "/sites/lot").text:  # noqa: ASYNC110
            await asyncio.sleep(0.1)
    nats.start()
    await until(reading(30, 30, 30) | {"grid/dim": "nonsense"}, 0, "available_a", [32, 32, 32])
    assert process.api("GET", "/sites/lot").json()["circuits"][0]["limit_kw"] == 4.2
    await until({"house/em": "unavailable"}, 0, "building_a", [40, 40, 40])
    await until({"grid/dim": '{"limit_a": 50}'}, 0, "limit_a", 50)
    await until({"grid/dim": "off"}, 0, "limit_a", 63)
    prices = process.api("GET", "/sites/lot/prices", params={"since": PRICE["start"]})
    assert prices.json()["items"] == [PRICE]
    assert [cap["source"] for cap in process.api("GET", "/sites/lot/caps").json()["items"]] == [
        "mqtt"
    ] * 2
    assert "cap_topic" not in process.api("GET", "/sites/lot").text
    assert "Traceback" not in process.output


async def test_a_refused_subscription_is_an_alert_until_the_broker_grants_it(start, monkeypatch):
    refused = {b"grid/dim", b"l/2"}

    async def broker(reader, writer):
        """MQTT 3.1.1, as far as CONNECT and a short SUBSCRIBE."""
        with closing(writer), suppress(asyncio.IncompleteReadError, ConnectionError):
            while True:
                kind, length = await reader.readexactly(2)
                body = await reader.readexactly(length)
                if kind == 0x10:
                    writer.write(b"\x20\x02\0\0")
                elif kind == 0x82:
                    topics = re.findall(rb"[!-~]{3,}", body[2:])
                    codes = bytes(0x80 if topic in refused else 1 for topic in topics)
                    writer.write(bytes([0x90, 2 + len(codes)]) + body[:2] + codes)

    async def until_refusals(count):
        async with asyncio.timeout(20):
            while True:
                alerts = (await world.get("/sites/lot"))["alerts"]
                if len(found := [a for a in alerts if "refused the sub" in a["text"]]) == count:
                    return {(each["kind"], each["subject"]) for each in found}
                await asyncio.sleep(0.02)

    monkeypatch.setattr(mqtt, "RESUBSCRIBE_S", 0.1)
    async with await asyncio.start_server(broker, "127.0.0.1", 0) as server:
        port = server.sockets[0].getsockname()[1]
        world = await start(
            site(limit_a=63, circuits=CIRCUITS) + f'[mqtt]\nhost = "127.0.0.1"\nport = {port}'
        )
        with world.clock.held():
            world.central.spawn(mqtt.follow(world.central))
            assert await until_refusals(2) == {("cap_topic", "main"), ("meter", "barn")}
            refused.clear()
            await until_refusals(0)
            await world.stop()
