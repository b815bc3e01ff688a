import asyncio
from datetime import datetime
from typing import Annotated

from fastapi import APIRouter, HTTPException, Path
from pydantic import BaseModel, Field

from csms.runtime import hashing
from csms.store import records
from csms.web.api.common import Body, Cursor, Page, PageSize, Text, TheCentral

router = APIRouter(tags=["Operators"])

Name = Annotated[str, Path(pattern=r"^[\w.@-]{1,64}$")]


class OperatorBody(Body):
    password: Annotated[Text, Field(min_length=12)]


class ActionView(BaseModel):
    id: int
    at: datetime
    operator: str
    address: str
    action: str
    detail: str
    status: int


@router.get("/operators", summary="Who can log in to the console by name")
async def list_operators(central: TheCentral) -> Page[str]:
    return Page(items=sorted(name for kind, name in central.access.hashes if kind == "operator"))


@router.put("/operators/{name}", status_code=204, summary="Add an operator, or set their password")
async def put_operator(central: TheCentral, name: Name, body: OperatorBody) -> None:
    secret = body.password.encode()
    hash = await asyncio.to_thread(hashing.hashed, secret, hashing.ITERATIONS_FOR_PEOPLE)
    await central.access.put_hash("operator", name, hash)
    await central.access.end_logins(name)


@router.delete("/operators/{name}", status_code=204)
async def delete_operator(central: TheCentral, name: Name) -> None:
    if ("operator", name) not in central.access.hashes:
        raise HTTPException(404, f"There is no operator {name!r}.")
    await central.access.remove_hash("operator", name)
    await central.access.end_logins(name)


@router.get("/audit", summary="What operators have done, newest first")
async def list_actions(
    central: TheCentral, limit: PageSize = 100, cursor: Cursor = None
) -> Page[ActionView]:
    rows = await records.actions(central.database, cursor, limit + 1)
    return Page(
        items=[ActionView.model_validate(row._asdict()) for row in rows[:limit]],
        next=str(rows[limit - 1].id) if len(rows) > limit else None,
    )
