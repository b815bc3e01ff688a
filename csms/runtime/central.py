"""The central system: every site of a site file, on one store."""

import asyncio
import itertools
import logging
from collections import defaultdict, deque
from collections.abc import AsyncIterator, Coroutine
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from typing import Any

from csms.clock import Clock
from csms.protocol.link import Link, Socket
from csms.protocol.server import Knock
from csms.protocol.trail import Trail
from csms.runtime.conversation import MOST_SETUPS, Conversation
from csms.runtime.doors import Doors
from csms.runtime.runner import Runner
from csms.runtime.webhook import Webhook
from csms.site.changes import Changes
from csms.site.charger import Charger
from csms.site.config import Config
from csms.site.session import Request, Session
from csms.site.site import Saved, Site
from csms.store import sites
from csms.store.access import Access
from csms.store.database import Database, StoreError
from csms.store.journal import Journal

log = logging.getLogger(__name__)

LAZY_COMMIT_S = 1


class ConflictError(Exception):
    """What was asked cannot be done as things stand. The message says why."""


class Central:
    def __init__(self, folder: Path, clock: Clock, lazy_commit_s: float = LAZY_COMMIT_S) -> None:
        self.clock = clock
        self.database = Database(folder, clock)
        self.journal = Journal(self.database, clock, lazy_commit_s)
        self.access = Access(self.database)
        self.doors = Doors(self.access, clock)
        self.runners: dict[str, Runner] = {}
        self.chargers: dict[str, Charger] = {}
        self.links: dict[str, Link] = {}
        self.trails: dict[str, Trail] = defaultdict(Trail)
        self.reconfigured = asyncio.Event()
        self._webhook = Webhook(clock)
        self._setups: dict[str, deque[float]] = defaultdict(lambda: deque(maxlen=MOST_SETUPS))
        self._tasks: set[asyncio.Task[None]] = set()
        self._running: dict[str, asyncio.Task[None]] = {}
        self._orphans = Changes()

    @asynccontextmanager
    async def running(self, config: Config) -> AsyncIterator["Central"]:
        try:
            await self.database.open()
            await self.access.load()
            self._ids = itertools.count(await sites.last_session_id(self.database) + 1)
            self.journal.sources.append(self._orphans)
            await self.configure(config)
            self.spawn(self._webhook.run())
            yield self
        finally:
            for task in self._tasks:
                task.cancel()
            await asyncio.gather(*self._tasks, return_exceptions=True)
            with suppress(StoreError):  # the journal has logged it
                await self.journal.commit()
            await self.journal.close()
            await self.database.close()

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

    async def configure(self, config: Config) -> None:
        """Take up a site file, whole or not at all. Links stay open."""
        await self.journal.commit()
        saved = await sites.load(self.database)
        listed = {charger.id for site in config.sites for charger in site.chargers}
        for id in self.chargers.keys() - listed:
            if self.chargers[id].sessions and self.chargers[id].counts:
                raise ConflictError(
                    f"{id} is no longer in the site file, but may be charging. "
                    "Stop its session first, or release it if it is offline."
                )
        for id in self.links.keys() - listed:
            self.links.pop(id).close("removed from the site file")
        for id in self.runners.keys() - {site.id for site in config.sites}:
            self._running.pop(id).cancel()
            del self.runners[id]
        for each in config.sites:
            if each.id not in self.runners:
                self._add_site(Site(each, self._ids.__next__, Saved()))
            self.runners[each.id].site.configure(each, self.chargers, saved)
            self.runners[each.id].changed()
        self.config = config
        self.chargers = {
            id: charger
            for runner in self.runners.values()
            for id, charger in runner.site.chargers.items()
        }
        self._end_orphans(saved)
        self.reconfigured.set()

    def _add_site(self, site: Site) -> None:
        runner = Runner(site, self.links, self.journal, self.clock, self._webhook.announce)
        self.runners[site.id], self._running[site.id] = runner, self.spawn(runner.run())
        self.journal.sources.append(site.changes)

    def _end_orphans(self, saved: Saved) -> None:
        """No stop can come from a charger that has left the site file."""
        for charger in saved.sessions.keys() - self.chargers.keys():
            for session in saved.sessions[charger]:
                session.ended_at, session.stop_reason = self.clock.now(), "Removed"
                session.inferred = True
                self._orphans.touch(session)
        self.journal.commit_later()

    def runner_of(self, charger: Charger) -> Runner:
        return self.runners[charger.site.id]

    async def admit(self, knock: Knock) -> tuple[str, str | None]:
        charger = self.chargers.get(knock.charger)
        if not knock.charger:
            charger = next((each for each in self.chargers.values() if each.quirks.bare_path), None)
        if charger is None:
            raise self.doors.refuse_stranger(knock)
        await self.doors.check(charger, knock)
        return charger.id, charger.quirks.version

    async def converse(self, charger: str, version: str, socket: Socket) -> None:
        link = Link(charger, socket, version, self.clock, self.trails[charger])
        await Conversation(self, self.chargers[charger], link, self._setups[charger]).run()

    def live(self, stored: Session) -> Session:
        """The session as it is now, which is ahead of the store while it runs."""
        charger = self.chargers.get(stored.charger)
        session = charger.sessions.get(stored.transaction) if charger else None
        return session if session and session.id == stored.id else stored

    async def set_request(self, session: Session, request: Request | None) -> None:
        """Raises StoreError, and changes nothing, if it cannot be stored."""
        runner, before = self.runner_of(self.chargers[session.charger]), session.request
        runner.site.set_request(session, request, self.clock.now())
        changed = session.request
        try:
            await runner.save(session)
        except StoreError:
            if session.request is changed:
                session.request = before
                runner.site.touch(session, self.clock.now())
                runner.changed()
            raise
