"""The central system: every site of a site file, on one store."""

import asyncio
import logging
from collections import defaultdict
from collections.abc import AsyncIterator, Callable, Collection, Coroutine
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from typing import Any

from csms.billing import tariffs
from csms.clock import Clock
from csms.protocol.knock import Knock
from csms.protocol.link import POLICY_VIOLATION, Link, Socket
from csms.protocol.trail import Trail
from csms.runtime.conversation import Conversation
from csms.runtime.doors import Doors
from csms.runtime.reception import Reception
from csms.runtime.recollection import recollect
from csms.runtime.runner import Runner
from csms.runtime.webhook import Webhook
from csms.site.changes import Changes
from csms.site.charger import Charger
from csms.site.layout.config import ChargerConfig, Config, SiteConfig
from csms.site.layout.quirks import combine
from csms.site.plans.request import Request
from csms.site.saved import Saved
from csms.site.site import Site
from csms.site.transactions.session import Session
from csms.store import sites
from csms.store.access import Access
from csms.store.database import Database, StoreError
from csms.store.journal import Journal
from csms.upstream.upstreams import Upstreams

log = logging.getLogger(__name__)

LAZY_COMMIT_S = 1


class ConflictError(Exception):
    """What was asked cannot be done as things stand. The message says why."""


class Central:
    def __init__(
        self, place: Path | str, clock: Clock, lazy_commit_s: float = LAZY_COMMIT_S
    ) -> None:
        self.clock = clock
        self.database = Database(place, clock)
        self.journal = Journal(self.database, clock, lazy_commit_s)
        self.access = Access(self.database)
        self.doors = Doors(self.access, clock)
        self.reception = Reception(self.doors, clock, self.tell_refusal)
        self.listed: dict[str, tuple[str, ChargerConfig]] = {}  # every charger, with its site
        self.runners: dict[str, Runner] = {}
        self.chargers: dict[str, Charger] = {}  # those of the sites that run here
        self.links: dict[str, Link] = {}
        self.trails: dict[str, Trail] = defaultdict(Trail)
        self.upstreams = Upstreams(self.database, clock, self.spawn)
        self.reconfigured = asyncio.Event()
        self._webhook = Webhook(clock, self.spawn)
        self._setups: dict[str, list[float]] = defaultdict(list)
        self._tasks: set[asyncio.Task[None]] = set()
        self._running: dict[str, asyncio.Task[None]] = {}
        self._orphans = Changes()

    @asynccontextmanager
    async def running(
        self, config: Config, removed: Collection[str] = ()
    ) -> AsyncIterator["Central"]:
        """`removed` are chargers that have left the site file, and are known to draw nothing."""
        try:
            await self.database.open()
            await self.access.load()
            self._last_session_id = await sites.last_session_id(self.database)
            self.journal.sources.append(self._orphans)
            await self.configure(config, removed)
            yield self
        finally:
            for task in self._tasks:
                task.cancel()
            await asyncio.gather(*self._tasks, return_exceptions=True)
            with suppress(StoreError):  # the journal has logged it
                await self.journal.commit()
            await self.journal.close()
            await self.database.close()

    @property
    def trouble(self) -> str | None:
        journals = {self.journal, *(runner.journal for runner in self.runners.values())}
        return "cannot store" if any(journal.failure for journal in journals) else None

    # A node of a cluster does these three differently.

    def runs(self, site: str) -> bool:
        return True

    def journal_for(self, site: Site) -> Journal:
        return self.journal

    async def new_session_id(self) -> int:
        self._last_session_id += 1
        return self._last_session_id

    def spawn(self, job: Coroutine[Any, Any, None]) -> "asyncio.Task[None]":
        """Run a job until it ends or the central system stops."""
        task = asyncio.create_task(job)
        self._tasks.add(task)
        task.add_done_callback(self._finished)
        return task

    def _finished(self, task: "asyncio.Task[None]") -> None:
        self._tasks.discard(task)
        if not task.cancelled() and (error := task.exception()):
            log.error("a background job failed", exc_info=error)

    async def configure(self, config: Config, removed: Collection[str] = ()) -> None:
        """Take up a site file, whole or not at all. Links stay open."""
        await self.journal.commit()
        saved = await sites.load(self.database, self.clock.now())
        listed = {each.id: (site.id, each) for site in config.sites for each in site.chargers}
        self._check_none_is_charging(saved, {*listed, *removed})
        for id in self.chargers.keys() - listed.keys():
            self._let_go(id)
        self.config, self.listed = config, listed
        self.reception.configure([each for _, each in listed.values()])
        self.end_lapsed_links()
        for each in config.sites:
            if self.runs(each.id):
                self.start_site(each, saved)
        for id in self.runners.keys() - {site.id for site in config.sites}:
            self.stop_site(id)
        self._end_orphans(saved)
        self.reconfigured.set()
        await tariffs.note(self.database, config.sites, self.clock.now())

    def _check_none_is_charging(self, saved: Saved, accounted_for: set[str]) -> None:
        """Forgetting a charger frees its share, though its car would go on drawing it."""
        states = {id: each.presence for id, each in saved.chargers.items()}
        states |= {id: each.presence for id, each in self.chargers.items()}
        busy = {*saved.sessions, *(id for id, each in self.chargers.items() if each.sessions)}
        for id in sorted(busy - accounted_for):
            if id not in states or not states[id].released:
                raise ConflictError(
                    f"{id} is no longer in the site file, but may be charging. Put it back until "
                    "its session has ended. If it is switched off, release it in the console, or "
                    f"start the server with --removed {id}."
                )

    def start_site(self, config: SiteConfig, saved: Saved) -> None:
        """Or, if it is running, give it new wiring."""
        running = self.runners.get(config.id)
        remembers = running is not None and running.site.memory.suits(config)
        if running is None:
            site = Site(config)
            journal = self.journal_for(site)
            journal.sources.append(site.changes)
            runner = Runner(site, self.links, journal, self.clock, self._webhook.announce)
            self.runners[site.id], self._running[site.id] = runner, self.spawn(runner.run())
        runner = self.runners[config.id]
        runner.site.configure(config, self.chargers, saved)
        self.chargers |= runner.site.chargers
        self.upstreams.follow(runner)
        runner.site.forget_habits(self.access.forgotten, self.clock.now())
        if config.learn and not remembers:
            self.spawn(recollect(runner, self.database))
        runner.changed()

    def stop_site(self, id: str) -> None:
        self._running.pop(id).cancel()
        self.upstreams.leave_site(id)
        for charger in self.runners.pop(id).site.chargers.values():
            if charger.site.id == id and self.chargers.get(charger.id) is charger:
                self._let_go(charger.id)

    def _let_go(self, charger: str) -> None:
        del self.chargers[charger]
        self.upstreams.let_go(charger)
        if link := self.links.pop(charger, None):
            link.close("it is no longer served here")

    def _end_orphans(self, saved: Saved) -> None:
        """No stop can come from a charger that has left the site file."""
        for charger in saved.sessions.keys() - self.listed.keys():
            for session in saved.sessions[charger]:
                session.end(self.clock.now(), "Removed", inferred=True)
                self._orphans.touch(session)
        self.journal.commit_later()

    def runner_of(self, charger: Charger) -> Runner:
        if self.chargers.get(charger.id) is not charger:
            raise StoreError(f"{charger.id} is no longer served here")
        return self.runners[charger.site.id]

    async def admit(self, knock: Knock) -> tuple[str, str | None]:
        config = await self.reception.admit(knock)
        home = self.listed[config.id][0]
        if any(site.id == home and site.upstream_of(config) for site in self.config.sites):
            await self.upstreams.note_login(config.id, knock)
        return config.id, combine({}, config.preset, config.quirks).version

    def note_refusal(self, address: str, reason: str, knock: Knock | None = None) -> None:
        self.reception.note_refusal(address, reason, knock)

    def tell_refusal(self, id: str, address: str, reason: str) -> None:
        """To the charger's site, which in a cluster may run elsewhere."""
        if charger := self.chargers.get(id):
            runner = self.runner_of(charger)
            runner.site.note_refusal(charger, address, reason, self.clock.now())
            runner.changed()

    async def set_password(self, charger: str, password: str) -> None:
        await self.doors.set_password(charger, password)
        self.end_lapsed_links()

    def end_lapsed_links(self) -> None:
        for id, socket in self.reception.take_lapsed():
            reason = "the terms of its login have changed"
            if link := self.links.get(id):
                link.close(reason, POLICY_VIOLATION)
            self.spawn(socket.close(POLICY_VIOLATION, reason))

    async def converse(self, charger: str, version: str, socket: Socket) -> None:
        with self.reception.holding(charger, socket):
            await self.carry(charger, version, socket)

    async def carry(self, charger: str, version: str, socket: Socket) -> None:
        await self.serve_link(charger, version, socket, resumed=False)

    async def serve_link(self, charger: str, version: str, socket: Socket, resumed: bool) -> None:
        """A link is `resumed` if the charger was already talking on that socket."""
        trail, allowance = self.trails[charger], self.reception.allowances[charger]
        type_of = self.doors.token_types.latest
        link = Link(charger, socket, version, self.clock, trail, allowance, type_of)
        await Conversation(self, self.chargers[charger], link, self._setups[charger]).run(resumed)

    def live(self, stored: Session) -> Session:
        """The session as it is now, which is ahead of the store while it runs."""
        charger = self.chargers.get(stored.charger)
        session = charger.sessions.get(stored.transaction) if charger else None
        return session if session and session.id == stored.id else stored

    async def change(self, charger: Charger, ask: Callable[[Site, float], object]) -> None:
        """Ask something of a charger's site, and store the result. Raises StoreError."""
        runner = self.runner_of(charger)
        ask(runner.site, self.clock.now())
        await runner.save()

    async def forget_habits(self, tag: str) -> None:
        """At every site. Raises StoreError."""
        await self.access.forget_habits(tag, self.clock.now())
        self.pass_on_forgetting()

    def pass_on_forgetting(self) -> None:
        for runner in self.runners.values():
            runner.site.forget_habits(self.access.forgotten, self.clock.now())
            runner.changed()

    async def set_request(self, session: Session, request: Request | None) -> None:
        """Raises StoreError, and changes nothing, if it cannot be stored."""
        runner, before = self.runner_of(self.chargers[session.charger]), session.request
        runner.site.set_request(session, request, self.clock.now())
        changed = session.request
        try:
            await runner.save()
        except StoreError:
            if session.request is changed:
                runner.site.take_back_request(session, before, self.clock.now())
                runner.changed()
            raise
