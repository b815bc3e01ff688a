"""The link to an MQTT broker, for meter readings, caps and prices."""

import asyncio
import logging
import os
import ssl
from collections import defaultdict
from contextlib import suppress

import aiomqtt

from csms.feeds.prices.topic import PriceFeed
from csms.feeds.topics import CapFeed, MeterFeed
from csms.runtime.central import Central
from csms.site.layout.config import Config

log = logging.getLogger(__name__)

RECONNECT_S = 2
RESUBSCRIBE_S = 5
KEEP_ALIVE_S = 15
GRANTED = (0, 1, 2)  # the quality of service; any other code is a refusal

Feed = MeterFeed | CapFeed | PriceFeed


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
                log.info("listening to the MQTT broker at %s", broker.host)
                complained, refused = False, await _subscribe(client, feeds)
                for topic in refused:
                    log.warning("the MQTT broker refused the subscription to %s", topic)
                asking = central.spawn(_ask_again(client, refused))
                try:
                    await _read(client, feeds)
                finally:
                    asking.cancel()
        except aiomqtt.MqttError as error:
            for cap in caps:
                cap.note_lost_link()
            if not complained:
                log.warning("no link to the MQTT broker at %s: %s", broker.host, error)
            complained = True
        await asyncio.sleep(RECONNECT_S)


async def _subscribe(client: aiomqtt.Client, feeds: dict[str, list[Feed]]) -> dict[str, list[Feed]]:
    """Returns the topics that the broker refused. Each feed is told how it went."""
    codes, refused = await client.subscribe([(topic, 1) for topic in feeds]), {}
    for topic, code in zip(feeds, codes, strict=False):
        granted = code in GRANTED
        for feed in feeds[topic]:
            feed.note_subscription(granted)
        if not granted:
            refused[topic] = feeds[topic]
    return refused


async def _ask_again(client: aiomqtt.Client, refused: dict[str, list[Feed]]) -> None:
    """A broker's rules can be mended while the link stays up."""
    while refused:
        await asyncio.sleep(RESUBSCRIBE_S)
        with suppress(aiomqtt.MqttError):  # a lost link is the reader's to notice
            refused = await _subscribe(client, refused)


async def _read(client: aiomqtt.Client, feeds: dict[str, list[Feed]]) -> None:
    async for message in client.messages:
        payload = message.payload if isinstance(message.payload, bytes) else b""
        text = payload[:100_000].decode(errors="replace").strip()
        for feed in feeds.get(message.topic.value, ()):
            feed.take(text, retained=message.retain)


def _feeds(central: Central) -> dict[str, list[Feed]]:
    """By topic."""
    feeds = defaultdict[str, list[Feed]](list)
    for runner in central.runners.values():
        if (prices := runner.site.config.prices) and prices.topic:
            feeds[prices.topic].append(PriceFeed(central, runner))
        for circuit in runner.site.config.circuits:
            if circuit.meter is not None:
                for topic in set(circuit.meter.topic):
                    feeds[topic].append(MeterFeed(runner, circuit.id, circuit.meter, topic))
            if circuit.cap_topic is not None:
                feeds[circuit.cap_topic].append(CapFeed(central, runner, circuit))
    return feeds
