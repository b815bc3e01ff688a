from datetime import datetime
from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import BaseModel, Field

from csms.protocol.adapter import Verdict
from csms.store import refusals
from csms.web.api.common import Page, Text, TheCentral, moment

router = APIRouter(tags=["Tags"])

MOST_TAGS = 50
MOST_REFUSALS = 1000


class RefusedTagView(BaseModel):
    tag: str = Field(description="As the charger read it, in upper case")
    reason: str = Field(description="Why it would be refused now: unknown, blocked or expired")
    at: datetime | None = Field(description="When it was last refused")
    charger: str = Field(description="Where it was last refused")


@router.get("/refused-tags", summary=f"The last {MOST_TAGS} tags that were refused, newest first")
async def list_refused_tags(
    central: TheCentral,
    charger: Annotated[Text | None, Query(description="Only at this charger")] = None,
) -> Page[RefusedTagView]:
    """A tag that has since been added or unblocked is left out."""
    found: dict[str, RefusedTagView] = {}
    for each in await refusals.latest(central.database, MOST_REFUSALS, charger):
        listed = central.access.listed(each.tag)
        verdict = central.doors.verdict_on(listed) if listed else None
        if verdict is not Verdict.ACCEPTED:
            reason, at = verdict.lower() if verdict else "unknown", moment(each.at)
            view = RefusedTagView(tag=each.tag, reason=reason, at=at, charger=each.charger)
            found.setdefault(central.access.key(each.tag), view)
    return Page(items=list(found.values())[:MOST_TAGS])
