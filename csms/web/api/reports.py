"""Sessions as a spreadsheet, and energy per tag."""

import csv
import io
from collections.abc import AsyncIterator
from dataclasses import replace
from datetime import date, time, timedelta
from typing import Literal
from zoneinfo import ZoneInfo

from fastapi import APIRouter, HTTPException
from fastapi.responses import StreamingResponse
from pydantic import BaseModel

from csms.runtime.central import Central
from csms.site.layout.days import local_day, moments
from csms.store import history
from csms.web.api import sessions
from csms.web.api.common import Page, TheCentral

router = APIRouter(tags=["Sessions"])

Period = Literal["all", "month", "day"]

ROWS_AT_ONCE = 250
MOST_PERIODS = 400
COLUMNS = (
    *("id", "site", "charger", "connector", "tag", "state", "started_at", "ended_at"),
    *("energy_wh", "limit_a", "departure", "requested_kwh", "stop_reason", "transaction_id"),
    "end_inferred",
)


class EnergyView(BaseModel):
    period: date | None
    tag: str | None
    name: str | None
    sessions: int
    energy_kwh: float


def as_text(cell: object) -> object:
    """A spreadsheet would run text that starts like a formula."""
    risky = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@", "'"))
    return f"'{cell}" if risky else cell


@router.get(
    "/sessions.csv", summary="The sessions as a spreadsheet", response_class=StreamingResponse
)
async def export(central: TheCentral, which: sessions.TheFilter) -> StreamingResponse:
    async def lines() -> AsyncIterator[str]:
        yield ",".join(COLUMNS) + "\r\n"
        before = None
        while found := await history.page(central.database, which, before, ROWS_AT_ONCE):
            views = (sessions.view(central, each).model_dump(mode="json") for each in found)
            # Quotes keep a semicolon in a tag from starting a new cell where that is the separator.
            writer = csv.writer(text := io.StringIO(), quoting=csv.QUOTE_NONNUMERIC)
            writer.writerows([as_text(view[column]) for column in COLUMNS] for view in views)
            yield text.getvalue()
            before = found[-1].id

    headers = {"Content-Disposition": 'attachment; filename="sessions.csv"'}
    return StreamingResponse(lines(), media_type="text/csv", headers=headers)


def zone_of(central: Central, site: str | None) -> ZoneInfo:
    sites = central.config.sites
    return ZoneInfo(next((each for each in sites if each.id == site), sites[0]).timezone)


@router.get("/energy", summary="Energy per tag and period, latest period first")
async def energy(
    central: TheCentral, which: sessions.TheFilter, period: Period = "all"
) -> Page[EnergyView]:
    """A session counts where it started, in the zone of `site`, or else of the first site."""
    items = []
    for start, part in reversed(await _periods(central, which, period)):
        for tag, count, energy_wh in await history.energy_by_tag(central.database, part):
            known = central.access.tags.get(tag or "")
            name, kwh = known.name if known else None, round(energy_wh / 1000, 3)
            items.append(
                EnergyView(period=start, tag=tag, name=name, sessions=count, energy_kwh=kwh)
            )
    return Page(items=items)


async def _periods(
    central: Central, which: history.Filter, period: Period
) -> list[tuple[date | None, history.Filter]]:
    if period == "all" or (first := await history.first_start(central.database, which)) is None:
        return [(None, which)]
    zone, now = zone_of(central, which.site), central.clock.now()
    day, since, end = local_day(first, zone), first, min(which.until or now + 1, now + 1)
    found: list[tuple[date | None, history.Filter]] = []
    while since < end:
        if len(found) == MOST_PERIODS:
            raise HTTPException(422, f"That is over {MOST_PERIODS} periods. Narrow the dates.")
        day = day if period == "day" else day.replace(day=1)
        after = day + timedelta(1) if period == "day" else (day + timedelta(31)).replace(day=1)
        until = min(moments(after, time(), zone)[0], end)
        found.append((day, replace(which, since=since, until=until)))
        day, since = after, until
    return found
