from datetime import datetime
from typing import Annotated

from fastapi import APIRouter, HTTPException, Query
from pydantic import BaseModel, Field

from csms.feeds.prices import lists
from csms.site.money.money import AHEAD_S
from csms.site.money.prices import Price
from csms.store import prices, records
from csms.web.api.common import Body, Page, PageSize, TheCentral, TheSite, Time, moment

router = APIRouter(prefix="/sites/{site}", tags=["Money"])


class PriceBody(Body):
    start: Time = Field(description="From when it holds")
    end: Time = Field(description="Until when")
    per_kwh: float = Field(strict=True, description="In the site's currency. It may be negative")


class PricesBody(Body):
    items: list[PriceBody] = Field(description="In any order, with no two at one time")


class PriceView(BaseModel):
    start: datetime | None = Field(description="From when it holds")
    end: datetime | None = Field(description="Until when")
    per_kwh: float = Field(description="In the site's currency, without what the site file adds")


class PeakView(BaseModel):
    circuit: str = Field(description="The id of the circuit")
    since: datetime | None = Field(description="The start of the month, in the site's zone")
    window_s: float = Field(description="The time over which power is averaged")
    highest_kw: float = Field(description="The month's highest window so far, as it was measured")
    highest_at: datetime | None = Field(description="When that window began")


@router.put("/prices", status_code=204, summary="Give market prices")
async def put_prices(central: TheCentral, found: TheSite, body: PricesBody) -> None:
    """They replace what was known of their times, also in statements. Other times stay."""
    if (config := found.config.prices) is None:
        raise HTTPException(409, 'The site file needs a line like prices = { currency = "EUR" }.')
    if not config.takes_market:
        raise HTTPException(409, 'The site has a tariff. To add these to it, set source = "api".')
    given = [Price(e.start.timestamp(), e.end.timestamp(), e.per_kwh) for e in body.items]
    try:
        await lists.give(central, central.runners[found.id], given)
    except lists.PriceError as error:
        raise HTTPException(422, f"items: {error}.") from None


@router.get("/prices", summary="The market prices of three days, in one page")
async def list_prices(
    central: TheCentral,
    found: TheSite,
    since: Annotated[Time | None, Query(description="From then on. If left out, from now")] = None,
) -> Page[PriceView]:
    at, config = since.timestamp() if since else central.clock.now(), found.config.prices
    currency = config.currency if config else ""
    known = await prices.load(central.database, found.id, currency, at, at + AHEAD_S)
    return Page(
        items=[PriceView(start=moment(a), end=moment(b), per_kwh=each) for a, b, each in known]
    )


@router.get("/peaks", summary="Each month's billed peak, by circuit; newest first")
async def list_peaks(central: TheCentral, found: TheSite, limit: PageSize = 100) -> Page[PeakView]:
    stored = await records.peaks_of(central.database, found.id, limit)
    latest = {(each.since, each.circuit): each for each in (*stored, *found.money.peaks.values())}
    return Page(
        items=[
            PeakView(
                circuit=peak.circuit,
                since=moment(peak.since),
                window_s=peak.window_s,
                highest_kw=round(peak.highest_kw, 2),
                highest_at=moment(peak.highest_at),
            )
            for _, peak in sorted(latest.items(), reverse=True)[:limit]
        ]
    )
