from datetime import datetime
from typing import Annotated

from fastapi import APIRouter, HTTPException, Query, Request
from pydantic import BaseModel, Field

from csms import sitefile
from csms.site.site import Site
from csms.site.status.alerts import alerts
from csms.site.status.kinds import Alert
from csms.site.status.loads import Load, loads
from csms.store import records
from csms.web.api.common import (
    Named,
    Page,
    PageSize,
    TheCentral,
    TheCircuit,
    TheSite,
    Time,
    ask_other_nodes,
    moment,
    page_of,
    seconds,
    with_other_nodes,
)

router = APIRouter(tags=["Sites"])


class SiteView(Named):
    timezone: str = Field(description="Its time zone, such as Europe/Oslo")
    circuits: list[Load] = Field(description="Each circuit's load beside its limit")
    alerts: list[Alert] = Field(description="What is wrong at present")


class PromiseView(BaseModel):
    charger: str = Field(description="The id of the charger")
    connector: int = Field(description="The outlet, counted from 1")
    ready_at: datetime | None = Field(description="Null if it will not be ready by its departure")
    energy_kwh: float = Field(
        description="What the session is expected to have had by then, or by its departure"
    )


class Step(BaseModel):
    at: datetime | None = Field(description="When this load begins")
    current_a: dict[str, list[float]] = Field(description="By circuit id, on L1, L2 and L3")
    power_kw: dict[str, float] = Field(description="By circuit id, in all")


class ForecastView(BaseModel):
    promises: list[PromiseView] = Field(description="What each car with a departure can expect")
    steps: list[Step] = Field(description="The cars' load on each circuit, from then on")


class SampleView(BaseModel):
    """Currents are those of the busiest line."""

    at: datetime = Field(description="When it was taken")
    limit_a: float | None = Field(description="The limit on each line, if there was one")
    limit_kw: float | None = Field(description="The limit on the total, if there was one")
    cars_a: float = Field(description="What the chargers reported on the busiest line")
    cars_kw: float = Field(description="What the chargers reported in all")
    building_a: float | None = Field(description="What else the circuit carried on that line")
    building_kw: float | None = Field(description="What else the circuit carried in all")


def view(site: Site, now: float) -> SiteView:
    zone = site.config.timezone
    return SiteView(id=site.id, timezone=zone, circuits=loads(site, now), alerts=alerts(site, now))


@router.get("/sites")
async def list_sites(
    central: TheCentral, request: Request, limit: PageSize = 100, cursor: str = ""
) -> Page[SiteView]:
    page = page_of(central.runners, str, cursor, limit)
    now = central.clock.now()
    own = Page[SiteView](
        items=[view(central.runners[id].site, now) for id in page.items], next=page.next
    )
    return await with_other_nodes(request, "/sites", own, SiteView, limit)


@router.get("/sites/{site}", summary="A site's circuits, their load, and its alerts")
async def get_site(central: TheCentral, found: TheSite) -> SiteView:
    return view(found, central.clock.now())


@router.get(
    "/sites/{site}/forecast", summary="A forward run of the policy, with the cars that usually come"
)
async def get_forecast(central: TheCentral, found: TheSite) -> ForecastView:
    forecast = await central.runners[found.id].forecaster.forecast()
    ids, steps = [circuit.id for circuit in found.config.circuits], []
    for at, load in forecast.loads:
        rows = dict(zip(ids, found.wiring.by_circuit(load.round(2)), strict=False))
        amps, kw = (
            {id: row[:3] for id, row in rows.items()},
            {id: row[3] for id, row in rows.items()},
        )
        steps.append(Step(at=moment(at), current_a=amps, power_kw=kw))
    promises = [
        PromiseView(
            charger=each.station.id,
            connector=each.number,
            ready_at=moment(promise.ready_at),
            energy_kwh=round(promise.energy_wh / 1000, 2),
        )
        for each in found.connectors
        if (promise := forecast.promises.get(each.allocation))
    ]
    return ForecastView(promises=promises, steps=steps)


@router.get("/sites/{site}/circuits/{id}/samples", summary="A day of load, minute by minute")
async def list_samples(
    central: TheCentral,
    found: TheSite,
    circuit: TheCircuit,
    until: Annotated[
        Time | None, Query(description="The end of that day. If left out, now")
    ] = None,
) -> Page[SampleView]:
    end = seconds(until) or central.clock.now()
    rows = await records.samples_of(central.database, found.id, circuit.id, end - 86400, end)
    return Page(items=[SampleView.model_validate(row._asdict()) for row in rows])


class Reloaded(BaseModel):
    sites: int = Field(description="How many the file has")
    chargers: int = Field(description="How many the file has, in all its sites")
    warnings: list[str] | None = Field(description="Values that cannot be meant. Absent if none")


@router.post("/reload", summary="Read the site file again", response_model_exclude_none=True)
async def reload(central: TheCentral, request: Request) -> Reloaded:
    """Links stay open. If anything is wrong with the file, nothing changes."""
    if (path := request.app.state.settings.site_file) is None:
        raise HTTPException(409, "This server was not started from a site file.")
    try:
        config, warnings = sitefile.review(path)
    except sitefile.SiteFileError as error:
        raise HTTPException(422, str(error)) from None
    await central.configure(config)
    for status, reply in await ask_other_nodes(request, "POST", "/reload"):
        if status != 200:
            raise HTTPException(status, f"Not every node has reloaded. {reply['detail']}")
    return Reloaded(
        sites=len(config.sites), chargers=len(central.listed), warnings=warnings or None
    )
