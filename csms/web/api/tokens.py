import secrets
from typing import Annotated

from fastapi import APIRouter, HTTPException, Path
from pydantic import BaseModel, Field

from csms.store.access import Role
from csms.web.api.common import NAME, Body, Page, TheCentral
from csms.web.token import holder, quick_hash

router = APIRouter(tags=["Operators"])

_NAME, _ROLE = "What it is for. The audit trail shows it", "What it may do"


class TokenBody(Body):
    name: str = Field(pattern=NAME, description=_NAME)
    role: Role = Field(description=_ROLE)


class TokenView(BaseModel):
    name: str = Field(description=_NAME)
    role: Role = Field(description=_ROLE)


class NewToken(TokenView):
    token: str = Field(description="Shown only this once")


@router.get("/tokens", summary="The tokens besides the server's own")
async def list_tokens(central: TheCentral) -> Page[TokenView]:
    roles = sorted(central.access.roles("token").items())
    return Page(items=[TokenView(name=name, role=role) for name, role in roles])


@router.post("/tokens", status_code=201, summary="Make a token for a program or a display")
async def make_token(central: TheCentral, body: TokenBody) -> NewToken:
    token = secrets.token_urlsafe(32)
    if not await central.access.add_hash("token", body.name, quick_hash(token), body.role):
        raise HTTPException(409, f"There is a token {body.name!r} already. Remove that one first.")
    return NewToken(name=body.name, role=body.role, token=token)


@router.delete("/tokens/{name}", status_code=204, summary="End a token, and its logins")
async def delete_token(
    central: TheCentral, name: Annotated[str, Path(pattern=NAME, description="The token's name")]
) -> None:
    if ("token", name) not in central.access.hashes:
        raise HTTPException(404, f"There is no token {name!r}.")
    await central.access.remove_hash("token", name)
    await central.access.end_logins(holder(name))
