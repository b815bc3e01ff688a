import secrets
from datetime import datetime
from typing import Annotated, Any

from fastapi import APIRouter, HTTPException
from pydantic import BaseModel, Field

from csms.runtime.central import Central
from csms.site.charger import Charger
from csms.site.events import Status
from csms.site.quirks import Quirks
from csms.web.api.common import (
    Body,
    Page,
    PageSize,
    Text,
    TheCentral,
    TheCharger,
    moment,
    page_of,
)

router = APIRouter(tags=["Chargers"])


class ConnectorView(BaseModel):
    number: int
    phases: tuple[str, ...]
    status: Status | None
    session: int | None
    protected: bool = Field(description="It has accepted a default profile")
    limit_a: int | None
    exposure_a: tuple[float, ...] = Field(description="The most it could draw, by terminal")
    reason: str | None


class ChargerView(BaseModel):
    id: str
    site: str
    circuit: str
    online: bool
    seen_at: datetime | None = Field(description="When it last connected or was lost")
    released: bool
    version: str | None
    auth: str
    has_password: bool
    clock_trusted: bool
    facts: dict[str, str]
    learnt: dict[str, Any]
    quirks: Quirks
    connectors: list[ConnectorView]


class StrangerView(BaseModel):
    id: str
    address: str
    offered: tuple[str, ...]
    attempts: int
    last_at: datetime | None


class PasswordBody(Body):
    password: Annotated[Text, Field(min_length=1)] | None = Field(
        default=None, description="If left out, a random one is made and returned this once"
    )


def view(central: Central, charger: Charger) -> ChargerView:
    state, now = charger.state, central.clock.now()
    return ChargerView(
        id=charger.id,
        site=charger.site.id,
        circuit=charger.config.circuit,
        online=charger.online,
        seen_at=moment(state.seen_at),
        released=state.released,
        version=state.version,
        auth=charger.config.auth,
        has_password=("charger", charger.id) in central.access.hashes,
        clock_trusted=charger.clock.trusted,
        facts=state.facts,
        learnt=state.learnt,
        quirks=charger.quirks,
        connectors=[
            ConnectorView(
                number=each.number,
                phases=each.feed.phases,
                status=each.state.status,
                session=each.session.id if each.session else None,
                protected=not each.is_unlimited,
                limit_a=each.limit_a,
                exposure_a=each.exposure_a(now),
                reason=each.reason.value if each.reason else None,
            )
            for each in charger.connectors.values()
        ],
    )


@router.get("/chargers")
async def list_chargers(
    central: TheCentral, site: str | None = None, limit: PageSize = 100, cursor: str = ""
) -> Page[ChargerView]:
    ids = [id for id, charger in central.chargers.items() if site in (None, charger.site.id)]
    page = page_of(ids, str, cursor, limit)
    return Page(items=[view(central, central.chargers[id]) for id in page.items], next=page.next)


@router.get("/chargers/{id}")
async def get_charger(central: TheCentral, charger: TheCharger) -> ChargerView:
    return view(central, charger)


@router.put("/chargers/{id}/password", summary="Set the password that the charger must send")
async def put_password(
    central: TheCentral, charger: TheCharger, body: PasswordBody
) -> dict[str, str]:
    password = body.password or secrets.token_hex(16)
    await central.doors.set_password(charger.id, password)
    return {} if body.password else {"password": password}


@router.post("/chargers/{id}/release", summary="Give an offline charger's share to the others")
async def release(central: TheCentral, charger: TheCharger) -> ChargerView:
    """Only for a charger that you know to be switched off. It counts again when it returns."""
    if charger.online:
        raise HTTPException(409, f"{charger.id} is online, so Leeway steers its share itself.")
    runner = central.runner_of(charger)
    runner.site.release(charger, central.clock.now())
    runner.changed()
    await central.journal.commit()
    return view(central, charger)


@router.delete("/chargers/{id}/learnt", summary="Forget what was learnt about the charger")
async def forget(central: TheCentral, charger: TheCharger) -> ChargerView:
    runner = central.runner_of(charger)
    runner.site.forget(charger, central.clock.now())
    runner.changed()
    await central.journal.commit()
    return view(central, charger)


@router.get("/strangers", summary="Unknown chargers that tried to connect, latest first")
async def list_strangers(central: TheCentral) -> Page[StrangerView]:
    return Page(
        items=[
            StrangerView(
                id=each.id,
                address=each.address,
                offered=each.offered,
                attempts=each.attempts,
                last_at=moment(each.last_at),
            )
            for each in reversed(central.doors.strangers.values())
        ]
    )
