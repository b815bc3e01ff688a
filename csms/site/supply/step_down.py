"""Keeping a limit that falls, with no server: grants above a safe share carry their own end."""

from collections.abc import Callable, Iterable
from functools import cache
from math import floor, inf

import numpy as np

from csms.site.layout.wiring import ALL_TERMINALS, Feed, Wiring
from csms.site.outlets.outlet import Outlet
from csms.site.steering.channel import Step
from csms.site.supply.supply import Supply
from scheduler.limits import SLACK

AHEAD_S = 10  # of a scheduled drop, so that cars have followed by then
RENEW_SHARE = 0.2  # a lease is renewed when this much of it is left
RENEW_SCHEDULED_S = 60


class StepDowns:
    """The step that each outlet's next profile should carry.

    The safe share is what every outlet can have at once under the lowest limit there can be,
    beside those that take no limit.
    """

    def __init__(
        self, supply: Supply, wiring: Wiring, outlets: Iterable[tuple[Outlet, bool]]
    ) -> None:
        """Each outlet comes with whether it takes no limit."""
        self._supply, lowest = supply, supply.meters.lowest
        evses = [(each.evse, is_free) for each, is_free in outlets]
        fallbacks = wiring.load(
            (each.feed, each.on_all(each.station.config.max_a if is_free else each.fallback_a))
            for each, is_free in evses
        )
        weights = wiring.load((each.feed, each.on_all(not is_free)) for each, is_free in evses)
        above_a = np.maximum(lowest - fallbacks, 0) / np.maximum(weights, SLACK)
        self.above_fallback_a: list[float] = np.where(lowest < wiring.rating, above_a, inf).tolist()

    def at(self, now: float) -> Callable[[Outlet], Step | None]:
        @cache
        def for_feed(feed: Feed, circuit: str) -> tuple[float, float, float]:
            rows = [row for row, _ in feed.columns[ALL_TERMINALS]]
            meters = self._supply.meters.over(circuit)
            lease_s = min((meter.lease_s for meter in meters), default=inf)
            drop_at = self._supply.next_drop_at(rows, now) - AHEAD_S
            share_a = min(self.above_fallback_a[row] for row in rows)
            renew_s = RENEW_SHARE * lease_s if meters else RENEW_SCHEDULED_S
            return min(drop_at, floor(now) + lease_s), share_a, renew_s

        def step_of(outlet: Outlet) -> Step | None:
            evse = outlet.evse
            at, above_fallback_a, renew_s = for_feed(evse.feed, evse.station.config.circuit)
            if at == inf or evse.station.quirks.single_period:
                return None
            safe_a = floor(min(evse.fallback_a + above_fallback_a + SLACK, evse.max_a))
            return Step(at, safe_a if safe_a >= outlet.min_a else evse.fallback_a, renew_s)

        return step_of
