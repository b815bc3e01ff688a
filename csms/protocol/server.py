"""The chargers' port: the websocket handshake, up to the point where a link exists."""

import logging
import socket
import ssl
from http import HTTPStatus
from typing import Any, Protocol, cast

from websockets import Request, Response
from websockets.asyncio.server import Server, ServerConnection, serve
from websockets.protocol import State

from csms.protocol import versions
from csms.protocol.fields import text
from csms.protocol.frames import MOST_FRAME_BYTES
from csms.protocol.knock import Knock, basic_credentials
from csms.protocol.link import Socket
from csms.protocol.tls import HANDSHAKE_RECORD, Porch, address_of

log = logging.getLogger(__name__)
# At debug level the library logs headers, passwords included. Its errors are logged below.
_library_log = logging.getLogger("csms.websockets")
_library_log.setLevel(logging.CRITICAL)

BACKLOG = 4096
OPEN_TIMEOUT_S = 60  # when a whole fleet dials at once, the last has to wait


class RefusedError(Exception):
    def __init__(self, status: HTTPStatus, reason: str) -> None:
        super().__init__(reason)
        self.status = status


class Host(Protocol):
    async def admit(self, knock: Knock) -> tuple[str, str | None]:
        """The charger's id and the version it is pinned to. Raises `RefusedError`."""

    def note_refusal(self, address: str, reason: str, knock: Knock | None = None) -> None: ...

    async def converse(self, charger: str, version: str, socket: Socket) -> None: ...


class _Connection(ServerConnection):
    host: Host
    charger: str
    version: str
    chosen: str | None = None
    _address: str | None = None  # once it has said anything: a port check says nothing
    _fault = "it sent no complete, valid HTTP request"

    def data_received(self, data: bytes) -> None:
        if self._address is None:
            self._address = address_of(self.transport)
            if data.startswith(HANDSHAKE_RECORD):
                self._fault = "it speaks TLS to a port without TLS: use ws://, or set --tls-cert"
                self.transport.close()
                return
        super().data_received(data)

    async def send(self, message: Any, *arguments: Any, **options: Any) -> None:
        """The library's care for slow and closing peers costs a tenth of a whole meter message."""
        protocol, transport = self.protocol, self.transport
        is_free = not (transport.is_closing() or transport.get_write_buffer_size())
        if is_free and protocol.state is State.OPEN and type(message) is str:
            protocol.send_text(message.encode())
            for data in protocol.data_to_send():
                transport.write(data)
        else:
            await super().send(message, *arguments, **options)

    def connection_lost(self, exc: Exception | None) -> None:
        # The library's own words are left out, since they may quote a header with a password.
        if self.request is None and self._address is not None:
            self.host.note_refusal(self._address, self._fault)
        super().connection_lost(exc)


def bind(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    listener = socket.create_server((host, port), family=family, backlog=BACKLOG)
    # Accepted sockets inherit this. asyncio sets it only on those that it made itself.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


async def listen(host: Host, listener: socket.socket, tls: ssl.SSLContext | None = None) -> Server:
    def connect(*arguments: Any, **options: Any) -> Any:
        connection = _Connection(*arguments, **options)
        connection.host = host
        return Porch(connection, tls, OPEN_TIMEOUT_S, host.note_refusal) if tls else connection

    def refuse(knock: Knock, status: HTTPStatus, reason: str) -> RefusedError:
        host.note_refusal(knock.address, reason, knock)
        return RefusedError(status, reason)

    async def admit(connection: ServerConnection, request: Request) -> Response | None:
        assert isinstance(connection, _Connection)
        knock = _knock(connection, request)
        try:
            if tls and not knock.secure:
                reason = "it speaks without TLS to the TLS port: use wss://, or --plain-ocpp-port"
                raise refuse(knock, HTTPStatus.BAD_REQUEST, reason)
            connection.charger, pinned = await host.admit(knock)
            if (agreed := versions.negotiate(knock.offered, pinned)) is None:
                offered = ", ".join(knock.offered)
                reason = f"it offers the subprotocol {offered}, and not ocpp1.6 or ocpp2.0.1"
                raise refuse(knock, HTTPStatus.BAD_REQUEST, reason)
        except RefusedError as refusal:
            response = connection.respond(refusal.status, f"Refused: {refusal}.\n")
            if refusal.status is HTTPStatus.UNAUTHORIZED:
                response.headers["WWW-Authenticate"] = 'Basic realm="OCPP", charset="UTF-8"'
            return response
        connection.chosen, connection.version = agreed
        if "Upgrade" in request.headers:  # some chargers leave this out
            request.headers["Connection"] = "Upgrade"
        return None

    def conclude(connection: ServerConnection, request: Request, response: Response) -> None:
        assert isinstance(connection, _Connection)
        if error := connection.protocol.handshake_exc:
            knock, fault = _knock(connection, request), (text(str(error)) or "")[:100]
            host.note_refusal(knock.address, f"its WebSocket upgrade is not valid: {fault}", knock)
        elif connection.chosen:
            response.headers["Sec-WebSocket-Protocol"] = connection.chosen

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
        create_connection=cast(type[ServerConnection], connect),
        process_request=admit,
        process_response=conclude,
        compression=None,
        ping_interval=None,
        open_timeout=OPEN_TIMEOUT_S,
        close_timeout=2,
        max_size=MOST_FRAME_BYTES,
        server_header=None,
        logger=_library_log,
        backlog=BACKLOG,
    )


def _knock(connection: ServerConnection, request: Request) -> Knock:
    offers = ",".join(request.headers.get_all("Sec-WebSocket-Protocol")).split(",")
    certificate = connection.transport.get_extra_info("peercert") or {}
    subject = dict(pair for name in certificate.get("subject", ()) for pair in name)
    return Knock(
        target=request.path,
        address=address_of(connection.transport),
        offered=tuple(name[:20] for offer in offers[:8] if (name := text(offer))),
        credentials=basic_credentials(request.headers.get_all("Authorization")),
        secure=connection.transport.get_extra_info("ssl_object") is not None,
        certificate_name=text(subject.get("commonName")),
    )
