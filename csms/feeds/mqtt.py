"""The link to an MQTT broker, for meter readings and caps."""

import asyncio
import logging
import os
import ssl
from collections import defaultdict

import aiomqtt

from csms.feeds.topics import CapFeed, MeterFeed
from csms.runtime.central import Central
from csms.site.layout.config import Config

log = logging.getLogger(__name__)

RECONNECT_S = 2
KEEP_ALIVE_S = 15

Feed = MeterFeed | CapFeed


async def follow(central: Central) -> None:
    """Listens to what the site file names, also after a reload."""
    while True:
        central.reconfigured.clear()
        listening = central.spawn(_listen(central, central.config))
        await central.reconfigured.wait()
        listening.cancel()


async def _listen(central: Central, config: Config) -> None:
    feeds, complained = _feeds(central), False
    caps = [feed for each in feeds.values() for feed in each if isinstance(feed, CapFeed)]
    while (broker := config.mqtt) is not None and feeds:
        client = aiomqtt.Client(
            broker.host,
            broker.port,
            username=broker.username,
            password=os.environ.get("CSMS_MQTT_PASSWORD"),
            tls_context=ssl.create_default_context() if broker.tls else None,
            keepalive=KEEP_ALIVE_S,
        )
        try:
            async with client:
                await client.subscribe([(topic, 1) for topic in feeds])
                log.info("listening to the MQTT broker at %s", broker.host)
                complained = False
                for cap in caps:
                    cap.note_link(up=True)
                async for message in client.messages:
                    payload = message.payload if isinstance(message.payload, bytes) else b""
                    text = payload[:100_000].decode(errors="replace").strip()
                    for feed in feeds.get(message.topic.value, ()):
                        feed.take(text, retained=message.retain)
        except aiomqtt.MqttError as error:
            for cap in caps:
                cap.note_link(up=False)
            if not complained:
                log.warning("no link to the MQTT broker at %s: %s", broker.host, error)
            complained = True
        await asyncio.sleep(RECONNECT_S)


def _feeds(central: Central) -> dict[str, list[Feed]]:
    """By topic."""
    feeds = defaultdict[str, list[Feed]](list)
    for runner in central.runners.values():
        for circuit in runner.site.config.circuits:
            if circuit.meter is not None:
                for topic in set(circuit.meter.topic):
                    feeds[topic].append(MeterFeed(runner, circuit.id, circuit.meter, topic))
            if circuit.cap_topic is not None:
                feeds[circuit.cap_topic].append(CapFeed(central, runner, circuit))
    return feeds
