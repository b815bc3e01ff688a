import asyncio
import time
from random import Random

from benchmarks.load import report_for
from benchmarks.servers import begin_charging, leeway
from csms.clock import Clock
from csms.emulator import Building, Circuit, Meter, serve_modbus

STEPS = 8


class Switchboard(Building):
    """Its meter shows its own load, and all that the light fleet has been allowed."""

    chargers, own_a = (), 0

    def read(self):
        return (self.own_a + sum(each.limit_a for each in self.chargers),) * 3


async def cuts():
    """From a step in a Modbus meter until the first cut, and until the limits fit; 8 steps each."""
    random = Random(0)
    for size in (20, 100, 1000):
        board = Switchboard(Meter([Circuit("main")], Clock()), "main")
        async with serve_modbus({1: (board, "eastron-sdm630")}) as port:
            at = f'{{ host = "127.0.0.1", port = {port}, model = "eastron-sdm630" }}'
            main = f"meter = {{ assume_a = 0, modbus = {at} }}"
            async with leeway(1, size, main=main) as (server, chargers):
                board.chargers = chargers
                await begin_charging(server, chargers)
                reporting = asyncio.create_task(_keep_reporting(chargers, done := asyncio.Event()))
                await asyncio.sleep(10)
                waits_s = []
                for _ in range(STEPS):
                    await asyncio.sleep(10 + random.random())  # to any moment between two polls
                    waits_s.append(await _step(board, size))
                done.set()
                await reporting
        for what, each in zip(("first cut", "all fit"), zip(*waits_s, strict=True), strict=True):
            print(
                f"{size:6} cars, {what}: {' '.join(f'{s:.2f}' for s in sorted(each))} s", flush=True
            )


async def _keep_reporting(chargers, done):
    while not done.is_set():
        await report_for(chargers, 5, 5)


async def _step(board, size):
    """The building takes all that was free, and a third of an amp from every car."""
    limit_a = 10 * size
    board.own_a += limit_a - board.read()[0] + size / 3
    began, waits_s = time.perf_counter(), []
    async with asyncio.timeout(60):
        for at_most_a in (board.read()[0] - 1, limit_a):
            while board.read()[0] > at_most_a:  # noqa: ASYNC110
                await asyncio.sleep(0.005)
            waits_s.append(time.perf_counter() - began)
    return waits_s
