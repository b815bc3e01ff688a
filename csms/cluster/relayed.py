"""The owner's end of a charger's socket, wherever that really is."""

import asyncio
from collections.abc import Awaitable

from websockets.exceptions import ConnectionClosedOK

from csms.cluster.bus import Bus, Head

MOST_WAITING = 1000


class RelayedSocket:
    def __init__(self, bus: Bus, attach: Head) -> None:
        self._bus = bus
        self.attachment: str = attach["attachment"]
        self.gateway: str = attach["gateway"]
        self.charger: str = attach["charger"]
        self.connected_at: float = attach["connected_at"]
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

    async def tell(self, kind: str, body: bytes = b"", **more: object) -> None:
        if self._open:
            await self._bus.send(
                self.gateway, {"kind": kind, "attachment": self.attachment} | more, body
            )

    async def recv(self, decode: bool) -> bytes:
        if (data := await self._inbox.get() if self._open else None) is None:
            self._open = False
            raise ConnectionClosedOK(None, None)
        return data

    async def send(self, message: str) -> None:
        if not self._open:
            raise ConnectionClosedOK(None, None)
        await self.tell("out", message.encode())

    async def ping(self) -> Awaitable[object]:
        self._pong.clear()
        await self.tell("ping")
        return self._pong.wait()

    async def close(self, code: int, reason: str) -> None:
        await self.tell("close", code=code, reason=reason)
        self.detach()
