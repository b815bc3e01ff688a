"""Sends each HTTP request on to the node that owns its site. Both check the credentials."""

import asyncio
import re
from contextlib import suppress
from typing import Any
from urllib.parse import parse_qs

import orjson
from fastapi import FastAPI, HTTPException, Request
from fastapi.responses import JSONResponse
from starlette.types import ASGIApp, Receive, Scope, Send

from csms.cluster.bus import BrokerError, Head, Message
from csms.cluster.node import Node
from csms.store import driver_links, history
from csms.store.database import StoreError
from csms.web.gate import Gate, bounded
from csms.web.live import ask

ANSWER_S = 65  # a call to a charger may wait its turn behind another
QUICK_ANSWER_S = 5
OWNER_WITHIN_S = 5
_NAMED = re.compile(r"/(?:api/v1|console)/(sites|chargers|sessions)/([^/]+)|/(d)/([^/]+)")
_CARRIED = ("method", "scheme", "path", "client", "server")


class Forwarding:
    def __init__(self, app: ASGIApp, node: Node, web_app: FastAPI) -> None:
        self._app, self._node, self._web_app = app, node, web_app
        self._gate = Gate(app, node, web_app.state.token)
        node.bus.responders["http"] = self._answer

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        if (scope["path"], scope["query_string"]) == ("/healthz", b"for=chargers"):
            fit = self._node.can_carry
            status = {"status": "ok" if fit else "cut off from the cluster"}
            await JSONResponse(status, 200 if fit else 503)(scope, receive, send)
            return
        scope["ask_other_nodes"] = lambda method, path: self._ask_others(scope, method, path)
        try:
            owner = await self._owner(await self._site(scope))
            if owner == self._node.id:
                await self._app(scope, receive, send)
                return
            if refusal := await self._gate.refusal(Request(scope)):
                await self._gate.answer(refusal, scope, receive, send)
                return
            body = await _body(scope["path"], receive)
            head, body = await self._forward(owner, scope, body, ANSWER_S)
        except HTTPException as error:
            await JSONResponse({"detail": error.detail}, error.status_code)(scope, receive, send)
            return
        except (BrokerError, StoreError):
            detail = {"detail": "The node that runs this site cannot be reached. Try again."}
            await JSONResponse(detail, 503, {"Retry-After": "5"})(scope, receive, send)
            return
        headers = _as_bytes(head["headers"])
        await send({"type": "http.response.start", "status": head["status"], "headers": headers})
        await send({"type": "http.response.body", "body": body})

    async def _site(self, scope: Scope) -> str | None:
        node, path = self._node, scope["path"]
        if path in ("/api/v1/sessions", "/api/v1/chargers"):
            query = {
                name: values[-1]
                for name, values in parse_qs(scope["query_string"].decode("latin-1")).items()
            }
            kind, name = (
                ("chargers", query["charger"])
                if "charger" in query
                else ("sites", query.get("site", ""))
            )
        elif found := _NAMED.match(path):
            kind, name = found[1] or found[3], found[2] or found[4]
        else:
            return None
        if kind == "sessions":
            session = await history.by_id(node.database, name)
            name = session.charger if session and session.ended_at is None else ""
        elif kind == "d":
            name, _ = await driver_links.find(node.database, name) or ("", 0)
        if kind == "sites":
            return name if any(site.id == name for site in node.config.sites) else None
        return node.listed[name][0] if name in node.listed else None

    async def _owner(self, site: str | None) -> str:
        """A site that is changing hands is waited for."""
        node = self._node
        if site is None:
            return node.id
        for _ in range(10 * OWNER_WITHIN_S):
            if owner := node.owner_of(site):
                return owner
            await asyncio.sleep(0.1)
        raise BrokerError(f"site {site} has no owner")

    async def _forward(self, node: str, scope: Scope, body: bytes, timeout_s: float) -> Message:
        head = {name: scope.get(name) for name in _CARRIED} | {
            "kind": "http",
            "query": scope["query_string"].decode("latin-1"),
            "headers": _as_text(scope["headers"]),
        }
        quick = scope["method"] == "GET" and "/configuration" not in scope["path"]
        return await self._node.bus.ask(node, head, body, QUICK_ANSWER_S if quick else timeout_s)

    async def _answer(self, head: Head, body: bytes) -> Message:
        scope = {name: head[name] for name in _CARRIED} | {
            "type": "http",
            "asgi": {"version": "3.0", "spec_version": "2.4"},
            "http_version": "1.1",
            "query_string": head["query"].encode("latin-1"),
            "headers": _as_bytes(head["headers"]),
            "app": self._web_app,
        }
        with suppress(StoreError):
            if (site := await self._site(scope)) is None or self._node.runs(site):
                status, headers, reply = await ask(self._app, scope, body)
                return {"status": status, "headers": _as_text(headers)}, reply
        moved = b'{"detail": "This site is passing to another node. Try again."}'
        return {"status": 503, "headers": [("content-type", "application/json")]}, moved

    async def _ask_others(self, scope: Scope, method: str, path: str) -> list[tuple[int, Any]]:
        """The same request, with the same credentials, to every other node: status and JSON."""
        request = {**scope, "method": method, "path": path}
        if not scope["path"].startswith("/api/"):
            request["query_string"] = b"limit=1000"
        others = self._node.leases.able_nodes - {self._node.id}
        asked = (self._forward(node, request, b"", QUICK_ANSWER_S) for node in others)
        return [
            (503, {"detail": f"{reply}."})
            if isinstance(reply, BaseException)
            else (reply[0]["status"], orjson.loads(reply[1]))
            for reply in await asyncio.gather(*asked, return_exceptions=True)
        ]


async def _body(path: str, receive: Receive) -> bytes:
    body = bytearray()
    receive = bounded(path, receive, body)
    while (await receive()).get("more_body"):
        pass
    return bytes(body)


def _as_text(headers: list[tuple[bytes, bytes]]) -> list[tuple[str, str]]:
    return [(name.decode("latin-1"), value.decode("latin-1")) for name, value in headers]


def _as_bytes(headers: list[tuple[str, str]]) -> list[tuple[bytes, bytes]]:
    return [(name.encode("latin-1"), value.encode("latin-1")) for name, value in headers]
