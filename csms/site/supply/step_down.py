"""Keeping a limit that falls, with no server: grants above a safe share carry their own end."""

from math import floor, inf

import numpy as np

from csms.site.grants.grants import Grants
from csms.site.grants.parts import Step
from csms.site.grants.trouble import takes_no_limit
from csms.site.layout.wiring import ALL_TERMINALS, Feed, Wiring
from csms.site.supply.supply import Supply
from scheduler.limits import SLACK

AHEAD_S = 10  # of a scheduled drop, so that cars have followed by then
RENEW_SHARE = 0.2  # a lease is renewed when this much of it is left
RENEW_SCHEDULED_S = 60


class StepDowns:
    """The step that each connector's next profile should carry, at one moment.

    The safe share is what every connector can have at once under the lowest limit there can be,
    beside those that take no limit.
    """

    def __init__(
        self, supply: Supply, wiring: Wiring, connectors: list[Grants], now: float
    ) -> None:
        self._supply, self._now = supply, now
        lowest = supply.meters.lowest
        outlets = [(each.outlet, takes_no_limit(each)) for each in connectors]
        fallbacks = wiring.load(
            (each.feed, each.on_all(each.station.config.max_a if is_free else each.fallback_a))
            for each, is_free in outlets
        )
        weights = wiring.load((each.feed, each.on_all(not is_free)) for each, is_free in outlets)
        self._above_fallback_a = np.maximum(lowest - fallbacks, 0) / np.maximum(weights, SLACK)
        self._moves = lowest < wiring.rating
        self._by_feed: dict[Feed, tuple[float, float, float]] = {}

    def of(self, grants: Grants) -> Step | None:
        outlet = grants.outlet
        if outlet.feed not in self._by_feed:
            self._by_feed[outlet.feed] = self._for_feed(grants)
        at, above_fallback_a, renew_s = self._by_feed[outlet.feed]
        if at == inf or grants.station.quirks.single_period:
            return None
        safe_a = floor(min(outlet.fallback_a + above_fallback_a + SLACK, outlet.max_a))
        return Step(at, safe_a if safe_a >= grants.min_a else outlet.fallback_a, renew_s)

    def _for_feed(self, grants: Grants) -> tuple[float, float, float]:
        rows = [row for row, _ in grants.feed.columns[ALL_TERMINALS]]
        meters = self._supply.meters.over(grants.station.config.circuit)
        lease_s = min((meter.lease_s for meter in meters), default=inf)
        drop_at = self._supply.next_drop_at(rows, self._now) - AHEAD_S
        share_a = min(
            (self._above_fallback_a[row] for row in rows if self._moves[row]), default=inf
        )
        renew_s = RENEW_SHARE * lease_s if meters else RENEW_SCHEDULED_S
        return min(drop_at, floor(self._now) + lease_s), float(share_a), renew_s
