"""Chargers' links to billing back ends."""

import json
from collections.abc import Iterable
from datetime import datetime
from typing import Annotated, Any

from fastapi import APIRouter, Depends, HTTPException
from pydantic import BaseModel, Field

from csms.runtime.central import Central
from csms.upstream.courier import State
from csms.upstream.relay import Relay
from csms.web.api.common import (
    Body,
    Cursor,
    Named,
    Page,
    PageSize,
    Text,
    TheCentral,
    TheCharger,
    TheSite,
    moment,
    page_of,
)

router = APIRouter(tags=["Billing back ends"])


class UpstreamView(Named):
    host: str = Field(description="The back end's host. The rest of its URL may be a secret")
    upstream_id: str = Field(description="What the back end calls the charger")
    state: State = Field(
        description="online; dialling; booting, until the back end accepts the charger; "
        "unreachable; or idle, while the charger is offline and nothing waits"
    )
    backlog: int = Field(description="The starts, readings and stops that wait to be sent")
    oldest_at: datetime | None = Field(description="When the first of them came from the charger")
    thinned: int = Field(description="Readings dropped from this backlog to keep it in bounds")
    set_aside: int = Field(description="Messages that the back end kept refusing")
    last_error: str | None = Field(description="What last went wrong, even if it has passed")
    last_error_at: datetime | None = Field(description="When that was")


class SetAsideView(BaseModel):
    at: datetime | None = Field(description="When it came from the charger")
    action: str = Field(description="The OCPP action")
    payload: dict[str, Any] = Field(description="What it says, with the charger's transaction id")
    reason: str | None = Field(description="Why it was set aside")


class UpstreamPasswordBody(Body):
    password: Text = Field(description="For HTTP Basic authentication. If empty, none is sent")


async def _relay(central: TheCentral, charger: TheCharger) -> Relay:
    if (relay := central.upstreams.relays.get(charger.id)) is None:
        raise HTTPException(404, f"{charger.id} has no back end in the site file.")
    await relay.open()
    return relay


TheRelay = Annotated[Relay, Depends(_relay)]


def _view(relay: Relay) -> UpstreamView:
    outbox, (error_at, error) = relay.outbox, relay.courier.last_error or (None, None)
    return UpstreamView(
        id=relay.charger.id,
        host=relay.upstream.host,
        upstream_id=relay.upstream.id,
        state=relay.courier.state,
        backlog=len(outbox.waiting),
        oldest_at=moment(next((each.at for each in outbox.waiting.values()), None)),
        thinned=outbox.record.thinned,
        set_aside=len(outbox.aside),
        last_error=error,
        last_error_at=moment(error_at),
    )


def views(central: Central, chargers: Iterable[str]) -> list[UpstreamView]:
    relays = central.upstreams.relays
    return [_view(relays[id]) for id in chargers if id in relays]


@router.get("/sites/{site}/upstream", summary="The links of its chargers to their back ends")
async def list_upstreams(
    central: TheCentral, found: TheSite, limit: PageSize = 100, cursor: str = ""
) -> Page[UpstreamView]:
    return page_of(views(central, found.chargers), lambda each: each.id, cursor, limit)


@router.get("/chargers/{id}/upstream", summary="Its link to its back end")
async def get_upstream(relay: TheRelay) -> UpstreamView:
    return _view(relay)


@router.put(
    "/chargers/{id}/upstream/password", status_code=204, summary="Set its password at the back end"
)
async def put_upstream_password(
    central: TheCentral, relay: TheRelay, body: UpstreamPasswordBody
) -> None:
    """In place of the one that the charger sends to Leeway. The link is dialled again at once."""
    await central.upstreams.set_password(relay, body.password.encode())


@router.delete(
    "/chargers/{id}/upstream/password", status_code=204, summary="Use its own password there"
)
async def delete_upstream_password(central: TheCentral, relay: TheRelay) -> None:
    await central.upstreams.set_password(relay, None)


@router.get("/chargers/{id}/upstream/set-aside", summary="What its back end refused, oldest first")
async def list_set_aside(
    relay: TheRelay, limit: PageSize = 100, cursor: Cursor = None
) -> Page[SetAsideView]:
    rest = [each for each in relay.outbox.messages if each.refusal and each.number > (cursor or 0)]
    items = [
        SetAsideView(
            at=moment(each.at),
            action=each.action,
            payload=json.loads(each.payload),
            reason=each.refusal,
        )
        for each in rest[:limit]
    ]
    return Page(items=items, next=str(rest[limit - 1].number) if len(rest) > limit else None)


@router.post("/chargers/{id}/upstream/retry", status_code=202, summary="Send those again now")
async def retry_set_aside(relay: TheRelay) -> UpstreamView:
    relay.try_again()
    return _view(relay)


@router.delete("/chargers/{id}/upstream/set-aside", status_code=204, summary="Discard those")
async def discard_set_aside(relay: TheRelay) -> None:
    """The back end then never gets them. Leeway's own record of the sessions stays."""
    await relay.discard()
