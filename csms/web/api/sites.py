from math import isfinite

from fastapi import APIRouter
from pydantic import BaseModel, Field

from csms.site import ledger
from csms.site.alerts import Alert, alerts
from csms.site.config import LINES
from csms.site.site import Site
from csms.site.wiring import POWER, Row
from csms.web.api.common import Page, PageSize, TheCentral, TheSite, page_of

router = APIRouter(tags=["Sites"])


class CircuitView(BaseModel):
    id: str
    parent: str | None
    limit_a: float | None
    limit_kw: float | None
    exposure_a: list[float] = Field(description="The most that chargers could draw, L1 to L3")
    exposure_kw: float
    current_a: list[float] = Field(description="What chargers last reported, L1 to L3")
    power_kw: float


class SiteView(BaseModel):
    id: str
    timezone: str
    circuits: list[CircuitView]
    alerts: list[Alert]


def view(site: Site, now: float) -> SiteView:
    wiring, connectors = site.wiring, site.connectors
    limits, exposure = site.limits(now), ledger.exposure(wiring, connectors, now)
    drawn = wiring.load((each.feed, each.draw.least_a) for each in connectors if each.draw)
    circuits = []
    for circuit in site.config.circuits:
        lines = [wiring.index[Row(circuit.id, line)] for line in LINES]
        power = wiring.index[Row(circuit.id, POWER)]
        circuits.append(
            CircuitView(
                id=circuit.id,
                parent=circuit.parent,
                limit_a=limits[lines[0]] if isfinite(limits[lines[0]]) else None,
                limit_kw=limits[power] if isfinite(limits[power]) else None,
                exposure_a=exposure[lines].round(1).tolist(),
                exposure_kw=round(exposure[power], 2),
                current_a=drawn[lines].round(1).tolist(),
                power_kw=round(drawn[power], 2),
            )
        )
    return SiteView(
        id=site.id, timezone=site.config.timezone, circuits=circuits, alerts=alerts(site, now)
    )


@router.get("/sites")
async def list_sites(
    central: TheCentral, limit: PageSize = 100, cursor: str = ""
) -> Page[SiteView]:
    page = page_of(central.runners, str, cursor, limit)
    now = central.clock.now()
    return Page(items=[view(central.runners[id].site, now) for id in page.items], next=page.next)


@router.get("/sites/{site}", summary="A site's circuits, their load, and its alerts")
async def get_site(central: TheCentral, found: TheSite) -> SiteView:
    return view(found, central.clock.now())
