from datetime import datetime
from typing import Annotated, Literal

from fastapi import APIRouter, HTTPException, Path
from pydantic import BaseModel

from csms.store.access import Tag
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

router = APIRouter(tags=["Tags"])

TagId = Annotated[Text, Path(pattern=r"\S")]


class TagBody(Body):
    status: Literal["accepted", "blocked", "expired"] = "accepted"
    expires_at: Time | None = None
    name: Text | None = None


class TagView(BaseModel):
    tag: str
    status: str
    expires_at: datetime | None
    name: str | None


def view(tag: Tag) -> TagView:
    return TagView(tag=tag.tag, status=tag.status, expires_at=moment(tag.expires_at), name=tag.name)


@router.get("/tags")
async def list_tags(central: TheCentral, limit: PageSize = 100, cursor: str = "") -> Page[TagView]:
    page = page_of(central.access.tags, str, cursor, limit)
    return Page(items=[view(central.access.tags[tag]) for tag in page.items], next=page.next)


@router.put("/tags/{tag:path}", summary="Add or change a tag")
async def put_tag(central: TheCentral, tag: TagId, body: TagBody) -> TagView:
    """It decides on sessions that start from now on."""
    new = Tag(tag.strip().upper(), body.status, seconds(body.expires_at), body.name)
    await central.access.put_tags([new])
    return view(new)


@router.delete("/tags/{tag:path}", status_code=204)
async def delete_tag(central: TheCentral, tag: TagId) -> None:
    if tag.upper() not in central.access.tags:
        raise HTTPException(404, f"There is no tag {tag!r}.")
    await central.access.remove_tag(tag.upper())
