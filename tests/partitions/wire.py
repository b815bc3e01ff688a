"""A loopback proxy that goes silent, as a network does: no error, and no end of file."""

import asyncio
from contextlib import asynccontextmanager, suppress


class Wire:
    """Bytes that it holds back are delivered when it is mended, as TCP would deliver them."""

    def __init__(self, to_port):
        self._to_port, self._talks = to_port, set()
        self._passes = {"out": asyncio.Event(), "in": asyncio.Event()}
        self.mend()

    def cut(self, way):
        """`way` is "out" from the node, "in" to it, or "both"."""
        for each in self._passes if way == "both" else [way]:
            self._passes[each].clear()

    def mend(self):
        for each in self._passes.values():
            each.set()

    @asynccontextmanager
    async def laid(self):
        async with await asyncio.start_server(self._accept, "127.0.0.1", 0) as server:
            self.port = server.sockets[0].getsockname()[1]
            try:
                yield self
            finally:
                for talk in self._talks:
                    talk.cancel()
                await asyncio.gather(*self._talks, return_exceptions=True)

    def _accept(self, reader, writer):
        self._talks.add(talk := asyncio.create_task(self._talk(reader, writer)))
        talk.add_done_callback(self._talks.discard)

    async def _talk(self, reader, writer):
        writers = [writer]
        try:
            for each in self._passes.values():  # a handshake needs both ways
                await each.wait()
            far_reader, far_writer = await asyncio.open_connection("127.0.0.1", self._to_port)
            writers.append(far_writer)
            await asyncio.gather(
                self._pass(reader, far_writer, "out"), self._pass(far_reader, writer, "in")
            )
        except OSError:
            pass
        finally:
            for each in writers:
                each.close()

    async def _pass(self, reader, writer, way):
        with suppress(OSError):
            while data := await reader.read(1 << 16):
                await self._passes[way].wait()
                writer.write(data)
                await writer.drain()
        await self._passes[way].wait()
        writer.close()
