"""A central system that runs only the sites that it holds the lease for."""

import asyncio
import logging
import secrets
import time
from collections.abc import AsyncIterator, Collection
from contextlib import asynccontextmanager, suppress
from functools import partial
from http import HTTPStatus
from math import ceil

from csms.clock import Clock
from csms.cluster.bus import BrokerError, Bus, Head, Message
from csms.cluster.gateway import STRANDED, Gateway
from csms.cluster.leases import Leases, check_fence
from csms.cluster.peers import Peers
from csms.cluster.relayed import Relays
from csms.cluster.timing import BEAT_S, LEASE_S, SETTLE_S
from csms.cluster.watch import watch
from csms.protocol.knock import Knock
from csms.protocol.link import Socket
from csms.protocol.server import RefusedError
from csms.runtime.central import LAZY_COMMIT_S, Central, ConflictError
from csms.site.layout.config import Config
from csms.site.site import Site
from csms.store import counters, sites
from csms.store.database import Database, StoreError
from csms.store.journal import Journal

log = logging.getLogger(__name__)

REFRESH_TIMEOUT_S = 1


class Node(Central):
    def __init__(self, database_url: str, broker_url: str, clock: Clock) -> None:
        super().__init__(database_url, clock)
        self.id, self._broker_url = secrets.token_hex(6), broker_url
        self._lookout = Database(database_url, clock)  # so that no lease queues behind the sites
        self.bus, self.leases = Bus(self.id), Leases(self._lookout, self.id)
        self._peers = Peers(self.bus, self.leases)
        self._gateway = Gateway(self.bus, self.leases, self._peers)
        self._relays = Relays(self.bus, self._peers)
        self._fences: dict[str, int] = {}
        self._access_version = 0
        self._able: tuple[set[str], float] = (set(), 0)  # and since when
        self._renewed_at = self._take_from = 0.0
        self.access.changed = self._spread_access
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
                self.spawn(watch(self.database, self._lookout))
                await self._round()
                self.spawn(self._keep_in_touch())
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
            self._lookout.hang_up()  # closing it would wait for a database that may be silent

    @property
    def trouble(self) -> str | None:
        if self._lacks_database:
            return "cannot reach the database"
        return super().trouble if self.bus.connected else "cannot reach the broker"

    @property
    def _lacks_database(self) -> bool:
        return self.database.is_cut_off or time.monotonic() > self._renewed_at + LEASE_S

    @property
    def _has_missed_passwords(self) -> bool:
        """One may have been withdrawn, and this node cannot find out which."""
        return self._lacks_database and self._peers.access_version > self._access_version

    @property
    def can_carry(self) -> bool:
        """Whether chargers are as well off here as at any node. Relaying needs only the broker."""
        if self._has_missed_passwords:
            return False
        if self.bus.connected or self.leases.live_nodes == {self.id}:
            return True
        return self.id in self.leases.able_nodes and not self._lacks_database

    def owner_of(self, site: str) -> str | None:
        """None while it is changing hands."""
        if self.runs(site):
            return self.id
        lease = self.leases.by_site.get(site)
        if lease is None or lease.owner == self.id:
            return None
        goes_on = self._lacks_database and self._peers.is_heard(lease.owner)
        return lease.owner if lease.is_valid or goes_on else None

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

    async def _keep_in_touch(self) -> None:
        """This never waits for the database or the broker."""
        while True:
            try:
                self._drop_lost_sites()
                self._peers.beat(self._fences, self._access_version)
                self._relays.review()
                self._gateway.review(self._has_missed_passwords)
            except Exception:
                log.exception("a beat failed")
            await asyncio.sleep(BEAT_S)

    async def _keep_leases(self) -> None:
        this = asyncio.current_task()
        while this and not this.cancelling():  # a failure can take the place of its cancellation
            await asyncio.sleep(BEAT_S)
            try:
                async with asyncio.timeout(LEASE_S):
                    await self._round()
            except (StoreError, TimeoutError) as error:
                log.debug("cannot renew the leases: %r", error)
            except Exception:
                log.exception("a round of leases failed")

    async def _round(self) -> None:
        await self.leases.renew(list(self._fences), self.bus.epoch if self.bus.connected else 0)
        now = time.monotonic()
        if self._renewed_at and now > self._renewed_at + LEASE_S / 2:
            # The database may have been away for all, and an owner has more than it has stored.
            self._take_from = now + LEASE_S
        self._renewed_at = now
        self._drop_lost_sites()
        await self._refresh_access()
        if (able := self.leases.able_nodes) != self._able[0]:
            self._able = (able, now)
        fair = ceil(len(self.config.sites) / len(able)) if self.id in able else 0
        if now > self._able[1] + SETTLE_S and (self.bus.connected or not fair):
            await self._hand_over_above(fair, until=now + LEASE_S / 4)
        if fair and now >= self._take_from:
            await self._take_up_to(fair, until=now + LEASE_S / 4)
        self._gateway.review(self._has_missed_passwords)

    async def _hand_over_above(self, fair: int, until: float) -> None:
        while len(self._fences) > fair and time.monotonic() < until:
            await self._hand_over(next(reversed(self._fences)))
            if fair:
                return  # only for balance, so there is no hurry

    async def _take_up_to(self, fair: int, until: float) -> None:
        for site in self.config.sites:
            lease, now = self.leases.by_site.get(site.id), time.monotonic()
            if now > until:
                return  # the leases already held come first
            abandoned = lease is not None and now > lease.valid_until + LEASE_S
            is_free = not (self.runs(site.id) or self.leases.valid(site.id))
            if is_free and (len(self._fences) < fair or abandoned):
                await self._take(site.id)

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

    def _drop_lost_sites(self) -> None:
        """One whose lease has only lapsed goes on, since its cuts need no database."""
        for site, fence in list(self._fences.items()):
            lease = self.leases.by_site.get(site)
            if lease is None or lease.fence != fence or self._is_of_no_use(site):
                log.warning("this node has lost site %s", site, extra={"site": site})
                self._drop(site)

    def _is_of_no_use(self, site: str) -> bool:
        """It has nobody to cut, and may be keeping a successor that it cannot hear from a meter."""
        if self.bus.connected or self.leases.valid(site):
            return False
        return self.links.keys().isdisjoint(self.runners[site].site.chargers)

    async def _hand_over(self, site: str) -> None:
        await self.runners[site].journal.commit()
        if self.runs(site):
            log.info("this node hands over site %s", site, extra={"site": site})
            self._drop(site)
            await self.leases.give_up(site)

    def _drop(self, site: str) -> None:
        del self._fences[site]
        runner = self.runners[site]
        self._relays.detach(runner.site.chargers)
        runner.journal.abandon()
        self.stop_site(site)
        self.reconfigured.set()

    def tell_refusal(self, id: str, address: str, reason: str) -> None:
        if id in self.listed and (owner := self.owner_of(self.listed[id][0])):
            head = {"kind": "refusal", "charger": id, "address": address, "reason": reason}
            self.bus.send(owner, head)

    def _take_refusal(self, head: Head, _: bytes) -> None:
        super().tell_refusal(head["charger"], head["address"], head["reason"])

    async def admit(self, knock: Knock) -> tuple[str, str | None]:
        charger, version = await super().admit(knock)
        if not self.can_carry or self._gateway.is_stranded(self.listed[charger][0]):
            raise RefusedError(HTTPStatus.SERVICE_UNAVAILABLE, STRANDED)
        return charger, version

    async def carry(self, charger: str, version: str, socket: Socket) -> None:
        await self._gateway.carry(charger, self.listed[charger][0], version, socket)

    def _take_attach(self, head: Head, _: bytes) -> None:
        charger = self.chargers.get(head["charger"])
        if charger is None or self._fences.get(charger.site.id) != head["fence"]:
            return  # the gateway asks again
        version = (head["resumed"] and charger.presence.version) or head["version"]
        serve = partial(self.serve_link, charger.id, version, resumed=head["resumed"])
        if job := self._relays.attach(head, serve):
            self.spawn(job)

    async def _spread_access(self) -> None:
        """Other nodes are told at once, and find out by the counter if that fails."""
        await counters.advance(self.database, "access")
        others = self.leases.able_nodes - {self.id}
        asked = (self.bus.ask(node, {"kind": "access"}, b"", REFRESH_TIMEOUT_S) for node in others)
        for failure in await asyncio.gather(*asked, return_exceptions=True):
            if isinstance(failure, BrokerError):
                log.debug("%s", failure)

    async def _answer_access(self, *_: object) -> Message:
        with suppress(StoreError):  # the next round tries again
            await self._refresh_access()
        return {}, b""

    async def _refresh_access(self) -> None:
        if (version := await counters.value(self._lookout, "access")) != self._access_version:
            await self.access.load()
            self._access_version = version
            self.pass_on_forgetting()
            self.end_lapsed_links()
