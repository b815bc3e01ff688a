"""What a long-running server does on the side: samples, frames, tag lists, and forgetting."""

import asyncio
import logging
from contextlib import suppress
from math import inf

from csms.protocol.link import CallError, NoReplyError, NotConnectedError
from csms.runtime import calls
from csms.runtime.central import Central
from csms.site.charger import Charger
from csms.site.status.loads import loads
from csms.store import records
from csms.store.database import StoreError

log = logging.getLogger(__name__)

ROUND_S = 60
PRUNE_S = 3600
LIST_RETRY_S = 900
DEFAULT_KEEP_DAYS = 30


class Housekeeping:
    def __init__(self, central: Central, keep_days: float = DEFAULT_KEEP_DAYS) -> None:
        self._central, self._clock, self._keep_s = central, central.clock, keep_days * 86400
        self._pruned_at = -inf  # by the steady time, as are the tries of lists
        self._list_tried: dict[str, tuple[str, float]] = {}

    async def run(self) -> None:
        while True:
            try:
                await self._round(self._clock.now())
            except StoreError as error:
                log.debug("housekeeping waits for the database: %s", error)
            await self._clock.sleep(ROUND_S)

    async def _round(self, now: float) -> None:
        central, samples = self._central, []
        for runner in list(central.runners.values()):
            site = runner.site
            samples += [(site.id, each) for each in loads(site, now)]
            runner.timelines.look(site, now)
            site.count_under_caps(now)
            runner.changed()
            await asyncio.sleep(0)
        await records.add_samples(central.database, now, samples)
        await self._save_frames()
        steady = self._clock.steady()
        if steady >= self._pruned_at + PRUNE_S:
            await records.prune(central.database, before=now - self._keep_s, now=now)
            self._pruned_at = steady
        if keeping := [each for each in central.chargers.values() if each.local_list]:
            self._update_lists(keeping, calls.listed_tags(central)[1], steady)

    async def _save_frames(self) -> None:
        rows: list[records.Frame] = []
        for charger, trail in list(self._central.trails.items()):
            entries = trail.take_unsaved()
            rows += [records.Frame(charger, each.at, each.direction, each.text) for each in entries]
            if len(rows) >= records.BATCH:  # so that no start waits long for the disk
                await records.add_frames(self._central.database, rows)
                rows = []
        await records.add_frames(self._central.database, rows)

    def _update_lists(self, chargers: list[Charger], digest: str, steady: float) -> None:
        for charger in chargers:
            tried, at = self._list_tried.get(charger.id, ("", 0))
            due = tried != digest or steady >= at + LIST_RETRY_S
            is_ours = charger.id not in self._central.upstreams.relays
            if charger.online and charger.local_list != digest and due and is_ours:
                self._list_tried[charger.id] = (digest, steady)
                self._central.spawn(self._send_list(charger))

    async def _send_list(self, charger: Charger) -> None:
        with suppress(CallError, NoReplyError, NotConnectedError, StoreError):
            await calls.send_local_list(self._central, charger)
