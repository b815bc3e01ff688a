from contextlib import AsyncExitStack
from dataclasses import fields

import pytest
from websockets.asyncio.server import serve

from csms.clock import FastClock
from csms.emulator import Charger, Circuit, Faults, Fleet
from tests.emulator.backend import Backend
from tests.support import NOON

SWITCHES = {each.name for each in fields(Faults)}


@pytest.fixture
async def connect():
    """Connects one charger, with these switches and fields, to a scripted central system."""
    async with AsyncExitStack() as stack:

        async def connect(version="1.6", **options):
            faults = Faults(**{name: options.pop(name) for name in SWITCHES & set(options)})
            bench = Backend(FastClock(NOON), version)
            charger = Charger("CP", version, circuit="main", faults=faults, **options)
            bench.fleet = Fleet([charger], [Circuit("main", limit_a=20)], clock=bench.clock)
            bench.station, bench.meter = bench.fleet["CP"], bench.fleet.meter
            bench.outlet = bench.station.outlets[1]
            serving = serve(bench.handle, "127.0.0.1", 0, subprotocols=[f"ocpp{version}"])
            port = (await stack.enter_async_context(serving)).sockets[0].getsockname()[1]
            await stack.enter_async_context(bench.fleet.connected(f"ws://127.0.0.1:{port}"))
            return bench

        yield connect
