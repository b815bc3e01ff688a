"""Sockets in memory, whose delays run on the simulation's clock so that a seed replays."""

import asyncio

from websockets.exceptions import ConnectionClosedError


class Pipe:
    def __init__(self, network, delay_s):
        self._network, self._delay_s = network, delay_s
        self._inbox = asyncio.Queue()
        self.open = True

    async def recv(self, decode=None):
        message = await self._inbox.get() if self.open else None
        if message is None:
            self.open = False
            raise ConnectionClosedError(None, None)
        return message

    async def send(self, message):
        if not self.open:
            raise ConnectionClosedError(None, None)
        self._network.frames += 1
        self._carry(message, self._delay_s)

    def _carry(self, message, delay_s):
        self._network.clock.call_later(delay_s, lambda: self.peer._inbox.put_nowait(message))

    async def ping(self):
        return asyncio.get_running_loop().create_future()  # these chargers never answer pings

    async def close(self, code=1000, reason=""):
        self.shut()

    def shut(self):
        if self.open:
            self.open = False
            self._inbox.put_nowait(None)
            # Often the other end is not told for a long while.
            self._carry(None, self._delay_s + self._network.random.choice([0, 0, 20, 600]))


class Network:
    def __init__(self, clock, random):
        self.clock, self.random = clock, random
        self.central = None
        self.frames = 0
        self._links, self._newest = {}, {}

    def is_open(self, id):
        """At the server's end, which a charger may learn only minutes later."""
        return id in self._newest and self._newest[id].open

    async def dial(self, charger):
        if self.central is None:
            raise ConnectionRefusedError
        delay_s = self.random.choice([0.002, 0.05, 0.4])
        near, far = Pipe(self, delay_s), Pipe(self, delay_s)
        near.peer, far.peer, self._newest[charger.id] = far, near, far
        self._links[
            asyncio.create_task(self.central.converse(charger.id, charger.version, far))
        ] = far
        return near

    async def cut_off_server(self):
        self.central = None
        links, self._links = self._links, {}
        for pipe in links.values():
            pipe.shut()
        await asyncio.gather(*links)
