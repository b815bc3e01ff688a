"""What every request passes before any route sees it."""

import asyncio
import hmac
import json
import logging
from urllib.parse import quote

from fastapi import HTTPException, Request, Response
from fastapi.responses import JSONResponse, RedirectResponse
from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from csms.protocol.fields import text
from csms.protocol.knock import Knock
from csms.protocol.trail import without_secrets
from csms.runtime.central import Central
from csms.store import records
from csms.store.access import Role
from csms.store.database import StoreError
from csms.web import logins, roles
from csms.web.pages import page
from csms.web.token import Token, role_of

log = logging.getLogger(__name__)

MOST_BODY_BYTES = 8 << 20
MOST_OPEN_BODY_BYTES = 16 << 10
OPEN_BODY_WITHIN_S = 30
OPEN_PATHS = ("/", "/healthz", "/openapi.json", "/login", "/logout")
OPEN_FOLDERS = ("/static/", "/d/")
HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; "
    "img-src 'self' data:; connect-src 'self'; form-action 'self'; base-uri 'none'; "
    "frame-ancestors 'none'",
    "Referrer-Policy": "same-origin",  # a driver's address is a secret
    "X-Content-Type-Options": "nosniff",
}


class Gate:
    """Everything needs a role that allows it, unless it is named here as open.

    It also sets the security headers, and keeps the audit trail.
    """

    def __init__(self, app: ASGIApp, central: Central, token: Token) -> None:
        self._app, self._central, self._token = app, central, token

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return
        await self.answer(await self.refusal(Request(scope)) or self._app, scope, receive, send)

    async def answer(self, app: ASGIApp, scope: Scope, receive: Receive, send: Send) -> None:
        scope["audit_notes"] = {}
        request, path = Request(scope), scope["path"]
        changes, body = request.method not in ("GET", "HEAD"), bytearray()

        async def secured(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(HEADERS)
                headers["Cache-Control"] = "no-cache" if path.startswith("/static/") else "no-store"
                if changes and "operator" in scope:
                    await self._audit(request, bytes(body), message["status"])
            await send(message)

        await app(scope, bounded(path, receive, body), secured)

    async def refusal(self, request: Request) -> Response | None:
        """Decided on the headers alone, before any of the body is read."""
        changes = request.method not in ("GET", "HEAD")
        if request.headers.get("Upgrade", "").lower() == "websocket":
            return self._wrong_port(request)
        if _is_open(request.scope["path"]):
            return _forged() if changes and logins.is_cross_site(request) else None
        return await self._identify(request, changes)

    def _wrong_port(self, request: Request) -> Response:
        knock = Knock(
            f"{quote(request.scope['path'])}?{request.url.query}", logins.address_of(request)
        )
        reason = "it dials the port for the pages and the API, and not --ocpp-port"
        self._central.note_refusal(knock.address, reason, knock)
        detail = "This port is for the pages and the API. Chargers connect to --ocpp-port."
        return JSONResponse({"detail": detail}, 421)

    async def _identify(self, request: Request, changes: bool) -> Response | None:
        scheme, _, token = request.headers.get("Authorization", "").partition(" ")
        access, is_bearer = self._central.access, scheme.lower() == "bearer"
        holder = await self._token.whose(access, token.strip()) if is_bearer else None
        try:
            operator = holder or await logins.operator_of(self._central, request)
        except StoreError:
            return JSONResponse({"detail": "The database cannot be read at present."}, 503)
        if operator is None or (role := role_of(access, operator)) is None:
            if request.url.path.startswith("/console"):
                return RedirectResponse("/login", 303)
            detail = {"detail": "Send the API token as: Authorization: Bearer TOKEN"}
            return JSONResponse(detail, 401, {"WWW-Authenticate": "Bearer"})
        proof = request.headers.get("X-CSRF-Token", "").encode()
        is_proven = holder or hmac.compare_digest(proof, logins.csrf_token(request).encode())
        if changes and not is_proven:
            return _forged()
        request.scope.update(operator=operator, role=role)
        return None if role == "admin" else _unless_allowed(request, role)

    async def _audit(self, request: Request, body: bytes, status: int) -> None:
        path = text(request.scope["path"]) or ""
        if path.endswith("/meter") and status < 400:  # a machine's, every few seconds
            return
        detail = " ".join(body[:100_000].decode(errors="replace").split())
        if notes := request.scope["audit_notes"]:
            detail = json.dumps(notes, ensure_ascii=False)
        elif without_secrets(path) != path:
            detail = "(withheld: it may hold a password)"
        elif path.endswith("/tags"):
            detail = f"a file of {len(body)} bytes"
        action = records.Action(
            self._central.clock.now(),
            request.scope["operator"],
            logins.address_of(request),
            f"{request.method} {path}",
            without_secrets(detail),
            status,
        )
        try:
            await records.add_action(self._central.database, action)
        except StoreError:
            log.warning("not in the audit trail: %s", action)


def _unless_allowed(request: Request, role: Role) -> Response | None:
    route, _ = request.app.state.routes.find(request.method, request.scope["path"])
    if roles.allows(role, route):
        return None
    detail = roles.refusal(role, route) if route else "There is no such route."
    status = 403 if route else 404
    if request.scope["path"].startswith("/console"):
        return page(request, "error.html", status, detail=detail)
    return JSONResponse({"detail": detail}, status)


def _is_open(path: str) -> bool:
    return path in OPEN_PATHS or path.startswith(OPEN_FOLDERS)


def bounded(path: str, receive: Receive, body: bytearray) -> Receive:
    """Keeps what it reads in `body`. Raises HTTPException if that is too large or too slow."""
    is_open = _is_open(path)
    deadline = asyncio.get_running_loop().time() + OPEN_BODY_WITHIN_S if is_open else None

    async def receive_within_bounds() -> Message:
        nonlocal deadline
        try:
            async with asyncio.timeout_at(deadline):
                message = await receive()
        except TimeoutError:
            raise HTTPException(408, "The body took too long.") from None
        body.extend(message.get("body", b""))
        if len(body) > (MOST_OPEN_BODY_BYTES if is_open else MOST_BODY_BYTES):
            raise HTTPException(413, "The body is too large.")
        deadline = deadline if message.get("more_body") else None
        return message

    return receive_within_bounds


def _forged() -> Response:
    return JSONResponse({"detail": "This did not come from one of Leeway's own pages."}, 403)
