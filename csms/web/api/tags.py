import asyncio
from dataclasses import replace
from datetime import datetime
from typing import Annotated, Literal
from zoneinfo import ZoneInfo

from fastapi import APIRouter, HTTPException, Path, Request
from pydantic import BaseModel, Field

from csms.protocol.adapter import TokenType
from csms.runtime.central import Central
from csms.store.access import Tag
from csms.tabular import TableError
from csms.web.api.common import (
    Body,
    Page,
    PageSize,
    Text,
    TheCentral,
    Time,
    moment,
    page_of,
    seconds,
)
from csms.web.tag_import import read_tags

router = APIRouter(tags=["Tags"])

TagId = Annotated[Text, Path(pattern=r"\S")]


class TagBody(Body):
    """What is left out stays as it is, so that naming a lost tag does not unblock it."""

    status: Literal["accepted", "blocked", "expired"] = "accepted"
    expires_at: Time | None = None
    name: Text | None = None
    token_types: list[TokenType] = Field(
        default=[], description="How OCPP 2.0.1 chargers read it. Each that one shows is added"
    )


class TagView(BaseModel):
    tag: str
    status: str
    expires_at: datetime | None
    name: str | None
    has_routine: bool
    token_types: tuple[str, ...]


class Imported(Page[TagView]):
    warnings: list[str]  # about what the file has that was not read


def view(central: Central, tag: Tag) -> TagView:
    return TagView(
        tag=tag.tag,
        status=tag.status,
        expires_at=moment(tag.expires_at),
        name=tag.name,
        has_routine=tag.tag in central.access.routines,
        token_types=central.doors.token_types.of(tag.tag),
    )


@router.get("/tags")
async def list_tags(
    central: TheCentral, search: str = "", limit: PageSize = 100, cursor: str = ""
) -> Page[TagView]:
    tags = central.access.tags.values()
    ids = [each.tag for each in tags if search.upper() in f"{each.tag} {each.name or ''}".upper()]
    page = page_of(ids, str, cursor, limit)
    return Page(
        items=[view(central, central.access.tags[tag]) for tag in page.items], next=page.next
    )


@router.post(
    "/tags",
    summary="Import tags from CSV or xlsx",
    openapi_extra={"requestBody": {"content": {"text/csv": {"schema": {"type": "string"}}}}},
)
async def import_tags(
    central: TheCentral, request: Request, encoding: str | None = None
) -> Imported:
    """The columns are tag, and optionally name, status and expires. One bad row imports nothing."""
    zone = ZoneInfo(central.config.sites[0].timezone)
    known = dict(central.access.tags)
    data, warnings = await request.body(), list[str]()
    try:
        tags = await asyncio.to_thread(read_tags, data, known, zone, encoding, warnings.append)
    except TableError as error:
        raise HTTPException(422, f"Nothing was imported: {error}.") from None
    await central.access.put_tags(tags)
    return Imported(items=[view(central, tag) for tag in tags], warnings=warnings)


@router.delete("/routines/{tag:path}", status_code=204, summary="Forget a tag's usual departures")
async def delete_routine(central: TheCentral, tag: TagId) -> None:
    await central.access.put_routine(tag.upper(), None)


@router.delete("/habits/{tag:path}", status_code=204, summary="Forget what was learnt about a tag")
async def delete_habits(central: TheCentral, tag: TagId) -> None:
    """Its sessions stay in the history, and still count for the site's drivers as a whole."""
    await central.forget_habits(tag.strip().upper())


@router.put("/tags/{tag:path}", summary="Add or change a tag")
async def put_tag(central: TheCentral, tag: TagId, body: TagBody) -> TagView:
    """It decides on sessions that start from now on."""
    id, changes = tag.strip().upper(), body.model_dump(exclude_unset=True)
    if "expires_at" in changes:
        changes["expires_at"] = seconds(body.expires_at)
    if "token_types" in changes:
        central.doors.token_types.forget(id)
    changes["token_types"] = tuple(
        dict.fromkeys(changes.get("token_types", central.doors.token_types.of(id)))
    )
    new = replace(central.access.tags.get(id, Tag(id)), **changes)
    await central.access.put_tags([new])
    return view(central, new)


@router.delete("/tags/{tag:path}", status_code=204)
async def delete_tag(central: TheCentral, tag: TagId) -> None:
    """What was learnt about it is forgotten too, since a card may pass to someone else."""
    if tag.upper() not in central.access.tags:
        raise HTTPException(404, f"There is no tag {tag!r}.")
    await central.forget_habits(tag.upper())
    await central.access.remove_tag(tag.upper())
