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
    """From a step in a Modbus meter until the chargers hold limits that fit; 8 steps each."""
    random = Random(0)
    for size in (20, 100, 1000):
        board = Switchboard(Meter([Circuit("main")], Clock()), "main")
        async with serve_modbus({1: (board, "eastron-sdm630")}) as port:
            at = f'{{ host = "127.0.0.1", port = {port}, model = "eastron-sdm630" }}'
            main = f"meter = {{ assume_a = 0, modbus = {at} }}"
            async with leeway(1, size, main=main) as (server, chargers):
                board.chargers = chargers
                await begin_charging(server, chargers)
                reporting = asyncio.create_task(report_for(chargers, 5, 600))
                await asyncio.sleep(10)
                waits_s = []
                for _ in range(STEPS):
                    await asyncio.sleep(10 + random.random())  # to any moment between two polls
                    waits_s.append(await _until_it_fits_s(board, size))
                reporting.cancel()
        print(f"{size:6} cars: {min(waits_s):.2f} to {max(waits_s):.2f} s", flush=True)


async def _until_it_fits_s(board, size):
    """The building takes all that was free, and a third of an amp from every car."""
    limit_a = 10 * size
    board.own_a += limit_a - board.read()[0] + size / 3
    began = time.perf_counter()
    async with asyncio.timeout(60):
        while board.read()[0] > limit_a:  # noqa: ASYNC110
            await asyncio.sleep(0.005)
    return time.perf_counter() - began
