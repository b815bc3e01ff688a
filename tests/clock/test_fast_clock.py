import asyncio
import threading
import time

from csms.clock import FastClock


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
