"""Sessions as a spreadsheet, and energy per tag."""

import csv
import io
from collections.abc import AsyncIterator
from dataclasses import replace
from datetime import date, time, timedelta
from typing import Annotated, Literal
from zoneinfo import ZoneInfo

from fastapi import APIRouter, HTTPException, Query
from fastapi.responses import StreamingResponse
from pydantic import BaseModel, Field

from csms.runtime.central import Central
from csms.site.layout.days import local_day, moments
from csms.store import history, holders
from csms.store.dated import Beginning
from csms.store.spellings import bare
from csms.web.api import sessions
from csms.web.api.common import Page, TheCentral

router = APIRouter(tags=["Sessions"])

Period = Literal["all", "month", "day"]

ROWS_AT_ONCE = 250
MOST_PERIODS = 400
COLUMNS = (
    *("id", "site", "charger", "connector", "tag", "state", "started_at", "ended_at"),
    *("energy_wh", "limit_a", "departure", "requested_kwh", "stop_reason", "transaction_id"),
    *("end_inferred", "charger_name"),
)


class EnergyView(BaseModel):
    period: date | None = Field(description="Its first day, or null for the period `all`")
    tag: str | None = Field(description="Null for sessions that showed no tag")
    name: str | None = Field(description="The tag's name at the time. Each name has its own row")
    sessions: int = Field(description="How many began in the period")
    energy_kwh: float = Field(description="Their energy")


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
            views = (each.model_dump(mode="json") for each in await sessions.views(central, found))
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
    central: TheCentral,
    which: sessions.TheFilter,
    period: Annotated[
        Period, Query(description="A row for each day, each month, or all time")
    ] = "all",
) -> Page[EnergyView]:
    """A session counts where it started, in the zone of `site`, or else of the first site."""
    items = []
    for start, part in reversed(await _periods(central, which, period)):
        totals = await _totals(central, part)
        for (tag, name), (count, energy_wh) in sorted(totals.items(), key=lambda row: -row[1][1]):
            kwh = round(energy_wh / 1000, 3)
            items.append(
                EnergyView(period=start, tag=tag, name=name, sessions=count, energy_kwh=kwh)
            )
    return Page(items=items)


async def _totals(
    central: Central, which: history.Filter
) -> dict[tuple[str | None, str | None], tuple[int, float]]:
    """Sessions and watt-hours, by the spelling and the name under which a tag was then listed."""
    rows = await history.energy_by_tag(central.database, which)
    whose = await holders.load(central.database, [tag for tag, _, _ in rows])
    totals: dict[tuple[str | None, str | None], tuple[int, float]] = {}

    unlisted: dict[str, str | None] = {}  # one spelling stands for each card

    def add(tag: str | None, holder: holders.Holder | None, count: int, energy_wh: float) -> None:
        key = (
            (holder.tag, holder.name)
            if holder
            else (unlisted.setdefault(bare(tag or ""), tag), None)
        )
        so_far = totals.get(key, (0, 0.0))
        totals[key] = (so_far[0] + count, so_far[1] + energy_wh)

    for tag, count, energy_wh in rows:
        ever = whose.ever(tag)
        first = min(ever, key=lambda each: (each.after_session, each.since), default=None)
        if tag is None or first is None or len(ever) == 1:
            add(tag, first, count, energy_wh)
            continue
        for id, at, own_wh in await history.energy_by_session(central.database, which, tag):
            # A tag that charged before it was listed is shown under the name it was first given.
            before = first if id <= first.after_session else None
            add(tag, whose.of(tag, Beginning(id, at)) or before, 1, own_wh)
    return totals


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
