import asyncio
import threading
import time

import pytest

from csms.clock import FastClock
from tests.support import NOON


async def test_it_waits_for_bytes_between_two_sockets():
    clock, size = FastClock(0), 8 << 20
    clock.call_later(1, lambda: None)

    async def echo(reader, writer):
        writer.write(await reader.readexactly(size))
        await writer.drain()
        writer.close()

    async with await asyncio.start_server(echo, "127.0.0.1", 0) as server:
        reader, writer = await asyncio.open_connection(*server.sockets[0].getsockname())
        writer.write(bytes(size))
        assert (len(await reader.read()), clock.now()) == (size, 0)
        writer.close()
    await clock.sleep(86400)
    assert clock.now() == 86400


async def test_it_stands_still_while_it_is_held():
    clock, done, loop = FastClock(0), asyncio.Event(), asyncio.get_running_loop()
    clock.call_later(1, lambda: None)
    with clock.held():
        threading.Thread(
            target=lambda: (time.sleep(0.05), loop.call_soon_threadsafe(done.set))
        ).start()
        await done.wait()
    assert clock.now() == 0


@pytest.mark.parametrize("by_s", [-7200, 7200])
async def test_a_step_moves_the_date_of_a_fork_and_none_of_its_timers(by_s):
    clock, heard, fired = FastClock(NOON), [], []
    fork = clock.fork()
    fork.on_step(lambda by_s: heard.append((by_s, fork.now())))
    fork.call_at(NOON + 10, lambda: fired.append(clock.now()))
    fork.call_later(20, lambda: fired.append(clock.now()))
    began = fork.steady()
    fork.step(by_s)
    assert (heard, clock.now()) == ([(by_s, NOON + by_s)], NOON)
    await fork.sleep_until(NOON + by_s + 30)
    assert (fired, fork.steady() - began) == ([NOON + 10, NOON + 20], 30)


async def test_a_fork_wakes_nobody_early_through_rounding():
    fork = FastClock(NOON).fork()
    fork.step(86400 - NOON)
    for tenth in range(1, 20):
        await fork.sleep_until(when := 86400 + tenth / 10)
        assert fork.now() >= when


async def test_the_shortest_sleep_takes_time():
    clock = FastClock(NOON)
    await clock.sleep(1e-9)
    assert clock.steady() > 0
