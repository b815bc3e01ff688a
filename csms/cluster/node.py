"""A central system that runs only the sites that it holds the lease for."""

import asyncio
import logging
import secrets
import time
from collections.abc import AsyncIterator, Collection
from contextlib import asynccontextmanager, suppress
from functools import partial
from math import ceil

from csms.clock import Clock
from csms.cluster.bus import BrokerError, Bus, Head, Message
from csms.cluster.gateway import Gateway
from csms.cluster.leases import LEASE_S, Leases, check_fence
from csms.cluster.relayed import RelayedSocket
from csms.cluster.stalled import end_stalled_sessions
from csms.protocol.link import Socket
from csms.runtime.central import LAZY_COMMIT_S, Central, ConflictError
from csms.site.layout.config import Config
from csms.site.site import Site
from csms.store import counters, sites
from csms.store.database import StoreError
from csms.store.journal import Journal

log = logging.getLogger(__name__)

ROUND_S = 0.5
REFRESH_TIMEOUT_S = 1
SETTLE_S = 3  # before sites are handed to a node that has just joined, or that may be about to


class Node(Central):
    def __init__(self, database_url: str, broker_url: str, clock: Clock) -> None:
        super().__init__(database_url, clock)
        self.id, self._broker_url = secrets.token_hex(6), broker_url
        self.bus, self.leases = Bus(self.id), Leases(self.database, self.id)
        self._gateway = Gateway(self.bus, self.leases)
        self._fences: dict[str, int] = {}
        self._sockets: dict[str, RelayedSocket] = {}  # by attachment
        self._newest: dict[str, RelayedSocket] = {}  # by charger
        self._access_version = 0
        self._peers: tuple[set[str], float] = (set(), 0)
        self._renewed_at = 0.0
        self.access.changed = self._spread_access
        self.bus.listeners |= dict.fromkeys(("in", "pong", "detach"), self._take_frame)
        self.bus.listeners["attach"] = self._take_attach
        self.bus.listeners["refusal"] = self._take_refusal
        self.bus.responders["access"] = self._answer_access

    @asynccontextmanager
    async def running(
        self, config: Config, removed: Collection[str] = ()
    ) -> AsyncIterator[Central]:
        try:
            async with super().running(config, removed):
                await self.bus.connect(self._broker_url)
                self.spawn(end_stalled_sessions(self.database))
                await self._round()
                rounds = self.spawn(self._keep_leases())
                try:
                    yield self
                finally:
                    rounds.cancel()
                    await asyncio.wait([rounds])
                    with suppress(StoreError, TimeoutError):
                        async with asyncio.timeout(LEASE_S):
                            await self.leases.leave()
                            for site in list(self.runners):
                                await self._hand_over(site)
        finally:
            await self.bus.close()

    @property
    def trouble(self) -> str | None:
        if time.monotonic() > self._renewed_at + LEASE_S:
            return "cannot reach the database"
        return super().trouble if self.bus.connected else "cannot reach the broker"

    def runs(self, site: str) -> bool:
        return site in self._fences

    def journal_for(self, site: Site) -> Journal:
        guard = partial(check_fence, site.id, self._fences[site.id])
        return Journal(self.database, self.clock, LAZY_COMMIT_S, guard)

    async def new_session_id(self) -> int:
        return await counters.advance(self.database, "session")

    async def configure(self, config: Config, removed: Collection[str] = ()) -> None:
        for site in config.sites:
            for charger in site.chargers:
                if self.listed.get(charger.id, (site.id,))[0] != site.id:
                    raise ConflictError(f"To move {charger.id} to another site, restart all nodes.")
        await super().configure(config, removed)
        self._fences = {site: fence for site, fence in self._fences.items() if site in self.runners}

    async def _keep_leases(self) -> None:
        while True:
            await asyncio.sleep(ROUND_S)
            try:
                async with asyncio.timeout(LEASE_S):
                    await self._round()
            except (StoreError, TimeoutError) as error:
                log.debug("cannot renew the leases: %r", error)
            except Exception:
                log.exception("a round of leases failed")
            await self._drop_lost_sites()

    async def _round(self) -> None:
        await self._drop_lost_sites()  # first, so that a lease that has lapsed is not renewed
        await self.leases.renew(list(self._fences), self.bus.epoch)
        self._renewed_at = now = time.monotonic()
        await self._drop_lost_sites()
        await self._refresh_access()
        for socket in list(self._sockets.values()):
            if socket.gateway not in self.leases.epochs:
                socket.detach()

        if set(self.leases.epochs) != self._peers[0]:
            self._peers = (set(self.leases.epochs), now)
        ids = [site.id for site in self.config.sites]
        fair = ceil(len(ids) / len(self.leases.epochs))
        if len(self._fences) > fair and now > self._peers[1] + SETTLE_S and self.bus.connected:
            await self._hand_over(next(reversed(self._fences)))
        for id in ids:
            lease = self.leases.by_site.get(id)
            abandoned = lease is not None and now > lease.valid_until + LEASE_S
            if not self.leases.valid(id) and (len(self._fences) < fair or abandoned):
                await self._take(id)
                if time.monotonic() > now + LEASE_S / 4:
                    break  # the leases already held come first
        await self._gateway.review()

    async def _take(self, id: str) -> None:
        if (fence := await self.leases.take(id)) is None:
            return
        saved = await sites.load(
            self.database,
            self.clock.now(),
            [c for c, (site, _) in self.listed.items() if site == id],
        )
        if config := next((site for site in self.config.sites if site.id == id), None):
            self._fences[id] = fence
            self.start_site(config, saved)
            self.reconfigured.set()
            log.info("this node now owns site %s", id, extra={"site": id})

    async def _drop_lost_sites(self) -> None:
        for site, fence in list(self._fences.items()):
            lease = self.leases.valid(site)
            if lease is None or lease.fence != fence:
                log.warning("this node has lost site %s", site, extra={"site": site})
                await self._drop(site)

    async def _hand_over(self, site: str) -> None:
        await self.runners[site].journal.commit()
        await self._drop(site)
        await self.leases.give_up(site)

    async def _drop(self, site: str) -> None:
        del self._fences[site]
        runner = self.runners[site]
        for id in runner.site.chargers:
            if socket := self._newest.pop(id, None):
                socket.detach()
        runner.journal.abandon()
        self.stop_site(site)
        self.reconfigured.set()

    def tell_refusal(self, id: str, address: str, reason: str) -> None:
        if id in self.listed and (lease := self.leases.valid(self.listed[id][0])):
            head = {"kind": "refusal", "charger": id, "address": address, "reason": reason}
            self.spawn(self.bus.send(lease.owner, head))

    def _take_refusal(self, head: Head, _: bytes) -> None:
        super().tell_refusal(head["charger"], head["address"], head["reason"])

    async def carry(self, charger: str, version: str, socket: Socket) -> None:
        await self._gateway.carry(charger, self.listed[charger][0], version, socket)

    def _take_attach(self, head: Head, _: bytes) -> None:
        charger = self.chargers.get(head["charger"])
        if charger is None or self._fences.get(charger.site.id) != head["fence"]:
            return  # the gateway asks again
        if known := self._sockets.get(head["attachment"]):
            self.spawn(known.tell("attached"))
            return
        socket, rival = RelayedSocket(self.bus, head), self._newest.get(charger.id)
        if rival and rival.connected_at > socket.connected_at:
            self.spawn(socket.close(1000, "replaced by a newer link"))
            return
        self._sockets[socket.attachment] = self._newest[charger.id] = socket
        version = (head["resumed"] and charger.presence.version) or head["version"]
        self.spawn(self._serve(socket, version, head["resumed"]))

    async def _serve(self, socket: RelayedSocket, version: str, resumed: bool) -> None:
        try:
            await socket.tell("attached")
            if self._newest.get(socket.charger) is socket:
                await self.serve_link(socket.charger, version, socket, resumed)
        finally:
            del self._sockets[socket.attachment]
            if self._newest.get(socket.charger) is socket:
                del self._newest[socket.charger]

    def _take_frame(self, head: Head, body: bytes) -> None:
        if socket := self._sockets.get(head["attachment"]):
            socket.take(head, body)
        elif head["kind"] != "detach":
            self.spawn(self.bus.send(head["gateway"], head | {"kind": "unknown"}))

    async def _spread_access(self) -> None:
        """Other nodes are told at once, and find out by the counter if that fails."""
        await counters.advance(self.database, "access")
        others = self.leases.epochs.keys() - {self.id}
        asked = (self.bus.ask(node, {"kind": "access"}, b"", REFRESH_TIMEOUT_S) for node in others)
        for failure in await asyncio.gather(*asked, return_exceptions=True):
            if isinstance(failure, BrokerError):
                log.debug("%s", failure)

    async def _answer_access(self, *_: object) -> Message:
        await self._refresh_access()
        return {}, b""

    async def _refresh_access(self) -> None:
        if (version := await counters.value(self.database, "access")) != self._access_version:
            await self.access.load()
            self._access_version = version
            self.pass_on_forgetting()
            self.end_lapsed_links()
