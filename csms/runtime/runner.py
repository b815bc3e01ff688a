"""One task per site, which plans and sends.

Events are applied by plain calls from the same event loop, and none of them waits. So a site
needs no locks, and a cut never queues behind a disk or a slow charger.
"""

import asyncio
import logging
from math import inf

from csms.clock import Clock, Timer
from csms.protocol.link import Link
from csms.site.alerts import Alert, Kind, alerts
from csms.site.commands import Answer
from csms.site.delivery import Order
from csms.site.site import Site
from csms.store.database import StoreError
from csms.store.journal import Journal

log = logging.getLogger(__name__)

AFTER_A_FAULT_S = 1
ALERTS_AFTER_S = 15  # a cause that passes sooner, like a charger's reconnect, is not worth a line


class Runner:
    def __init__(self, site: Site, journal: Journal, clock: Clock) -> None:
        self.site, self.journal, self.clock = site, journal, clock
        self.links: dict[str, Link] = {}
        self._wake = asyncio.Event()
        self._timer: Timer | None = None
        self._timer_at = inf
        self._sending: set[asyncio.Task[None]] = set()
        self._standing: dict[tuple[Kind, str], Alert] = {}
        self._alerts_timer: Timer | None = None

    def changed(self) -> None:
        """Call after every change to the site."""
        if self.site.changes:
            self.journal.commit_later()
        if self.site.due_at < self._timer_at:
            if self._timer is not None:
                self._timer.cancel()
            self._timer_at = self.site.due_at
            self._timer = self.clock.call_at(self._timer_at, self._wake.set)

    async def run(self) -> None:
        try:
            while True:
                self.changed()
                await self._wake.wait()
                self._wake.clear()
                try:
                    self._step()
                except Exception:  # what chargers hold stays safe, and cuts must go on being tried
                    log.exception("planning failed in site %s", self.site.id)
                    await self.clock.sleep(AFTER_A_FAULT_S)
                self._timer_at = inf
        finally:
            for timer in filter(None, (self._timer, self._alerts_timer)):
                timer.cancel()
            self._timer_at = -inf
            for task in self._sending:
                task.cancel()
            await asyncio.gather(*self._sending, return_exceptions=True)

    def _step(self) -> None:
        for order in self.site.step(self.clock.now()):
            task = asyncio.create_task(self._send(order))
            self._sending.add(task)
            task.add_done_callback(self._sending.discard)
        if self._alerts_timer is None:
            self._alerts_timer = self.clock.call_later(ALERTS_AFTER_S, self._announce_alerts)

    async def _send(self, order: Order) -> None:
        answer = Answer.UNKNOWN
        try:
            if order.raises:
                await self.journal.commit()
            link = self.links.get(order.charger.id)
            ready = link is not None and order.charger.online
            answer = await link.command(order.command) if link and ready else Answer.NOT_SENT
        except StoreError:
            answer = Answer.NOT_SENT
        except Exception:
            log.exception("sending %s to %s failed", order.command, order.charger.id)
        log.debug("%s to %s: %s", order.command, order.charger.id, answer.name)
        self.site.record(order, answer, self.clock.now())
        self.changed()

    def _announce_alerts(self) -> None:
        self._alerts_timer = None
        standing = {(each.kind, each.subject): each for each in alerts(self.site, self.clock.now())}
        for key, alert in standing.items():
            if key not in self._standing:
                log.warning("%s", alert.text)
        self._standing = standing
