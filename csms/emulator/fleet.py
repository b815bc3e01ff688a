"""Chargers on their circuits, connected to one central system."""

import asyncio
import base64
import ssl
from collections.abc import AsyncIterator, Callable, Iterable, Iterator
from contextlib import asynccontextmanager
from random import Random
from urllib.parse import quote

from websockets import Subprotocol
from websockets.asyncio.client import connect

from csms.clock import Clock
from csms.emulator.caller import Caller
from csms.emulator.meter import Circuit, Meter
from csms.emulator.spec import Charger
from csms.emulator.station import Station
from csms.emulator.wire import Dial, Socket

POLL_S = 0.05


class Fleet:
    def __init__(
        self,
        chargers: Iterable[Charger],
        circuits: Iterable[Circuit] = (),
        *,
        seed: int = 0,
        clock: Clock | None = None,
    ) -> None:
        self._clock = clock or Clock()
        self.meter = Meter(circuits, self._clock)
        self._stations: dict[str, Station] = {}
        for charger in chargers:
            if charger.id in self._stations:
                raise ValueError(f"two chargers have the id {charger.id!r}")
            random = Random(f"{seed} {charger.id}")
            self._stations[charger.id] = Station(charger, self.meter, self._clock, random)

    def __getitem__(self, id: str) -> Station:
        return self._stations[id]

    def __iter__(self) -> Iterator[Station]:
        return iter(self._stations.values())

    @asynccontextmanager
    async def connected(
        self, url: str | Dial, *, tls: ssl.SSLContext | None = None, timeout_s: float = 10
    ) -> AsyncIterator["Fleet"]:
        """Each charger dials `url` followed by its id, and redials whenever its link is lost.

        Raises ConnectionError, with the reasons, unless all have booted within `timeout_s`. It
        does not wait for those with the fault `first_dial_s`.
        """
        dial = _dialler(url, tls) if isinstance(url, str) else url
        for station in self:
            station.switch_on()
        awaited = [station for station in self if not station.faults.first_dial_s]
        callers = {station.id: Caller(station) for station in self}
        tasks = [asyncio.create_task(caller.run(dial)) for caller in callers.values()]
        try:
            try:
                await self.until(lambda: all(station.online for station in awaited), timeout_s)
            except TimeoutError:
                reasons = [
                    f"{station.id}: {callers[station.id].problem or 'no answer to its boot'}"
                    for station in awaited
                    if not station.online
                ]
                raise ConnectionError(f"cannot connect {'; '.join(reasons[:5])}") from None
            yield self
        finally:
            for task in tasks:
                task.cancel()
            ends = await asyncio.gather(*tasks, return_exceptions=True)
            for station in self:
                for outlet in station.outlets.values():
                    outlet.switch_off()
            for end in ends:
                if isinstance(end, Exception):
                    raise end

    async def until(self, condition: Callable[[], object], timeout_s: float = 30) -> None:
        """Wait for the condition to hold. Raises TimeoutError."""
        deadline = self._clock.now() + timeout_s
        while not condition():
            if self._clock.now() >= deadline:
                raise TimeoutError(f"the condition did not hold within {timeout_s:g} s")
            await self._clock.sleep(max(POLL_S, timeout_s / 1000))


def _dialler(url: str, tls: ssl.SSLContext | None) -> Dial:
    if not url.startswith(("ws://", "wss://")):
        raise ValueError(f"the URL must start with ws:// or wss://, but is {url!r}")
    if url.startswith("wss://"):
        tls = tls or ssl.create_default_context()

    async def dial(charger: Charger) -> Socket:
        faults, headers = charger.faults, {}
        password = f"not {charger.password}" if faults.wrong_password else charger.password
        if password is not None:
            secret = base64.b64encode(f"{charger.id}:{password}".encode()).decode()
            headers["Authorization"] = f"Basic {secret}"
        offer = None if faults.no_subprotocol else [Subprotocol(f"ocpp{charger.version}")]
        base, context = url.rstrip("/"), tls
        if faults.speaks_tls and base.startswith("ws://"):
            base, context = f"wss{base[2:]}", ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        return await connect(
            f"{base}/{'webSocket?sn=' if faults.id_in_query else ''}{quote(charger.id, safe='')}",
            subprotocols=offer,
            additional_headers=headers,
            ssl=context,
            compression=None,
            ping_interval=charger.ping_s,
            ping_timeout=charger.ping_s,
            open_timeout=charger.ping_s or 10,
            close_timeout=1,
            proxy=None,
        )

    return dial
