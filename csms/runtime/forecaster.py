"""Keeps a site's forecast fresh enough, and its arithmetic off the event loop."""

import asyncio

from csms.clock import Clock
from csms.site.connector import Connector
from csms.site.sharing.forecast import Forecast, Scene
from csms.site.sharing.reasons import HOLDING_ON
from csms.site.sharing.standing import Standing
from csms.site.site import Site
from csms.site.status.holds import Hold, holds

FRESH_S = 60
HOLDS_FRESH_S = 10


class Forecaster:
    def __init__(self, site: Site, clock: Clock) -> None:
        self._site, self._clock = site, clock
        self._turn = asyncio.Lock()
        self._forecast = Forecast(made_at=-FRESH_S)
        self._basis: dict[Connector, object] = {}
        self._wiring: object = None
        self._holds: tuple[object, dict[Standing, Hold]] = (None, {})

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
            if changed or rewired or not 0 <= now - self._forecast.made_at < FRESH_S:
                self._basis = {each: _basis(each) for each in self._site.connectors}
                self._wiring = self._limits()
                self._forecast = await asyncio.to_thread(self._scene(now).run)
            return self._forecast

    def _scene(self, now: float) -> Scene:
        site = self._site
        standings = [each.standing for each in site.connectors]
        saver = site.money.saver_ahead([each.grants for each in standings], site.memory, now)
        outlook = site.supply.outlook(now)
        return Scene(site.config, site.wiring, standings, site.memory, outlook, now, saver)

    def holds(self) -> dict[Standing, Hold]:
        """Worked out once for all who look at the same plan."""
        now = self._clock.now()
        plan = [(each.standing.reason, each.grants.planned_a) for each in self._site.connectors]
        if (basis := (now // HOLDS_FRESH_S, plan, self._limits())) != self._holds[0]:
            self._holds = basis, holds(self._site, now)
        return self._holds[1]


def _basis(connector: Connector) -> object:
    session = connector.session
    if session is None:
        return connector.bay.pending, connector.grants.presence.online
    car, stuck = session.car, connector.standing.reason in HOLDING_ON
    return (
        session.id,
        session.request,
        session.boosted,
        session.hurried,
        car.top_a,
        car.terminals,
        car.idle_at,
        stuck,
        session.refused,
        connector.bay.is_blocked,
        connector.grants.planned_a > 0,
    )
