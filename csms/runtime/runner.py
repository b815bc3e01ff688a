"""One task per site, which plans and sends.

Events are applied by plain calls from the same event loop, and none of them waits. So a site
needs no locks, and a cut never queues behind a disk or a slow charger.
"""

import asyncio
import logging
from collections import Counter
from collections.abc import Callable, Coroutine
from math import inf
from typing import Any

from csms.clock import Clock, Timer
from csms.protocol.link import Link
from csms.runtime.forecaster import Forecaster
from csms.runtime.timelines import Timelines
from csms.site.commands import Answer, Order, Reply
from csms.site.sharing.planner import Draft
from csms.site.site import Site
from csms.site.status.alerts import gathered, of_chargers
from csms.site.status.folding import folded
from csms.site.status.kinds import Alert, Kind
from csms.store.database import StoreError
from csms.store.journal import Journal

log = logging.getLogger(__name__)

AFTER_A_FAULT_S = 1
LARGE = 250  # chargers. Taking their bids is a few milliseconds of work
RAISES_PER_TURN = 50  # one commit can set thousands free
STORE_AGAIN_S = 1
ALERTS_AFTER_S = 5  # a cause that passes sooner, like a charger's reconnect, is not worth a line
ALERTS_EVERY_S = 120  # some causes are that nothing happens


class Runner:
    def __init__(
        self,
        site: Site,
        links: dict[str, Link],
        journal: Journal,
        clock: Clock,
        announce: Callable[[Site, Alert, bool], None],
    ) -> None:
        self.site, self.links, self.journal, self.clock = site, links, journal, clock
        self.answers: Counter[Answer] = Counter()
        self.forecaster = Forecaster(site, clock)
        self.timelines = Timelines()
        self._announce = announce
        self._wake = asyncio.Event()
        self._timer: Timer | None = None
        self._timer_at = self._alerts_at = inf
        self._sending: set[asyncio.Task[None]] = set()
        self._turnstile = asyncio.Semaphore(RAISES_PER_TURN)
        self._unstored: list[Order] = []  # raises that did not go for want of the store
        self._standing: dict[tuple[Kind, str], Alert] = {}
        self._found: set[tuple[Kind, str]] = set()
        self._alerts_timer: Timer | None = None
        self._stop_following = clock.on_step(self._follow_clock)

    def changed(self) -> None:
        """Call after every change to the site."""
        if self.site.changes:
            self.journal.commit_later()
            if self.site.changes.lessons:
                self.journal.commit_soon()
        if self.site.due_at < self._timer_at:
            if self._timer is not None:
                self._timer.cancel()
            self._timer_at = self.site.due_at
            self._timer = self.clock.call_at(self._timer_at, self._wake.set)

    async def save(self) -> None:
        """After a change that someone waits for. Raises StoreError."""
        self.changed()
        await self.journal.commit()

    async def run(self) -> None:
        try:
            while True:
                self.changed()
                await self._wake.wait()
                self._wake.clear()
                try:
                    await self._step()
                except Exception:  # what chargers hold stays safe, and cuts must go on being tried
                    log.exception("planning failed in site %s", self.site.id)
                    await self.clock.sleep(AFTER_A_FAULT_S)
                    self.site.replan_soon(self.clock.now())
                self._timer_at = inf
        finally:
            self._stop_following()
            for timer in filter(None, (self._timer, self._alerts_timer)):
                timer.cancel()
            self._timer_at = self._alerts_at = -inf
            for task in self._sending:
                task.cancel()
            await asyncio.gather(*self._sending, return_exceptions=True)

    async def _step(self) -> None:
        site, clock = self.site, self.clock
        if len(site.chargers) <= LARGE:
            self._send_all(site.step(clock.now()))
        else:
            if draft := site.draft(clock.now(), is_apart=True):
                await self._plan_apart(draft)
            self._send_all(site.deliver(clock.now()))
        self._check_alerts_soon()

    async def _plan_apart(self, draft: Draft) -> None:
        """A large site lets the others run while it plans."""
        allocations = self.site.allocations
        for start in range(0, len(allocations), LARGE):
            draft.take(allocations[start : start + LARGE])
            await asyncio.sleep(0)
        await asyncio.to_thread(draft.solve)
        self.site.adopt(draft, self.clock.now())

    def _follow_clock(self, by_s: float) -> None:
        self.site.step_clock(by_s)
        self._timer_at = self._alerts_at = inf
        self.changed()

    def _send_all(self, orders: list[Order]) -> None:
        for order in orders:
            self._spawn(self._send(order))

    def _spawn(self, job: Coroutine[Any, Any, None]) -> None:
        task = asyncio.create_task(job)
        self._sending.add(task)
        task.add_done_callback(self._sending.discard)

    def _check_alerts_soon(self, within_s: float = ALERTS_AFTER_S) -> None:
        if (at := self.clock.now() + within_s) < self._alerts_at:
            if self._alerts_timer is not None:
                self._alerts_timer.cancel()
            self._alerts_at = at
            self._alerts_timer = self.clock.call_at(at, lambda: self._spawn(self._check_alerts()))

    async def _send(self, order: Order) -> None:
        reply = Reply(Answer.UNKNOWN)
        try:
            if order.raises:
                await self.journal.commit()
                async with self._turnstile:
                    await asyncio.sleep(0)
            link = self.links.get(order.charger)
            ready = link is not None and self.site.is_ready(order)
            reply = await link.command(order.command) if link and ready else Reply(Answer.NOT_SENT)
        except StoreError:
            reply = Reply(Answer.NOT_SENT)
            if not self._unstored:
                self._spawn(self._raise_again_once_stored())
            self._unstored.append(order)
        except Exception:
            log.exception("sending %s to %s failed", order.command, order.charger)
        log.debug("%s to %s: %s", order.command, order.charger, reply.answer.name)
        self.answers[reply.answer] += 1
        self.site.record(order, reply, self.clock.now())
        self.changed()

    async def _raise_again_once_stored(self) -> None:
        """The pause between tries grows to minutes, which is meant for a charger that refuses."""
        while self.journal.failure is not None:
            await self.clock.sleep(STORE_AGAIN_S)
        orders, self._unstored = self._unstored, []
        self.site.try_again(orders, self.clock.now())
        self.changed()

    async def _check_alerts(self) -> None:
        self._alerts_at, site, parts = inf, self.site, []
        chargers, wiring = list(site.chargers.values()), site.wiring
        try:
            for start in range(0, len(chargers), LARGE):
                parts.append(of_chargers(site, chargers[start : start + LARGE], self.clock.now()))
                await asyncio.sleep(0)
                if site.wiring is not wiring:
                    return  # its first plan brings another check
            self._announce_alerts(gathered(site, parts, self.clock.now()))
        except Exception:
            log.exception("checking for alerts failed in site %s", self.site.id)

    def _announce_alerts(self, all_found: list[Alert]) -> None:
        found = {(each.kind, each.subject): each for each in all_found}
        # An alert is announced when two checks in a row find it.
        standing = {key: alert for key, alert in found.items() if key in self._found}
        self._found = set(found)
        if len(standing) < len(found):
            self._check_alerts_soon()
        elif any(charger.sessions for charger in self.site.chargers.values()):
            self._check_alerts_soon(ALERTS_EVERY_S)
        raised = [alert for key, alert in standing.items() if key not in self._standing]
        for alert in folded(raised, self.site):
            log.warning("%s", alert.text, extra={"site": self.site.id, "alert": alert.kind})
        for alert in raised:
            self._announce(self.site, alert, True)
        for key, alert in self._standing.items():
            if key not in standing:
                self._announce(self.site, alert, False)
        self._standing = standing
