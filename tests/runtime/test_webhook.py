import asyncio
from contextlib import closing, suppress

from csms.runtime import webhook
from tests.support import site


async def test_a_webhook_that_answers_a_byte_at_a_time_is_given_up(start, monkeypatch, caplog):
    async def drip(reader, writer):
        with closing(writer), suppress(ConnectionError):
            await reader.readuntil(b"}")
            writer.write(b"HTTP/1.1 200 OK\r\nX: ")
            for _ in range(1000):
                writer.write(b"x")
                await writer.drain()
                await asyncio.sleep(0.01)
            writer.write(b"\r\nContent-Length: 0\r\n\r\n")

    monkeypatch.setattr(webhook, "TIMEOUT_S", 0.2)
    async with await asyncio.start_server(drip, "127.0.0.1", 0) as hook:
        url = f"http://127.0.0.1:{hook.sockets[0].getsockname()[1]}/"
        world = await start(site(1, settings=f'webhook_url = "{url}"'))
        await world.sleep(30)
    assert "did not reach the webhook of site lot: TimeoutError" in caplog.text
