"""What every request passes before any route sees it."""

from fastapi import HTTPException, Request
from fastapi.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from csms.web.token import Token

MOST_BODY_BYTES = 8 << 20
OPEN_PATHS = ("/healthz", "/openapi.json")


class Gate:
    """Everything needs the token unless it is named here, so a new route is closed by default."""

    def __init__(self, app: ASGIApp, token: Token) -> None:
        self._app, self._token = app, token

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return
        scheme, _, token = Request(scope).headers.get("Authorization", "").partition(" ")
        if scope["path"] in OPEN_PATHS or (
            scheme.lower() == "bearer" and await self._token.is_right(token.strip())
        ):
            await self._app(scope, _bounded(receive), send)
        else:
            detail = {"detail": "Send the API token as: Authorization: Bearer TOKEN"}
            await JSONResponse(detail, 401, {"WWW-Authenticate": "Bearer"})(scope, receive, send)


def _bounded(receive: Receive) -> Receive:
    size = 0

    async def bounded() -> Message:
        nonlocal size
        message = await receive()
        size += len(message.get("body", b""))
        if size > MOST_BODY_BYTES:
            raise HTTPException(413, f"The body is larger than {MOST_BODY_BYTES >> 20} MiB.")
        return message

    return bounded
