"""The chargers' port: the websocket handshake, up to the point where a link exists."""

import base64
import logging
import socket
import ssl
from collections.abc import Sequence
from dataclasses import dataclass, field
from http import HTTPStatus
from typing import Protocol
from urllib.parse import unquote

from websockets import Request, Response, Subprotocol
from websockets.asyncio.server import Server, ServerConnection, serve

from csms.protocol import versions
from csms.protocol.fields import text
from csms.protocol.frames import MOST_FRAME_BYTES
from csms.protocol.link import Socket

log = logging.getLogger(__name__)
# At debug level the library logs headers, passwords included. Its errors are logged below.
_library_log = logging.getLogger("csms.websockets")
_library_log.setLevel(logging.CRITICAL)

BACKLOG = 4096


@dataclass(frozen=True, slots=True)
class Knock:
    """Who asks to connect, and with what proof."""

    charger: str
    address: str
    offered: tuple[str, ...] = ()
    credentials: bytes | None = field(default=None, repr=False)  # user:password
    secure: bool = False
    certificate_name: str | None = None


class RefusedError(Exception):
    def __init__(self, status: HTTPStatus, reason: str) -> None:
        super().__init__(reason)
        self.status = status


class Host(Protocol):
    async def admit(self, knock: Knock) -> tuple[str, str | None]:
        """The charger's id and the version it is pinned to. Raises `RefusedError`."""

    async def converse(self, charger: str, version: str, socket: Socket) -> None: ...


class _Connection(ServerConnection):
    charger: str
    version: str
    chosen: str | None


def bind(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    listener = socket.create_server((host, port), family=family, backlog=BACKLOG)
    # Accepted sockets inherit this. asyncio sets it only on those that it made itself.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


async def listen(host: Host, listener: socket.socket, tls: ssl.SSLContext | None = None) -> Server:
    async def admit(connection: ServerConnection, request: Request) -> Response | None:
        assert isinstance(connection, _Connection)
        knock = _knock(connection, request)
        try:
            connection.charger, pinned = await host.admit(knock)
            if (agreed := versions.negotiate(knock.offered, pinned)) is None:
                log.warning("refused %s: it offers only %s", connection.charger, knock.offered)
                raise RefusedError(HTTPStatus.BAD_REQUEST, "offer ocpp1.6 or ocpp2.0.1")
        except RefusedError as refusal:
            response = connection.respond(refusal.status, f"Refused: {refusal}.\n")
            if refusal.status is HTTPStatus.UNAUTHORIZED:
                response.headers["WWW-Authenticate"] = 'Basic realm="OCPP", charset="UTF-8"'
            return response
        connection.chosen, connection.version = agreed
        if "Upgrade" in request.headers:  # some chargers leave this out
            request.headers["Connection"] = "Upgrade"
        return None

    def select(connection: ServerConnection, _: Sequence[Subprotocol]) -> Subprotocol | None:
        assert isinstance(connection, _Connection)
        return Subprotocol(connection.chosen) if connection.chosen else None

    def explain(connection: ServerConnection, _: Request, response: Response) -> None:
        if (error := connection.protocol.handshake_exc) and isinstance(connection, _Connection):
            log.warning("the handshake of %s failed: %s", connection.charger, text(str(error)))

    async def converse(connection: ServerConnection) -> None:
        assert isinstance(connection, _Connection)
        if connection.request is not None:
            connection.request.headers.clear()  # they hold the password
        try:
            await host.converse(connection.charger, connection.version, connection)
        except Exception:
            log.exception("the link to %s failed", connection.charger)

    return await serve(
        converse,
        sock=listener,
        ssl=tls,
        create_connection=_Connection,
        process_request=admit,
        process_response=explain,
        select_subprotocol=select,
        compression=None,
        ping_interval=None,
        open_timeout=60,  # when a whole fleet dials at once, the last has to wait
        close_timeout=2,
        max_size=MOST_FRAME_BYTES,
        server_header=None,
        logger=_library_log,
        backlog=BACKLOG,
    )


def _knock(connection: ServerConnection, request: Request) -> Knock:
    segments = [part for part in request.path.partition("?")[0].split("/") if part]
    offers = ",".join(request.headers.get_all("Sec-WebSocket-Protocol")).split(",")
    certificate = connection.transport.get_extra_info("peercert") or {}
    subject = dict(pair for name in certificate.get("subject", ()) for pair in name)
    return Knock(
        charger=(text(unquote(segments[-1])) or "") if segments else "",
        address=(connection.remote_address or ["unknown"])[0],
        offered=tuple(name for offer in offers[:8] if (name := text(offer))),
        credentials=_basic(request.headers.get_all("Authorization")),
        secure=connection.transport.get_extra_info("ssl_object") is not None,
        certificate_name=subject.get("commonName"),
    )


def _basic(headers: list[str]) -> bytes | None:
    scheme, _, encoded = (headers[0] if headers else "").partition(" ")
    try:
        return base64.b64decode(encoded.strip() + "==") if scheme.lower() == "basic" else None
    except ValueError:
        return None
