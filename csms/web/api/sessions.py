from dataclasses import replace
from datetime import datetime
from typing import Annotated, Literal

from fastapi import APIRouter, Depends, HTTPException, Query
from pydantic import BaseModel, Field

from csms.runtime.central import Central
from csms.site.plans.request import Request
from csms.site.transactions.session import Session
from csms.store import history, sites
from csms.web.api.common import (
    Body,
    Cursor,
    Page,
    PageSize,
    Text,
    TheCentral,
    Time,
    moment,
    seconds,
)

router = APIRouter(tags=["Sessions"])

PAST_GRACE_S = 300


class SessionView(BaseModel):
    id: int = Field(description="Leeway's number for it")
    site: str = Field(description="The id of its site")
    charger: str = Field(description="The id of its charger")
    charger_name: str = Field(description="What people call that charger today")
    connector: int | None = Field(description="The outlet, counted from 1, if it is known")
    transaction_id: str = Field(description="What it is called in OCPP messages")
    tag: str | None = Field(description="The card that started it, if any")
    state: Literal["active", "ended"] = Field(description="Whether it is still running")
    started_at: datetime | None = Field(description="When it began")
    ended_at: datetime | None = Field(description="When it ended. Null while it is active")
    stop_reason: str | None = Field(description="Why it ended, usually in the charger's own word")
    end_inferred: bool = Field(description="It ended without a stop from the charger")
    energy_wh: float = Field(description="What it has had so far, by the charger's meter")
    departure: datetime | None = Field(description="When the car is to leave, if that was stated")
    requested_kwh: float | None = Field(
        description="The total that is planned for it, if it has a request"
    )
    boosted: bool = Field(description="An operator has put it before all other cars")
    limit_a: int | None = Field(default=None, description="The limit that the charger accepted")
    current_a: list[float] | None = Field(default=None, description="Last measured, by terminal")
    power_w: float | None = Field(default=None, description="Last measured")
    laxity_s: int | None = Field(
        default=None,
        description="The time that it can spare and still be ready. Negative if it is late",
    )
    reason: str | None = Field(default=None, description="Why it has that limit")


class RequestBody(Body):
    departure: Time = Field(description="When the car leaves, with an offset from UTC")
    energy_kwh: float | None = Field(
        default=None,
        ge=0,
        le=100_000,
        description="The total for the session. If left out, the site's default_energy_kwh",
    )


def view(central: Central, stored: Session) -> SessionView:
    session = central.live(stored)
    request, listed = session.request, central.listed.get(session.charger)
    result = SessionView(
        id=session.id,
        site=session.site,
        charger=session.charger,
        charger_name=listed[1].label if listed else session.charger,
        connector=session.connector,
        transaction_id=session.transaction,
        tag=session.tag,
        state="active" if session.ended_at is None else "ended",
        started_at=moment(session.started_at),
        ended_at=moment(session.ended_at),
        stop_reason=session.stop_reason,
        end_inferred=session.inferred,
        energy_wh=round(session.energy_wh, 1),
        departure=moment(request.departure) if request else None,
        boosted=session.boosted,
        requested_kwh=request.energy_wh / 1000 if request else None,
    )
    charger = central.chargers.get(session.charger)
    connector = charger.connectors.get(session.connector or 0) if charger else None
    if connector and connector.session is session:
        result.limit_a = connector.limit_a
        result.reason = connector.reason.value if connector.reason else None
        if connector.laxity_h is not None:
            result.laxity_s = round(connector.laxity_h * 3600)
        if draw := connector.draw:
            result.current_a = [round(amps, 2) for amps in draw.least_a]
            result.power_w = round(draw.power_w, 2)
    return result


async def views(central: Central, found: list[Session]) -> list[SessionView]:
    """A session that another node runs has the limit that was last stored for its connector."""
    result = [view(central, each) for each in found]
    elsewhere = [v for v in result if v.state == "active" and v.charger not in central.chargers]
    if elsewhere:
        stored = await sites.connectors_of(central.database, {each.charger for each in elsewhere})
        for each in elsewhere:
            if connector := stored.get((each.charger, each.connector or 0)):
                each.limit_a = connector.limit_a(each.transaction_id)
    return result


def tag_filter(central: Central, which: history.Filter) -> history.Filter:
    """A tag is found under each of its spellings, but for those that are listed as another."""
    return replace(which, other_tags=central.access.other_tags(which.tag or ""))


async def _filter(
    central: TheCentral,
    site: Text | None = None,
    charger: Text | None = None,
    tag: Annotated[Text | None, Query(description="With or without its separators")] = None,
    state: Literal["active", "ended"] | None = None,
    since: Annotated[Time | None, Query(description="Started at or after")] = None,
    until: Annotated[Time | None, Query(description="Started before")] = None,
) -> history.Filter:
    which = history.Filter(site, charger, tag, state, seconds(since), seconds(until))
    return tag_filter(central, which)


async def _session(central: TheCentral, id: str) -> Session:
    if (stored := await history.by_id(central.database, id)) is None:
        raise HTTPException(404, f"There is no session {id!r}.")
    return central.live(stored)


TheFilter = Annotated[history.Filter, Depends(_filter)]
TheSession = Annotated[Session, Depends(_session)]


def check_active(central: Central, session: Session) -> None:
    charger = central.chargers.get(session.charger)
    if charger is None or charger.sessions.get(session.transaction) is not session:
        raise HTTPException(409, f"Session {session.id} has ended.")


@router.get("/sessions", summary="List sessions, newest first")
async def list_sessions(
    central: TheCentral,
    which: TheFilter,
    limit: PageSize = 100,
    cursor: Cursor = None,
) -> Page[SessionView]:
    found = await history.page(central.database, which, cursor, limit + 1)
    return Page(
        items=await views(central, found[:limit]),
        next=str(found[limit - 1].id) if len(found) > limit else None,
    )


@router.get("/sessions/{id}")
async def get_session(central: TheCentral, session: TheSession) -> SessionView:
    return (await views(central, [session]))[0]


@router.put("/sessions/{id}/request", summary="State a departure")
async def put_request(central: TheCentral, session: TheSession, body: RequestBody) -> SessionView:
    check_active(central, session)
    if body.departure.timestamp() < central.clock.now() - PAST_GRACE_S:
        raise HTTPException(422, f"departure: {body.departure.isoformat()} is in the past.")
    default_kwh = central.chargers[session.charger].site.default_energy_kwh
    energy_kwh = default_kwh if body.energy_kwh is None else body.energy_kwh
    request = Request(body.departure.timestamp(), energy_kwh * 1000, "fleet")
    await central.set_request(session, request)
    return view(central, session)


@router.delete("/sessions/{id}/request", summary="Withdraw the request, and lift a driver's claim")
async def delete_request(central: TheCentral, session: TheSession) -> SessionView:
    check_active(central, session)
    await central.set_request(session, None)
    return view(central, session)


@router.put("/sessions/{id}/boost", summary="Put this car before all others")
async def put_boost(central: TheCentral, session: TheSession) -> SessionView:
    return await _boost(central, session, True)


@router.delete("/sessions/{id}/boost")
async def delete_boost(central: TheCentral, session: TheSession) -> SessionView:
    return await _boost(central, session, False)


async def _boost(central: Central, session: Session, boosted: bool) -> SessionView:
    check_active(central, session)
    charger = central.chargers[session.charger]
    await central.change(charger, lambda site, now: site.boost(session, boosted, now))
    return view(central, session)
