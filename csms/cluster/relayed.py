"""The owner's end of chargers' sockets, wherever those really are."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Coroutine, Iterable
from typing import Any

from websockets.exceptions import ConnectionClosedOK

from csms.cluster.bus import Bus, Head
from csms.cluster.peers import Peers

MOST_WAITING = 1000


class RelayedSocket:
    def __init__(self, bus: Bus, attach: Head) -> None:
        self._bus = bus
        self.attachment: str = attach["attachment"]
        self.gateway: str = attach["gateway"]
        self.epoch: int = attach["epoch"]
        self.charger: str = attach["charger"]
        # An age, since the wall clocks of two gateways may differ, or step between two links.
        self.connected_at: float = time.monotonic() - attach["age_s"]
        self._inbox: asyncio.Queue[bytes | None] = asyncio.Queue()
        self._pong = asyncio.Event()
        self._open = True

    def take(self, head: Head, body: bytes) -> None:
        if head["kind"] == "pong":
            self._pong.set()
        elif head["kind"] == "detach":
            self._inbox.put_nowait(None)
        elif self._inbox.qsize() < MOST_WAITING:
            self._inbox.put_nowait(body)

    def detach(self) -> None:
        """End the link here, and leave the charger's socket open."""
        self._open = False
        self._inbox.put_nowait(None)

    @property
    def is_open(self) -> bool:
        return self._open

    def tell(self, kind: str, body: bytes = b"", **more: object) -> None:
        if self._open:
            self._bus.send(self.gateway, {"kind": kind, "attachment": self.attachment} | more, body)

    async def recv(self, decode: bool) -> bytes:
        if (data := await self._inbox.get() if self._open else None) is None:
            self._open = False
            raise ConnectionClosedOK(None, None)
        return data

    async def send(self, message: str) -> None:
        if not self._open:
            raise ConnectionClosedOK(None, None)
        self.tell("out", message.encode())

    async def ping(self) -> Awaitable[object]:
        self._pong.clear()
        self.tell("ping")
        return self._pong.wait()

    async def close(self, code: int, reason: str) -> None:
        self.tell("close", code=code, reason=reason)
        self.detach()


Serve = Callable[[RelayedSocket], Awaitable[None]]


class Relays:
    """The sockets that gateways have attached to this node."""

    def __init__(self, bus: Bus, peers: Peers) -> None:
        self._bus, self._peers = bus, peers
        self._sockets: dict[str, RelayedSocket] = {}  # by attachment
        self._newest: dict[str, RelayedSocket] = {}  # by charger
        bus.listeners |= dict.fromkeys(("in", "pong", "detach"), self._take_frame)

    def attach(self, head: Head, serve: Serve) -> Coroutine[Any, Any, None] | None:
        """The job that serves it, if it is new and the charger's newest."""
        if self._peers.has_rejoined_since(head["gateway"], head["epoch"]):
            return None
        if known := self._sockets.get(head["attachment"]):
            known.tell("attached")
            return None
        socket, rival = RelayedSocket(self._bus, head), self._newest.get(head["charger"])
        if rival and rival.connected_at > socket.connected_at:
            return socket.close(1000, "replaced by a newer link")
        self._sockets[socket.attachment] = self._newest[socket.charger] = socket
        return self._serve(socket, serve)

    async def _serve(self, socket: RelayedSocket, serve: Serve) -> None:
        try:
            socket.tell("attached")
            if self._newest.get(socket.charger) is socket:
                await serve(socket)
        finally:
            del self._sockets[socket.attachment]
            if self._newest.get(socket.charger) is socket:
                del self._newest[socket.charger]

    def detach(self, chargers: Iterable[str]) -> None:
        for charger in chargers:
            if socket := self._newest.pop(charger, None):
                socket.detach()

    def review(self) -> None:
        """End the links whose gateway is gone, or may have failed to say that they ended."""
        for socket in (each for each in self._sockets.values() if each.is_open):
            if self._peers.is_lost(socket.gateway):
                self._peers.note_letting_go(socket.gateway)
                socket.detach()
            elif self._peers.has_rejoined_since(socket.gateway, socket.epoch):
                socket.detach()

    def _take_frame(self, head: Head, body: bytes) -> None:
        if socket := self._sockets.get(head["attachment"]):
            socket.take(head, body)
        elif head["kind"] != "detach":
            self._bus.send(head["gateway"], head | {"kind": "unknown"})
