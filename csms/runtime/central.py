"""The central system: every site of a site file, on one store."""

import asyncio
import itertools
import logging
from collections import defaultdict, deque
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from pathlib import Path

from csms.clock import Clock
from csms.protocol.link import Link, Socket
from csms.protocol.server import Knock
from csms.runtime.conversation import MOST_SETUPS, Conversation
from csms.runtime.doors import Doors
from csms.runtime.runner import Runner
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


class Central:
    def __init__(self, folder: Path, clock: Clock, lazy_commit_s: float = LAZY_COMMIT_S) -> None:
        self.clock = clock
        self.database = Database(folder, clock)
        self.journal = Journal(self.database, clock, lazy_commit_s)
        self.access = Access(self.database)
        self.doors = Doors(self.access, clock)
        self.runners: dict[str, Runner] = {}
        self.chargers: dict[str, Charger] = {}
        self._setups: dict[str, deque[float]] = defaultdict(lambda: deque(maxlen=MOST_SETUPS))

    @asynccontextmanager
    async def running(self, config: Config) -> AsyncIterator["Central"]:
        tasks: list[asyncio.Task[None]] = []
        try:
            await self.database.open()
            await self.access.load()
            await self._build(config)
            tasks += [asyncio.create_task(runner.run()) for runner in self.runners.values()]
            yield self
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)
            with suppress(StoreError):  # the journal has logged it
                await self.journal.commit()
            await self.journal.close()
            await self.database.close()

    async def _build(self, config: Config) -> None:
        saved = await sites.load(self.database)
        ids = itertools.count(await sites.last_session_id(self.database) + 1)
        for each in config.sites:
            site = Site(each, ids.__next__, saved)
            self.runners[site.id] = Runner(site, self.journal, self.clock)
            self.chargers |= site.chargers
            self.journal.sources.append(site.changes)
        self._end_orphans(saved)

    def _end_orphans(self, saved: Saved) -> None:
        """No stop can come from a charger that has left the site file."""
        ended = Changes()
        for charger in saved.sessions.keys() - self.chargers.keys():
            for session in saved.sessions[charger]:
                session.ended_at, session.stop_reason = self.clock.now(), "Removed"
                session.inferred = True
                ended.touch(session)
        self.journal.sources.append(ended)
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
        known, link = self.chargers[charger], Link(charger, socket, version, self.clock)
        runner, setups = self.runner_of(known), self._setups[charger]
        await Conversation(runner, known, link, self.doors, self.database, setups).run()

    def live(self, stored: Session) -> Session:
        """The session as it is now, which is ahead of the store while it runs."""
        charger = self.chargers.get(stored.charger)
        session = charger.sessions.get(stored.transaction) if charger else None
        return session if session and session.id == stored.id else stored

    async def set_request(self, session: Session, request: Request | None) -> None:
        """Raises StoreError, and changes nothing, if it cannot be stored."""
        runner, before = self.runner_of(self.chargers[session.charger]), session.request
        runner.site.set_request(session, request, self.clock.now())
        try:
            await self.journal.commit()
        except StoreError:
            if session.request is request:
                runner.site.set_request(session, before, self.clock.now())
            raise
        finally:
            runner.changed()
