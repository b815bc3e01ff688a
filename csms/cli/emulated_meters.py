"""The buildings of `csms emulate`, whose meters push their readings or are read over Modbus."""

import asyncio
import os
from collections import defaultdict
from collections.abc import AsyncIterator, Coroutine, Sequence
from contextlib import AsyncExitStack, asynccontextmanager
from math import isfinite
from typing import Any

import httpx

from csms.cli.common import err, fail
from csms.emulator import Building, Fleet, serve_modbus
from csms.emulator.meter import LINES
from csms.site.layout.config import Config

READING_S = 5


class Meters:
    def __init__(
        self,
        config: Config,
        fleet: Fleet,
        api: str | None,
        modbus: bool,
        load_a: float,
        switches: dict[str, Any],
    ) -> None:
        if api is None and not modbus and (load_a or switches):
            fail("--building-a and --meter need --api, to send the readings to, or --modbus")
        if api is not None and not os.environ.get("CSMS_API_TOKEN"):
            fail("--api needs the token in CSMS_API_TOKEN")
        if not isfinite(load_a):
            fail("--building-a must be a number")
        self._pushed: list[tuple[Building, Sequence[str], str]] = []
        self._served = defaultdict[tuple[str, int], dict[int, tuple[Building, str]]](dict)
        for site in config.sites:
            prefix = f"{site.id}/" if len(config.sites) > 1 else ""
            for circuit in site.circuits:
                if (meter := circuit.meter) is None:
                    continue
                options: dict[str, Any] = {"voltage": meter.voltage or site.voltage} | switches
                building = Building(fleet.meter, prefix + circuit.id, **options)
                if modbus and (at := meter.modbus):
                    if at.model is None:
                        fail(f'--modbus serves models, and circuit "{circuit.id}" names none')
                    self._served[at.host, at.port][at.unit] = building, at.model
                elif api is not None:
                    url = f"{api.rstrip('/')}/sites/{site.id}/circuits/{circuit.id}/meter"
                    self._pushed.append((building, meter.phases, url))
                else:
                    continue
                building.draw(load_a, meter.phases)
        if modbus and not self._served:
            fail("--modbus serves a building's meter, but the site file has no Modbus meter")
        if api is not None and not (self._pushed or self._served):
            fail("--api sends a building's readings, but no circuit in the site file has a meter")

    def pushes(self) -> list[Coroutine[Any, Any, None]]:
        return [_push_readings(*each) for each in self._pushed]

    @asynccontextmanager
    async def served(self) -> AsyncIterator[None]:
        async with AsyncExitStack() as stack:
            for (host, port), units in self._served.items():
                try:
                    await stack.enter_async_context(serve_modbus(units, host, port))
                except OSError as error:
                    raise ConnectionError(
                        f"cannot serve a meter on {host} port {port}: {error.strerror or error}. "
                        "In the site file, give it an address of this machine and a free port."
                    ) from None
            yield


async def _push_readings(building: Building, lines: Sequence[str], url: str) -> None:
    headers = {"Authorization": f"Bearer {os.environ['CSMS_API_TOKEN']}"}
    async with httpx.AsyncClient(headers=headers, trust_env=False) as client:
        while True:
            if amps := building.read():
                reading = {"current_a": [amps[LINES.index(line)] for line in lines]}
                try:
                    (await client.put(url, json=reading)).raise_for_status()
                except (httpx.HTTPError, httpx.InvalidURL) as error:
                    err.print(
                        f"a meter reading was not taken: {str(error) or type(error).__name__}"
                    )
            await asyncio.sleep(READING_S)
