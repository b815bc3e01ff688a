import asyncio
from datetime import datetime
from typing import Annotated, Literal

from fastapi import APIRouter, HTTPException, Path, Request
from pydantic import BaseModel, Field

from csms.runtime import hashing
from csms.store import records
from csms.store.access import Role
from csms.web import audit
from csms.web.api.common import NAME, Body, Cursor, Page, PageSize, Text, TheCentral
from csms.web.api.reports import zone_of

router = APIRouter(tags=["Operators"])

Name = Annotated[str, Path(pattern=NAME, description="What the operator logs in as")]


class OperatorBody(Body):
    password: Annotated[Text, Field(min_length=12)] | None = Field(
        default=None, description="At least 12 characters. If left out, it stays as it is"
    )
    role: Literal["admin", "operator", "viewer"] | None = Field(
        default=None, description="If left out, it stays as it is, and a new operator is an admin"
    )


class Operators(Page[str]):
    roles: dict[str, Role] = Field(description="Each one's role, by name")


class ActionView(BaseModel):
    id: int = Field(description="Its number in the trail")
    at: datetime = Field(description="When it was answered")
    operator: str = Field(description='An operator\'s name, "token NAME", or "API token"')
    address: str = Field(description="The network address that it came from")
    action: str = Field(description="The request's method and path")
    detail: str = Field(description="The request's body, shortened, and without any secret")
    status: int = Field(description="The HTTP status of the answer")
    text: str = Field(description="Who did what to what, in a sentence")


@router.get("/operators", summary="Who can log in to the console by name")
async def list_operators(central: TheCentral) -> Operators:
    roles = dict(sorted(central.access.roles("operator").items()))
    return Operators(items=list(roles), roles=roles)


@router.put("/operators/{name}", status_code=204, summary="Add or change an operator")
async def put_operator(
    central: TheCentral, request: Request, name: Name, body: OperatorBody
) -> None:
    """A new password ends their logins. A new role holds at once."""
    if body.password:
        secret = body.password.encode()
        hash = await asyncio.to_thread(hashing.hashed, secret, hashing.ITERATIONS_FOR_PEOPLE)
    elif not (hash := central.access.hashes.get(("operator", name), "")):
        raise HTTPException(422, "password: a new operator needs one.")
    role = body.role or central.access.roles("operator").get(name, "admin")
    audit.note(request, role=role, new_login=bool(body.password))
    await central.access.put_hash("operator", name, hash, role)
    if body.password:
        await central.access.end_logins(name)


@router.delete("/operators/{name}", status_code=204)
async def delete_operator(central: TheCentral, name: Name) -> None:
    if ("operator", name) not in central.access.hashes:
        raise HTTPException(404, f"There is no operator {name!r}.")
    await central.access.remove_hash("operator", name)
    await central.access.end_logins(name)


@router.get("/audit", summary="What operators have done, newest first")
async def list_actions(
    central: TheCentral, request: Request, limit: PageSize = 100, cursor: Cursor = None
) -> Page[ActionView]:
    rows = await records.actions(central.database, cursor, limit + 1)
    routes, zone = request.app.state.routes, zone_of(central, None)
    return Page(
        items=[
            ActionView(**row._asdict(), text=audit.sentence(central, routes, row, zone))
            for row in rows[:limit]
        ],
        next=str(rows[limit - 1].id) if len(rows) > limit else None,
    )
