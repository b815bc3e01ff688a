import asyncio
from datetime import date, time, timedelta
from functools import partial
from typing import Annotated, Any, Literal
from urllib.parse import quote, urlencode
from zoneinfo import ZoneInfo

import segno
from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import RedirectResponse
from pydantic import BaseModel, Field, model_validator

from csms.protocol.fields import written
from csms.runtime.central import Central
from csms.runtime.runner import Runner
from csms.site.connector import Connector
from csms.site.layout.config import CircuitConfig
from csms.site.layout.days import moments
from csms.site.sharing.forecast import Forecast
from csms.site.site import Site
from csms.site.status.alerts import alerts
from csms.site.status.bottlenecks import unheard_since_restore
from csms.site.status.folding import folded
from csms.site.status.loads import loads
from csms.store import driver_links, history, records
from csms.web import roles
from csms.web.api import (
    chargers,
    operators,
    passwords,
    refused_tags,
    reports,
    sessions,
    setup,
    tags,
    tokens,
    upstream,
)
from csms.web.api import sites as sites_api
from csms.web.api.common import Cursor, Text, TheCentral, TheCharger, TheSite
from csms.web.bays import look_at
from csms.web.console import chart, stays
from csms.web.logins import csrf_token
from csms.web.pages import is_live, language_on_paper, page, public_url

router = APIRouter(include_in_schema=False)

ROWS = 50
MOST_ENERGY_ROWS = 500


def show(request: Request, name: str, **values: Any) -> Response:
    central: Central = request.app.state.central
    common = {
        "csrf": csrf_token(request),
        "operator": request.scope["operator"],
        "role": request.scope["role"],
        "may": partial(roles.allows, request.scope["role"]),
        "sites": central.config.sites,
        "zone": reports.zone_of(central, None),
    }
    return page(request, f"console/{name}.html", **common | values)


@router.get("/")
async def home() -> Response:
    return RedirectResponse("/console", 303)


@router.get("/console")
async def show_sites(central: TheCentral, request: Request) -> Response:
    if len(sites := central.config.sites) == 1:
        return RedirectResponse(f"/console/sites/{quote(sites[0].id, safe='')}", 303)
    views = (await sites_api.list_sites(central, request, 1000)).items
    return show(request, "sites", views=views, steps_left=await _steps_left(central, request))


@router.get("/console/sites/{site}")
async def show_site(
    central: TheCentral,
    request: Request,
    found: TheSite,
    circuit: str = "",
    unit: str = "",
    all: bool = False,
) -> Response:
    forecast = await central.runners[found.id].forecaster.forecast()
    circuits = found.config.circuits
    charted = (
        next((c for c in circuits if c.id == circuit), None)
        or found.wiring.path(circuits[0].id)[-1]
    )
    drawing = await _chart(central, found, charted, forecast, unit)
    now = central.clock.now()
    bays = {each.connector: each for each in await look_at(central, found)}
    cars = [each for each in found.connectors if each.session]
    cars.sort(key=lambda car: (not bays[car].is_at_risk, (h := car.laxity_h) is None, h or 0))
    return show(
        request,
        "site",
        steps_left=await _steps_left(central, request),
        site=found,
        zone=ZoneInfo(found.config.timezone),
        loads=loads(found, now),
        alerts=folded(alerts(found, now), found),
        cars=cars,
        shown=len(cars) if all else ROWS,
        bays=bays,
        by_charger={
            id: [bays[each] for each in charger.connectors.values()]
            for id, charger in found.chargers.items()
        },
        upstreams=upstream.views(central, found.chargers),
        unheard=unheard_since_restore(found),
        stores=central.trouble is None,
        with_building=[each.id for each in circuits if found.supply.meters.has_building(each.id)],
        charted=charted,
        chart=drawing,
        price=chart.price_line(found.money.prices(now - chart.BACK_S, now + chart.AHEAD_S), now),
        stays=await _stays(request, central.runners[found.id], cars[:ROWS], forecast),
    )


async def _stays(
    request: Request, runner: Runner, cars: list[Connector], forecast: Forecast
) -> stays.Drawing:
    now, compared = runner.clock.now(), None
    own = stays.stays_of(runner, cars, forecast, now)
    if other := request.app.state.settings.equal_sharing:
        foreseen = await other.forecaster.forecast()
        compared = stays.stays_of(other, other.site.connectors, foreseen, now)
    return stays.draw(own, compared, now, ZoneInfo(runner.site.config.timezone))


async def _steps_left(central: Central, request: Request) -> bool:
    """Only when a page is opened: it is too much work for every live look."""
    if is_live(request) or not roles.allows(request.scope["role"], "GET /setup"):
        return False
    steps = (await setup.list_setup_steps(central, request)).items
    return any(each.needed and not each.done for each in steps)


async def _chart(
    central: Central, site: Site, circuit: CircuitConfig, forecast: Forecast, unit: str
) -> chart.Chart:
    now, index = central.clock.now(), site.config.circuits.index(circuit)
    unit = unit if unit in ("A", "kW") else "A" if circuit.limit_a else "kW"
    rows = slice(0, 3) if unit == "A" else slice(3, 4)
    building = max(site.wiring.by_circuit(site.supply.other_load())[index][rows])
    ahead = [(at, max(site.wiring.by_circuit(load)[index][rows])) for at, load in forecast.loads]
    rated = [(at, row) for at, row in site.supply.rated(now) if at < now + chart.AHEAD_S]
    limits = [(at, max(site.wiring.by_circuit(row)[index][rows])) for at, row in rated]
    samples = await records.samples_of(
        central.database, site.id, circuit.id, now - chart.BACK_S, now
    )
    return chart.draw(samples, building, ahead, limits, unit, now, ZoneInfo(site.config.timezone))


@router.get("/console/sites/{site}/labels")
async def show_labels(
    central: TheCentral, request: Request, found: TheSite, charger: str = ""
) -> Response:
    connectors = [each for each in found.connectors if charger in ("", each.station.id)]
    codes = await driver_links.codes(
        central.database, [(c.station.id, c.number) for c in connectors]
    )
    urls = [public_url(request, codes[each.station.id, each.number]) for each in connectors]

    def images() -> list[str]:
        # A fixed mask is several times quicker than trying all eight, and scans as well.
        return [segno.make_qr(url, error="m", mask=2).png_data_uri(border=4) for url in urls]

    labels = list(zip(connectors, urls, await asyncio.to_thread(images), strict=True))
    on_paper = language_on_paper(request, found.config)
    return show(request, "labels", site=found, labels=labels, on_paper=on_paper)


@router.get("/console/chargers/{id}")
async def show_charger(central: TheCentral, request: Request, charger: TheCharger) -> Response:
    site, connectors = central.runner_of(charger).site, list(charger.connectors.values())
    bays = [bay for each in connectors for bay in await look_at(central, site, each)]
    return show(
        request,
        "charger",
        charger=charger,
        upstream=next(iter(upstream.views(central, [charger.id])), None),
        has_routine=central.access.routine,
        bays={each.connector: each for each in bays},
        view=chargers.view(central, charger),
        zone=ZoneInfo(charger.site.timezone),
        frames=(await chargers.list_frames(central, charger, 30)).items,
        links=await driver_links.codes(
            central.database, [(charger.id, n) for n in charger.connectors]
        ),
    )


class Search(BaseModel):
    """The filter form. Its dates are the site's own, and both count."""

    site: Text | None = None
    charger: Text | None = None
    tag: Text | None = None
    state: Literal["active", "ended"] | None = None
    first: date | None = Field(default=None, ge=date(1971, 1, 1), le=date(2099, 1, 1))
    last: date | None = Field(default=None, ge=date(1971, 1, 1), le=date(2099, 1, 1))
    period: reports.Period = "month"
    cursor: int | None = Field(default=None, ge=0, le=2**63 - 1)

    @model_validator(mode="before")
    @classmethod
    def _without_blanks(cls, fields: dict[str, Any]) -> dict[str, Any]:
        return {name: value for name, value in fields.items() if value != ""}

    def filter(self, central: Central, zone: ZoneInfo) -> history.Filter:
        named = (
            id
            for id, (site, each) in central.listed.items()
            if each.label == self.charger and self.site in (None, site)
        )
        charger = self.charger if self.charger in central.listed else next(named, self.charger)
        since = moments(self.first, time(), zone)[0] if self.first else None
        until = moments(self.last + timedelta(1), time(), zone)[0] if self.last else None
        return history.Filter(self.site, charger, self.tag, self.state, since, until)


@router.get("/console/sessions")
async def show_sessions(
    central: TheCentral, request: Request, search: Annotated[Search, Query()]
) -> Response:
    zone = reports.zone_of(central, search.site)
    which = search.filter(central, zone)
    found = await sessions.list_sessions(
        central, sessions.tag_filter(central, which), ROWS, search.cursor
    )
    query = {
        name: written(value) if isinstance(value, float) else value
        for name, value in vars(which).items()
        if value not in (None, ())
    }
    return show(request, "sessions", zone=zone, search=search, found=found, query=urlencode(query))


@router.get("/console/energy")
async def show_energy(
    central: TheCentral, request: Request, search: Annotated[Search, Query()]
) -> Response:
    which = sessions.tag_filter(
        central, search.filter(central, reports.zone_of(central, search.site))
    )
    rows = (await reports.energy(central, which, search.period)).items
    return show(request, "energy", search=search, rows=rows, shown=MOST_ENERGY_ROWS)


@router.get("/console/tags")
async def show_tags(
    central: TheCentral, request: Request, search: str = "", cursor: str = ""
) -> Response:
    found = await tags.list_tags(central, search, ROWS, cursor)
    refused = (await refused_tags.list_refused_tags(central)).items
    accounts = sorted({each.account for each in central.access.tags.values() if each.account})
    return show(request, "tags", search=search, found=found, refused=refused, accounts=accounts)


@router.get("/console/setup")
async def show_setup(central: TheCentral, request: Request) -> Response:
    strangers = (await chargers.list_unknown_chargers(central, request)).items
    refusals = (await chargers.list_refusals(central, request)).items
    return show(
        request,
        "setup",
        strangers=strangers,
        refusals=refusals,
        steps=(await setup.list_setup_steps(central, request)).items,
        operators=(await operators.list_operators(central)).roles,
        tokens=(await tokens.list_tokens(central)).items,
        chargers_url=passwords.chargers_url(request),
    )


@router.get("/console/audit")
async def show_audit(central: TheCentral, request: Request, cursor: Cursor = None) -> Response:
    return show(
        request, "audit", found=await operators.list_actions(central, request, ROWS, cursor)
    )
