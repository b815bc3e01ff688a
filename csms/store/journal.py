"""Group commit: many callers wait for one write, which holds all that has changed until then."""

import asyncio
import logging
from functools import partial

from csms.clock import Clock, Timer
from csms.site.changes import Changes
from csms.site.transactions.session import Session
from csms.store import sites
from csms.store.database import Database, Step, StoreError
from csms.store.pending import PendingRows

log = logging.getLogger(__name__)


class Journal:
    def __init__(self, database: Database, clock: Clock, lazy_s: float, *guards: Step) -> None:
        self.sources: list[Changes] = []
        self.rows = PendingRows()
        self.failure: str | None = None  # why the last write failed, if it did
        self._database, self._clock, self._lazy_s = database, clock, lazy_s
        self._guards, self._abandoned = guards, False
        self._next: asyncio.Future[None] | None = None
        self._writer: asyncio.Task[None] | None = None
        self._timer: Timer | None = None
        self._writing = Changes()

    def unsaved(self) -> list[Session]:
        """The sessions that the store does not have as they now are."""
        return [each for changes in (self._writing, *self.sources) for each in changes.sessions]

    async def commit(self) -> None:
        """Returns once every change made so far is on disk. Raises StoreError if it is not."""
        await asyncio.shield(self._start())

    def commit_later(self) -> None:
        """For changes that no acknowledgement waits for, such as meter readings."""
        if self._timer is None and not self._abandoned:
            self._timer = self._clock.call_later(self._lazy_s, self._start)

    def commit_soon(self) -> None:
        """For changes that nobody waits for, but which a crash must not take."""
        if self.failure is None and not self._abandoned:
            self._start()

    def abandon(self) -> None:
        """Start no more writes. Whoever waits for one gets an error."""
        self._abandoned = True
        self._cancel_timer()

    async def close(self) -> None:
        self.abandon()
        if self._writer is not None:
            await self._writer

    def _cancel_timer(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
            self._timer = None

    def _start(self) -> "asyncio.Future[None]":
        self._cancel_timer()
        if self._next is None:
            self._next = asyncio.get_running_loop().create_future()
        if self._writer is None or self._writer.done():
            self._writer = asyncio.create_task(self._write())
        return self._next

    async def _write(self) -> None:
        while (waiting := self._next) is not None:
            self._next = None
            taken = [(source, source.take()) for source in self.sources if source]
            everything = self._writing = Changes()
            rows = self.rows.take()
            for _, changes in taken:
                everything.add(changes)
            try:
                if self._abandoned:
                    raise StoreError("these sites are no longer run here")
                if everything or rows:
                    others = partial(rows.write, self._database)
                    await sites.save(self._database, everything, *self._guards, others)
            except Exception as error:
                for source, changes in taken:
                    source.add(changes)
                self.rows.put_back(rows)
                self._fail(error, waiting)
            else:
                if self.failure is not None:
                    log.warning("the database can be written again")
                self.failure = None
                waiting.set_result(None)
            self._writing = Changes()

    def _fail(self, error: Exception, waiting: "asyncio.Future[None]") -> None:
        if self.failure is None and not self._abandoned:
            unexpected = not isinstance(error, StoreError)
            log.error("cannot store, so nothing is raised: %s", error, exc_info=unexpected)
        self.failure = str(error)
        waiting.set_exception(StoreError(self.failure))
        waiting.exception()  # a lazy commit has no caller to see it
        self.commit_later()
