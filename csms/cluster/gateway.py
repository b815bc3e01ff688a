"""The node that holds a charger's socket passes its frames to and from the site's owner.

The socket outlives a change of owner. Each attachment has its own id, and a frame goes out only
under the present one and while its owner's lease is valid. So nothing that a deposed owner sent
can arrive after its successor's first command.
"""

import asyncio
import time
from contextlib import suppress
from dataclasses import dataclass, field
from uuid import uuid4

from websockets.exceptions import ConnectionClosed

from csms.cluster.bus import Bus, Head
from csms.cluster.leases import Leases
from csms.protocol.link import Socket

MOST_WAITING = 64
REPEAT_ATTACH_S = 1


@dataclass(eq=False)
class _Line:
    charger: str
    site: str
    version: str
    socket: Socket
    connected_at: float = field(default_factory=time.time)
    route: tuple[str, int, int | None, int] | None = None  # owner, fence, and both broker epochs
    attachment: str = ""
    asked_at: float = 0
    attached: asyncio.Event = field(default_factory=asyncio.Event)
    spoke: bool = False
    unanswered: bytes | None = None  # the charger's last call, to repeat to a new owner
    answered: asyncio.Event = field(default_factory=asyncio.Event)
    outbox: "asyncio.Queue[tuple[Head, bytes]]" = field(default_factory=asyncio.Queue)


class Gateway:
    def __init__(self, bus: Bus, leases: Leases) -> None:
        self._bus, self._leases = bus, leases
        self._lines: set[_Line] = set()
        self._by_attachment: dict[str, _Line] = {}
        for kind in ("attached", "unknown", "out", "ping", "close"):
            bus.listeners[kind] = self._take

    async def carry(self, charger: str, site: str, version: str, socket: Socket) -> None:
        line = _Line(charger, site, version, socket)
        self._lines.add(line)
        writer = asyncio.create_task(self._write(line))
        try:
            await self._attach(line)
            while True:
                data = await socket.recv(decode=False)
                await self._pass_on(line, data.encode() if isinstance(data, str) else data)
        except ConnectionClosed:
            pass
        finally:
            writer.cancel()
            self._lines.discard(line)
            self._by_attachment.pop(line.attachment, None)
            await self._tell(line, "detach")

    async def _pass_on(self, line: _Line, data: bytes) -> None:
        is_call = data.lstrip(b"[ \t\r\n").startswith(b"2")
        if is_call and line.unanswered is not None:
            # Calls that overlap wait here a while, so that a flood stays off the broker.
            with suppress(TimeoutError):
                async with asyncio.timeout(REPEAT_ATTACH_S):
                    await line.answered.wait()
        if is_call:
            line.unanswered = data
            line.answered.clear()
        if line.attached.is_set():
            await self._tell(line, "in", data)

    async def review(self) -> None:
        """Follow changes of owner, and repeat what may have been lost."""
        for line in list(self._lines):
            await self._attach(line)

    async def _attach(self, line: _Line) -> None:
        if (lease := self._leases.valid(line.site)) is None:
            return
        remote = lease.owner != self._bus.node
        epochs = (self._leases.epochs.get(lease.owner), self._bus.epoch) if remote else (0, 0)
        route, now = (lease.owner, lease.fence, *epochs), time.monotonic()
        if route == line.route and (
            line.attached.is_set() or now < line.asked_at + REPEAT_ATTACH_S
        ):
            return
        if route != line.route:
            self._by_attachment.pop(line.attachment, None)
            line.route, line.attachment = route, uuid4().hex
            self._by_attachment[line.attachment] = line
            line.attached.clear()
        line.asked_at = now
        facts = {"charger": line.charger, "version": line.version, "fence": lease.fence}
        await self._tell(
            line, "attach", b"", connected_at=line.connected_at, resumed=line.spoke, **facts
        )

    async def _tell(self, line: _Line, kind: str, body: bytes = b"", **more: object) -> None:
        if line.route is not None:
            head = {"kind": kind, "attachment": line.attachment, "gateway": self._bus.node}
            await self._bus.send(line.route[0], head | more, body)

    def _take(self, head: Head, body: bytes) -> None:
        if (
            line := self._by_attachment.get(head["attachment"])
        ) and line.outbox.qsize() < MOST_WAITING:
            line.outbox.put_nowait((head, body))

    async def _write(self, line: _Line) -> None:
        pongs: set[asyncio.Task[None]] = set()
        try:
            while True:
                head, body = await line.outbox.get()
                lease = self._leases.valid(line.site)
                current = lease and line.route and (lease.owner, lease.fence) == line.route[:2]
                if head["attachment"] != line.attachment:
                    continue
                if not current or head["kind"] == "unknown":
                    line.route = None  # the next review attaches it afresh
                    line.attached.clear()
                    self._by_attachment.pop(line.attachment, None)
                    line.attachment = ""
                elif head["kind"] == "out":
                    if not body.startswith(b"[2"):
                        line.unanswered, line.spoke = None, True
                        line.answered.set()
                    await line.socket.send(body.decode())
                elif head["kind"] == "attached" and not line.attached.is_set():
                    line.attached.set()
                    if line.unanswered is not None:
                        await self._tell(line, "in", line.unanswered)
                elif head["kind"] == "ping" and all(pong.done() for pong in pongs):
                    pongs = {asyncio.create_task(self._ping(line))}
                elif head["kind"] == "close":
                    await line.socket.close(head["code"], head["reason"])
        except ConnectionClosed:
            pass
        finally:
            for pong in pongs:
                pong.cancel()

    async def _ping(self, line: _Line) -> None:
        with suppress(ConnectionClosed):
            await (await line.socket.ping())
            await self._tell(line, "pong")
