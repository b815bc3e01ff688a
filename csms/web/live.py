"""Live pages. Asked for a page as an event stream, this sends its live part whenever that changes.

Each look is an ordinary request for the page, so a login that ends also ends its streams.
"""

import asyncio
from contextlib import suppress

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

LIVE_HEADER = "leeway-live"
EVERY_S = 1.5
MOST_STREAMS = 2000
KEEP_ALIVE_LOOKS = 10


class Live:
    def __init__(self, app: ASGIApp, closing: asyncio.Event) -> None:
        self._app, self._closing, self._streams = app, closing, 0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        is_page = scope.get("method") == "GET" and scope["path"].startswith(("/console", "/d/"))
        if not is_page or Headers(scope=scope).get("Accept") != "text/event-stream":
            await self._app(scope, receive, send)
            return
        headers = [(b"content-type", b"text/event-stream"), (b"cache-control", b"no-store")]
        headers.append((b"x-accel-buffering", b"no"))
        await send({"type": "http.response.start", "status": 200, "headers": headers})
        self._streams += 1
        try:
            if self._streams <= MOST_STREAMS:
                await self._stream(scope, receive, send)
        finally:
            self._streams -= 1
        await send({"type": "http.response.body", "body": b""})

    async def _stream(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def say(event: bytes) -> None:
            await send({"type": "http.response.body", "body": event + b"\n", "more_body": True})

        last, unchanged = b"", 0
        while not self._closing.is_set():
            status, html = await self._look(scope)
            if status != 200:
                await say(b"event: gone\ndata:\n" if status < 500 else b":\n")
                return
            unchanged = unchanged + 1 if html == last else 0
            if html != last:
                await say(b"".join(b"data: %s\n" % line for line in html.splitlines()))
            elif unchanged % KEEP_ALIVE_LOOKS == 0:
                await say(b":\n")
            last = html
            with suppress(TimeoutError):
                async with asyncio.timeout(EVERY_S):
                    while (await receive())["type"] != "http.disconnect":
                        pass
                    return

    async def _look(self, scope: Scope) -> tuple[int, bytes]:
        headers = [*scope["headers"], (LIVE_HEADER.encode(), b"1")]
        status, _, body = await ask(self._app, {**scope, "headers": headers}, b"")
        return status, body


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
