"""The web application, and running it beside the chargers' port."""

import asyncio
import logging
import socket
import ssl
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import asynccontextmanager, contextmanager
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path

import uvicorn
from fastapi import APIRouter, FastAPI, Request
from fastapi.responses import JSONResponse
from fastapi.staticfiles import StaticFiles
from pydantic import BaseModel, Field
from starlette.types import ASGIApp

from csms.runtime.central import Central
from csms.runtime.doors import FAILED_LOGINS
from csms.runtime.runner import Runner
from csms.runtime.tally import Tally
from csms.web import api, billing, console, driver, errors, logins, metrics
from csms.web.gate import Gate
from csms.web.glossary import DescribedApp
from csms.web.live import Live
from csms.web.route_map import RouteMap
from csms.web.token import Token


@dataclass(frozen=True)
class Settings:
    site_file: Path | None = None
    public_url: str | None = None  # where drivers' phones reach the pages
    forwarding: Callable[..., ASGIApp] | None = None  # to other nodes of a cluster
    ocpp_door: tuple[str, int] = ("ws", 9000)  # the scheme and the port for chargers
    is_local: bool = False  # only this machine can connect
    equal_sharing: Runner | None = None  # the demo's same day, shown beside its own


class Health(BaseModel):
    status: str = Field(description="ok, or with status 503 what is wrong")


def _bare_app() -> FastAPI:
    # FastAPI's own documentation pages load scripts from another host.
    return DescribedApp(
        title="Leeway",
        version=version("leeway-csms"),
        docs_url=None,
        redoc_url=None,
        responses=errors.RESPONSES,
        generate_unique_id_function=lambda route: route.name,
    )


@cache
def _routing() -> tuple[APIRouter, RouteMap]:
    """Routes are slow to build and hold no state, so the apps of one process share them."""
    app = _bare_app()
    for part in (api, metrics, logins, console, billing, driver):
        app.include_router(part.router)
    app.mount("/static", StaticFiles(packages=[("csms.web", "static")]))

    @app.get(
        "/healthz",
        response_model=Health,
        summary="200 if the server is up and its last write succeeded",
    )
    async def health(request: Request) -> JSONResponse:
        trouble = request.app.state.central.trouble
        return JSONResponse({"status": trouble or "ok"}, 503 if trouble else 200)

    return app.router, RouteMap(app)


def create_app(central: Central, token: Token, settings: Settings | None = None) -> FastAPI:
    app = _bare_app()
    app.router, app.state.routes = _routing()
    app.state.central, app.state.token, app.state.settings = central, token, settings or Settings()
    app.state.failed_logins = Tally(central.clock, FAILED_LOGINS)
    app.state.driver_changes = Tally(central.clock, driver.MOST_CHANGES)
    app.state.closing = asyncio.Event()
    app.add_middleware(Gate, central=central, token=token)
    if app.state.settings.forwarding:
        app.add_middleware(app.state.settings.forwarding, web_app=app)
    app.add_middleware(Live, closing=app.state.closing)
    for kind in errors.KINDS:
        app.add_exception_handler(kind, errors.explain)

    # Built now and not on the first request, which may come from another node.
    app.middleware_stack = app.build_middleware_stack()
    return app


def _is_not_about_websockets(record: logging.LogRecord) -> bool:
    return not str(record.msg).startswith(("Unsupported upgrade", "No supported WebSocket"))


class _Server(uvicorn.Server):
    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        yield  # the command stops both ports and the store, in order


@asynccontextmanager
async def serving(
    app: FastAPI, listener: socket.socket, tls: ssl.SSLContext | None = None
) -> AsyncIterator[None]:
    config = uvicorn.Config(
        app,
        log_config=None,
        log_level="warning",
        access_log=False,
        lifespan="off",
        ws="none",
        server_header=False,
        timeout_graceful_shutdown=3,
    )
    config.load()
    # Its advice for a websocket on this port is to install a package. The gate's is better.
    logging.getLogger("uvicorn.error").addFilter(_is_not_about_websockets)
    config.ssl = tls
    server = _Server(config)
    task = asyncio.create_task(server.serve([listener]))
    try:
        yield
    finally:
        app.state.closing.set()
        server.should_exit = True
        await task
