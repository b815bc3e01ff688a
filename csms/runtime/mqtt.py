"""Meter readings and caps from an MQTT broker."""

import asyncio
import json
import logging
import os
import ssl
from collections import defaultdict
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial

import aiomqtt

from csms.protocol import fields
from csms.runtime import limits
from csms.runtime.central import Central
from csms.runtime.runner import Runner
from csms.site.config import CircuitConfig, Config, MeterConfig
from csms.store.database import StoreError

log = logging.getLogger(__name__)

RECONNECT_S = 2
KEEP_ALIVE_S = 15
_ON, _OFF = ("on", "true", "1"), ("off", "false", "0", "", "null", "{}")

Handler = Callable[[aiomqtt.Message, str], Awaitable[None]]


async def follow(central: Central) -> None:
    """Listens to what the site file names, also after a reload."""
    while True:
        central.reconfigured.clear()
        listening = central.spawn(_listen(central, central.config))
        await central.reconfigured.wait()
        listening.cancel()


async def _listen(central: Central, config: Config) -> None:
    handlers, complained = _handlers(central), False
    while (broker := config.mqtt) is not None and handlers:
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
                await client.subscribe([(topic, 1) for topic in handlers])
                log.info("listening to the MQTT broker at %s", broker.host)
                complained = False
                async for message in client.messages:
                    payload = message.payload if isinstance(message.payload, bytes) else b""
                    for handle in handlers.get(message.topic.value, ()):
                        await handle(message, payload[:100_000].decode(errors="replace").strip())
        except aiomqtt.MqttError as error:
            if not complained:
                log.warning("no link to the MQTT broker at %s: %s", broker.host, error)
            complained = True
        await asyncio.sleep(RECONNECT_S)


def _handlers(central: Central) -> dict[str, list[Handler]]:
    handlers = defaultdict[str, list[Handler]](list)
    for runner in central.runners.values():
        for circuit in runner.site.config.circuits:
            if circuit.meter is not None:
                feed = _MeterFeed(runner, circuit.id, circuit.meter)
                for topic in set(circuit.meter.topic):
                    handlers[topic].append(feed.take)
            if circuit.cap_topic is not None:
                handlers[circuit.cap_topic].append(partial(_take_cap, central, runner, circuit))
    return handlers


def _parse(text: str) -> object:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return None


def _at(document: object, path: str) -> object:
    for step in filter(None, path.removeprefix("$").replace("[", ".").replace("]", "").split(".")):
        if isinstance(document, list) and step.isdecimal() and int(step) < len(document):
            document = document[int(step)]
        else:
            document = fields.table(document).get(step)
    return document


class _MeterFeed:
    """One topic for all lines, or one for each. A reading is whole when each line has come."""

    def __init__(self, runner: Runner, circuit: str, meter: MeterConfig) -> None:
        self._runner, self._circuit = runner, circuit
        count = max(len(meter.topic), len(meter.path))
        self._sources = list(zip((meter.topic * 3)[:count], (meter.path * 3)[:count], strict=False))
        voltage = meter.voltage or runner.site.config.voltage
        self._amps_each = {"A": 1, "W": 1 / voltage, "kW": 1000 / voltage}[meter.unit]
        self._values: dict[int, object] = {}

    async def take(self, message: aiomqtt.Message, text: str) -> None:
        if message.retain:  # the broker's stored copy may be of any age
            return
        document = _parse(text)
        for line, (topic, path) in enumerate(self._sources):
            if topic == message.topic.value:
                self._values[line] = _at(document, path)
        if len(self._values) < len(self._sources):
            return
        found, self._values = [value for _, value in sorted(self._values.items())], {}
        found = found[0] if len(found) == 1 and isinstance(found[0], list) else found
        numbers = [fields.number(value) for value in found]
        whole = None not in numbers and len(numbers) <= 3
        amps = [number * self._amps_each for number in numbers if number is not None]
        limits.read_meter(self._runner, self._circuit, amps if whole else [None])


async def _take_cap(
    central: Central, runner: Runner, circuit: CircuitConfig, _: aiomqtt.Message, text: str
) -> None:
    said = fields.table(_parse(text))
    limit_a, limit_kw = fields.amount(said.get("limit_a")), fields.amount(said.get("limit_kw"))
    until = fields.stamp(said.get("until"))
    if text.lower() in _ON:
        limit_kw = circuit.cap_on_kw
    if limit_a is None and limit_kw is None and text.lower() not in _OFF:
        log.warning("ignored a message on %s that is no cap: %r", circuit.cap_topic, text[:100])
        return
    ends_at = until.at if until and until.zoned else None  # if in doubt, it stays
    if ends_at is not None and ends_at <= runner.clock.now():
        limit_a = limit_kw = None

    async def apply() -> None:
        with suppress(StoreError):  # it is in force all the same, and the journal tries again
            await limits.set_cap(runner, circuit.id, "mqtt", limit_a, limit_kw, ends_at)

    central.spawn(apply())  # meter readings must not wait for the disk
