"""Live pages. Asked for a page as an event stream, this sends its live part whenever that changes.

Each look is an ordinary request for the page, so a login that ends also ends its streams.
"""

import asyncio
from collections.abc import AsyncIterator
from contextlib import AbstractAsyncContextManager, asynccontextmanager, suppress

from starlette.datastructures import Headers
from starlette.requests import HTTPConnection
from starlette.types import ASGIApp, Message, Receive, Scope, Send

LOGIN_COOKIE = "leeway_login"
LIVE_HEADER = "leeway-live"
EVERY_S = 1.5
STREAMS_PER_LINK, MOST_DRIVERS_STREAMS = 4, 2000
STREAMS_PER_LOGIN, MOST_OPERATORS_STREAMS = 16, 500
KEEP_ALIVE_LOOKS = 10


class _Seats:
    """A new stream takes the seat of its holder's oldest, so stale ones keep nobody out."""

    def __init__(self, each: int, in_all: int) -> None:
        self._each, self._in_all = each, in_all
        self._taken: dict[asyncio.Timeout, set[str]] = {}

    @asynccontextmanager
    async def take(self, holders: set[str]) -> AsyncIterator[None]:
        """Raises TimeoutError, at once or later, when there is no seat for this stream."""
        own = [seat for seat, others in self._taken.items() if others & holders]
        if len(own) >= self._each:
            del self._taken[own[0]]
            own[0].reschedule(0)
        if len(self._taken) >= self._in_all:
            raise TimeoutError
        async with asyncio.timeout(None) as seat:
            self._taken[seat] = holders
            try:
                yield
            finally:
                self._taken.pop(seat, None)


class Live:
    def __init__(self, app: ASGIApp, closing: asyncio.Event) -> None:
        self._app, self._closing = app, closing
        self._drivers = _Seats(STREAMS_PER_LINK, MOST_DRIVERS_STREAMS)
        self._operators = _Seats(STREAMS_PER_LOGIN, MOST_OPERATORS_STREAMS)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        is_page = scope.get("method") == "GET" and scope["path"].startswith(("/console", "/d/"))
        if not is_page or Headers(scope=scope).get("Accept") != "text/event-stream":
            await self._app(scope, receive, send)
            return
        headers = [(b"content-type", b"text/event-stream"), (b"cache-control", b"no-store")]
        headers.append((b"x-accel-buffering", b"no"))
        await send({"type": "http.response.start", "status": 200, "headers": headers})
        with suppress(TimeoutError):
            await self._stream(scope, receive, send)
        await send({"type": "http.response.body", "body": b""})

    def _seat(self, scope: Scope) -> AbstractAsyncContextManager[None]:
        if scope["path"].startswith("/d/"):
            return self._drivers.take({scope["path"].split("/")[2]})
        request = HTTPConnection(scope)
        token = request.headers.get("Authorization", "").partition(" ")[2].strip()
        return self._operators.take({token, request.cookies.get(LOGIN_COOKIE, "")} - {""})

    async def _stream(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def emit(event: bytes) -> None:
            await send({"type": "http.response.body", "body": event + b"\n", "more_body": True})

        status, html = await self._look(scope)  # first, so that only a true holder takes a seat
        if status == 200:
            async with self._seat(scope):
                last, unchanged = b"", 0
                while status == 200:
                    unchanged = unchanged + 1 if html == last else 0
                    if html != last:
                        await emit(b"".join(b"data: %s\n" % line for line in html.splitlines()))
                    elif unchanged % KEEP_ALIVE_LOOKS == 0:
                        await emit(b":\n")
                    if await _leaves_soon(receive) or self._closing.is_set():
                        return
                    last, (status, html) = html, await self._look(scope)
        await emit(b"event: gone\ndata:\n" if status < 500 else b":\n")

    async def _look(self, scope: Scope) -> tuple[int, bytes]:
        headers = [*scope["headers"], (LIVE_HEADER.encode(), b"1")]
        status, _, body = await ask(self._app, {**scope, "headers": headers}, b"")
        return status, body


async def _leaves_soon(receive: Receive) -> bool:
    with suppress(TimeoutError):
        async with asyncio.timeout(EVERY_S):
            while (await receive())["type"] != "http.disconnect":
                pass
            return True
    return False


async def ask(
    app: ASGIApp, scope: Scope, body: bytes
) -> tuple[int, list[tuple[bytes, bytes]], bytes]:
    """One request to an application in this process: its status, headers and body."""
    sent: list[Message] = []

    async def receive() -> Message:
        return {"type": "http.request", "body": body}

    async def send(message: Message) -> None:
        sent.append(message)

    await app(scope, receive, send)
    return sent[0]["status"], sent[0]["headers"], b"".join(part["body"] for part in sent[1:])
