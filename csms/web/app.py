"""The web application, and running it beside the chargers' port."""

import asyncio
import socket
import ssl
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager
from importlib.metadata import version

import uvicorn
from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse

from csms.runtime.central import Central
from csms.store.database import StoreError
from csms.web import api
from csms.web.gate import Gate
from csms.web.token import Token


def create_app(central: Central, token: Token) -> FastAPI:
    # FastAPI's own documentation pages load scripts from another host.
    app = FastAPI(title="Leeway", version=version("leeway-csms"), docs_url=None, redoc_url=None)
    app.state.central = central
    app.add_middleware(Gate, token=token)
    app.include_router(api.router)

    @app.get("/healthz", summary="200 if the server is up and its last write succeeded")
    async def health() -> JSONResponse:
        if central.journal.failure:
            return JSONResponse({"status": "cannot store"}, 503)
        return JSONResponse({"status": "ok"})

    @app.exception_handler(StoreError)
    async def cannot_store(_: Request, error: StoreError) -> JSONResponse:
        return JSONResponse({"detail": "The database cannot be used at present. Try again."}, 503)

    @app.exception_handler(RequestValidationError)
    async def invalid(_: Request, error: RequestValidationError) -> JSONResponse:
        # The stock answer repeats the input, which may be a password, or not valid JSON.
        problems = [
            f"{'.'.join(map(str, each['loc'][1:])) or 'body'}: {each['msg']}."
            for each in error.errors()
        ]
        return JSONResponse({"detail": " ".join(problems).encode(errors="replace").decode()}, 422)

    return app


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
        timeout_graceful_shutdown=2,
    )
    config.load()
    config.ssl = tls
    server = _Server(config)
    task = asyncio.create_task(server.serve([listener]))
    try:
        yield
    finally:
        server.should_exit = True
        await task
