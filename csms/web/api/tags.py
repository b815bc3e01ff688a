import asyncio
from dataclasses import replace
from datetime import datetime
from typing import Annotated, Literal
from zoneinfo import ZoneInfo

from fastapi import APIRouter, HTTPException, Path, Query, Request, Response
from pydantic import BaseModel, Field

from csms.protocol.adapter import TokenType
from csms.protocol.fields import written
from csms.runtime.central import Central
from csms.store.access import Tag
from csms.store.spellings import bare, spellings
from csms.tabular import TableError
from csms.web import workbook
from csms.web.api.common import (
    Account,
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

    status: Literal["accepted", "blocked", "expired"] = Field(
        default="accepted", description="Only an accepted tag may start charging"
    )
    expires_at: Time | None = Field(default=None, description="It is refused from then on")
    account: Account = Field(
        default=None,
        description="Who pays for sessions that begin from now on. Several tags may share one",
    )
    name: Text | None = Field(default=None, description="Of its holder or its car")
    token_types: list[TokenType] = Field(
        default=[], description="How OCPP 2.0.1 chargers read it. Each that one shows is added"
    )


class TagView(BaseModel):
    tag: str = Field(description="As it was added, in upper case")
    status: str = Field(description="accepted, blocked or expired, as it was set")
    expires_at: datetime | None = Field(description="It is refused from then on")
    name: str | None = Field(description="Of its holder or its car")
    account: str | None = Field(description="Who pays for sessions that begin now")
    also_listed_as: list[str] = Field(
        description="Other spellings of the same card, which are tags with a status of their own"
    )
    has_routine: bool = Field(description="Whether usual departures are saved for it")
    token_types: tuple[str, ...] = Field(description="How OCPP 2.0.1 chargers read it")


class Imported(Page[TagView]):
    warnings: list[str] = Field(description="What the file has that was not read")


def view(central: Central, tag: Tag) -> TagView:
    return TagView(
        tag=tag.tag,
        status=tag.status,
        expires_at=moment(tag.expires_at),
        name=tag.name,
        account=tag.account,
        also_listed_as=[each for each in spellings(tag.tag)[1:] if each in central.access.tags],
        has_routine=central.access.routine(tag.tag) is not None,
        token_types=central.doors.token_types.of(tag.tag),
    )


def _is_found(tag: Tag, search: str) -> bool:
    if search in f"{tag.tag} {tag.name or ''} {tag.account or ''}".upper():
        return True
    return bare(search) in bare(tag.tag) or any(search in each for each in spellings(tag.tag))


@router.get("/tags")
async def list_tags(
    central: TheCentral,
    search: Annotated[str, Query(description="Part of a tag, a name or an account")] = "",
    limit: PageSize = 100,
    cursor: str = "",
) -> Page[TagView]:
    ids = [each.tag for each in central.access.tags.values() if _is_found(each, search.upper())]
    page = page_of(ids, str, cursor, limit)
    return Page(
        items=[view(central, central.access.tags[tag]) for tag in page.items], next=page.next
    )


@router.get("/tags.xlsx", summary="All tags, in a form that can be imported", **workbook.ROUTE)
async def export_tags(central: TheCentral) -> Response:
    rows: list[list[workbook.Cell]] = [["tag", "name", "account", "status", "expires"]]
    for _, tag in sorted(central.access.tags.items()):
        expires = None if tag.expires_at is None else written(tag.expires_at)
        rows.append([tag.tag, tag.name, tag.account, tag.status, expires])
    return await workbook.response("tags", {"Tags": workbook.Sheet(rows)})


@router.post(
    "/tags",
    summary="Import tags from CSV or xlsx",
    openapi_extra={"requestBody": {"content": {"text/csv": {"schema": {"type": "string"}}}}},
)
async def import_tags(
    central: TheCentral,
    request: Request,
    encoding: Annotated[
        str | None, Query(description="Of a CSV file that is not in Unicode, such as cp1252")
    ] = None,
) -> Imported:
    """Columns: tag, and optionally name, account, status, expires. A bad row imports nothing."""
    zone = ZoneInfo(central.config.sites[0].timezone)
    known = dict(central.access.tags)
    data, warnings = await request.body(), list[str]()
    try:
        tags = await asyncio.to_thread(read_tags, data, known, zone, encoding, warnings.append)
    except TableError as error:
        raise HTTPException(422, f"Nothing was imported: {error}.") from None
    await central.access.put_tags(tags, central.clock.now())
    return Imported(items=[view(central, tag) for tag in tags], warnings=warnings)


@router.delete("/routines/{tag:path}", status_code=204, summary="Forget a tag's usual departures")
async def delete_routine(central: TheCentral, tag: TagId) -> None:
    await central.access.put_routine(tag, None)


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
    await central.access.put_tags([new], central.clock.now())
    return view(central, new)


@router.delete("/tags/{tag:path}", status_code=204)
async def delete_tag(central: TheCentral, tag: TagId) -> None:
    """What was learnt about it is forgotten too, since a card may pass to someone else."""
    if tag.upper() not in central.access.tags:
        alike = central.access.listed(tag)
        hint = f" That card is listed as {alike.tag!r}." if alike else ""
        raise HTTPException(404, f"There is no tag {tag!r}.{hint}")
    await central.forget_habits(tag.upper())
    await central.access.remove_tag(tag.upper(), central.clock.now())
