"""Keeps a site's forecast fresh enough, and its arithmetic off the event loop."""

import asyncio

from csms.clock import Clock
from csms.site.connector import Connector
from csms.site.sharing.allocation import Allocation
from csms.site.sharing.forecast import Forecast
from csms.site.sharing.reasons import HOLDING_ON
from csms.site.site import Site
from csms.site.status.bottlenecks import Bottleneck, bottlenecks

FRESH_S = 60
BOTTLENECKS_FRESH_S = 10


class Forecaster:
    def __init__(self, site: Site, clock: Clock) -> None:
        self._site, self._clock = site, clock
        self._turn = asyncio.Lock()
        self._forecast = Forecast(made_at=-FRESH_S)
        self._basis: dict[Connector, object] = {}
        self._wiring: object = None
        self._bottlenecks: tuple[object, dict[Allocation, Bottleneck]] = (None, {})

    def _limits(self) -> object:
        site = self._site
        caps = [(cap, cap.until) for cap in site.supply.caps.values()]
        return site.wiring, site.memory.habits, caps, site.money.market

    async def forecast(self, asking: Connector | None = None) -> Forecast:
        """It is made anew at once if something has changed for the connector that is `asking`."""
        async with self._turn:
            now = self._clock.now()
            changed = asking is not None and self._basis.get(asking) != _basis(asking)
            rewired = self._wiring != self._limits()
            # By the wall clock, since a step in it makes the forecast's times wrong.
            is_fresh = 0 <= now - self._forecast.made_at < FRESH_S
            if changed or rewired or not is_fresh:
                self._basis = {each: _basis(each) for each in self._site.connectors}
                self._wiring = self._limits()
                self._forecast = await asyncio.to_thread(self._site.scene(now).run)
            return self._forecast

    def bottlenecks(self) -> dict[Allocation, Bottleneck]:
        """Worked out once for all who look at the same plan."""
        plan = [(each.reason, each.planned_a) for each in self._site.connectors]
        basis = (self._clock.steady() // BOTTLENECKS_FRESH_S, plan, self._limits())
        if basis != self._bottlenecks[0]:
            self._bottlenecks = basis, bottlenecks(self._site, self._clock.now())
        return self._bottlenecks[1]


def _basis(connector: Connector) -> object:
    session, car = connector.session, connector.car
    if session is None or car is None:
        return connector.pending, connector.online
    return (
        session.id,
        session.request,
        session.boosted,
        session.hurried,
        car.top_a,
        connector.terminals,
        car.idle_at,
        connector.reason in HOLDING_ON,
        session.refused,
        connector.is_blocked,
        connector.planned_a > 0,
    )
