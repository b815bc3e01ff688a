"""The node that holds a charger's socket passes its frames to and from the site's owner.

The socket outlives a change of owner, and an owner may go on cutting after its lease has lapsed.
Two rules keep a deposed owner's command from arriving after its successor's first:

- A socket never goes back to an earlier owner. Each attachment has its own id, and a frame goes out
  only under the present one.
- A socket is attached only to a lease that was still valid when it opened. The charger has been on
  it since before there could be a successor, so a successor can have reached it only through here.
"""

import asyncio
import time
from contextlib import suppress
from dataclasses import dataclass, field
from uuid import uuid4

from websockets.exceptions import ConnectionClosed

from csms.cluster.bus import Bus, Head
from csms.cluster.leases import Lease, Leases
from csms.cluster.peers import Peers
from csms.protocol.link import Socket

MOST_WAITING = 64
REPEAT_ATTACH_S = 1
TRY_AGAIN_LATER = 1013
STRANDED = "this node is cut off from its cluster, so try another"


@dataclass(eq=False)
class _Line:
    charger: str
    site: str
    version: str
    socket: Socket
    opened_at: float = field(default_factory=time.monotonic)
    fence: int = 1  # the highest that it has been attached under, or the first there can be
    route: tuple[str, int, tuple[int, ...]] | None = None  # owner, fence, and the path to it
    attachment: str = ""
    asked_at: float = 0
    attached: asyncio.Event = field(default_factory=asyncio.Event)
    spoke: bool = False
    unanswered: bytes | None = None  # the charger's last call, to repeat to a new owner
    answered: asyncio.Event = field(default_factory=asyncio.Event)
    outbox: "asyncio.Queue[tuple[Head, bytes]]" = field(default_factory=asyncio.Queue)


class Gateway:
    def __init__(self, bus: Bus, leases: Leases, peers: Peers) -> None:
        self._bus, self._leases, self._peers = bus, leases, peers
        self._lines: set[_Line] = set()
        self._by_attachment: dict[str, _Line] = {}
        for kind in ("attached", "unknown", "out", "ping", "close"):
            bus.listeners[kind] = self._take

    async def carry(self, charger: str, site: str, version: str, socket: Socket) -> None:
        line = _Line(charger, site, version, socket)
        self._lines.add(line)
        writer = asyncio.create_task(self._write(line))
        try:
            self._attach(line)
            while True:
                data = await socket.recv(decode=False)
                await self._pass_on(line, data.encode() if isinstance(data, str) else data)
        except ConnectionClosed:
            pass
        finally:
            writer.cancel()
            self._lines.discard(line)
            self._by_attachment.pop(line.attachment, None)
            self._tell(line, "detach")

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
            self._tell(line, "in", data)

    def is_stranded(self, site: str) -> bool:
        """Whether its chargers would do better at another node. A dead owner is waited out."""
        lease = self._leases.by_site.get(site)
        if lease is None or not self._peers.is_lost(lease.owner):
            return False
        return lease.is_valid or not self._bus.connected

    def review(self, send_all_away: bool) -> None:
        """Follow changes of owner, and repeat what may have been lost."""
        stranded = {site for site in self._leases.by_site if self.is_stranded(site)}
        for line in list(self._lines):
            if line.site not in stranded and not send_all_away:
                self._attach(line)
            elif line.outbox.empty():
                line.outbox.put_nowait(({"kind": "stranded"}, b""))

    def _lease_for(self, line: _Line) -> Lease | None:
        lease = self._leases.by_site.get(line.site)
        if lease is None or lease.fence < line.fence or lease.valid_until <= line.opened_at:
            return None
        return lease if lease.is_valid or not self._peers.has_just_woken else None

    def _attach(self, line: _Line) -> None:
        lease = self._lease_for(line)
        if lease is None or (path := self._peers.path_to(lease.owner)) is None:
            return
        route, now = (lease.owner, lease.fence, path), time.monotonic()
        if route == line.route and (
            line.attached.is_set() or now < line.asked_at + REPEAT_ATTACH_S
        ):
            return
        if route != line.route:
            self._by_attachment.pop(line.attachment, None)
            line.route, line.fence, line.attachment = route, lease.fence, uuid4().hex
            self._by_attachment[line.attachment] = line
            line.attached.clear()
        line.asked_at = now
        facts = {"charger": line.charger, "version": line.version, "resumed": line.spoke}
        terms = {"fence": lease.fence, "epoch": self._bus.epoch, "age_s": now - line.opened_at}
        self._tell(line, "attach", b"", **facts, **terms)

    def _tell(self, line: _Line, kind: str, body: bytes = b"", **more: object) -> None:
        if line.route is not None:
            head = {"kind": kind, "attachment": line.attachment, "gateway": self._bus.node}
            self._bus.send(line.route[0], head | more, body)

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
                lease = self._lease_for(line)
                current = lease and line.route and lease.fence == line.route[1]
                if head["kind"] == "stranded":
                    await line.socket.close(TRY_AGAIN_LATER, STRANDED)
                elif head["attachment"] != line.attachment:
                    continue
                elif not current or head["kind"] == "unknown":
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
                        self._tell(line, "in", line.unanswered)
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
            self._tell(line, "pong")
