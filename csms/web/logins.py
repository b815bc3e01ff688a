"""Logging in to the console, by name or with the API token."""

import asyncio
import hashlib
import secrets
from typing import Annotated
from urllib.parse import urlsplit

from fastapi import APIRouter, Form, Request, Response
from fastapi.responses import RedirectResponse

from csms.runtime import hashing
from csms.runtime.central import Central
from csms.web.api.common import TheCentral
from csms.web.live import LOGIN_COOKIE
from csms.web.pages import page, set_cookie
from csms.web.token import role_of

router = APIRouter(include_in_schema=False)

LOGIN_S = 12 * 3600
DISPLAY_LOGIN_S = 365 * 86400  # with a viewer's token: nobody stands by a wall display to log in
# Checked in place of an unknown name's hash, so that the time taken gives no name away.
_NOBODY = f"pbkdf2-sha256${hashing.ITERATIONS_FOR_PEOPLE}$00$00"


def digest(purpose: str, secret: str) -> str:
    return hashlib.sha256(f"{purpose} {secret}".encode(errors="replace")).hexdigest()


def csrf_token(request: Request) -> str:
    return digest("csrf", request.cookies.get(LOGIN_COOKIE, ""))


def address_of(request: Request) -> str:
    return request.client.host if request.client else "unknown"


def is_cross_site(request: Request) -> bool:
    if (site := request.headers.get("Sec-Fetch-Site")) is not None:
        return site not in ("same-origin", "none")
    origin = request.headers.get("Origin")
    return origin is not None and urlsplit(origin).netloc != request.headers.get("Host")


async def operator_of(central: Central, request: Request) -> str | None:
    if (secret := request.cookies.get(LOGIN_COOKIE)) is None:
        return None
    return await central.access.operator_of(digest("login", secret), central.clock.now())


@router.get("/login")
async def show_login(request: Request) -> Response:
    return page(request, "login.html")


@router.post("/login")
async def log_in(
    central: TheCentral,
    request: Request,
    password: Annotated[str, Form()] = "",
    name: Annotated[str, Form()] = "",
) -> Response:
    failures, address, name = request.app.state.failed_logins, address_of(request), name.strip()
    if not failures.take(address):
        return page(request, "login.html", 429, problem="Too many tries. Wait a minute.")
    if holder := await request.app.state.token.whose(central.access, password.strip()):
        name = holder
    else:
        hash = central.access.hashes.get(("operator", name), _NOBODY)
        secret = password.encode(errors="replace")
        right = await asyncio.to_thread(hashing.matches, secret, hash)
        if not right or hash != central.access.hashes.get(("operator", name)):  # changed meanwhile
            return page(request, "login.html", 401, problem="That name or password is wrong.")
    failures.give_back(address)
    if (role := role_of(central.access, name)) == "meter":
        return page(request, "login.html", 403, problem="That token can only send meter readings.")
    lasts_s = DISPLAY_LOGIN_S if holder and role == "viewer" else LOGIN_S
    cookie = secrets.token_urlsafe(32)
    await central.access.add_login(digest("login", cookie), name, central.clock.now() + lasts_s)
    response = RedirectResponse("/console", 303)
    set_cookie(request, response, LOGIN_COOKIE, cookie, "/", lasts_s)
    return response


@router.post("/logout")
async def log_out(central: TheCentral, request: Request) -> Response:
    await central.access.end_login(digest("login", request.cookies.get(LOGIN_COOKIE, "")))
    response = RedirectResponse("/login", 303)
    response.delete_cookie(LOGIN_COOKIE)
    return response
