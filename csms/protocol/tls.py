"""TLS for the chargers' port, begun only once the first bytes show that the caller speaks it.

An event loop that does the handshake itself tells nobody who failed it, or why.
"""

import asyncio
import ssl
from asyncio.sslproto import SSLProtocol
from collections.abc import Callable

HANDSHAKE_RECORD = b"\x16"
_DISTRUSTS = "it does not trust the server's certificate: check its CA, host name and clock"
_REASONS = {
    "UNSUPPORTED_PROTOCOL": "it offers no TLS 1.2 or later",
    "NO_SHARED_CIPHER": "it offers no cipher that suits the server's certificate",
    "ALERT_UNKNOWN_CA": _DISTRUSTS,
    "ALERT_BAD_CERTIFICATE": _DISTRUSTS,
    "ALERT_CERTIFICATE": _DISTRUSTS,
}


class _Tls(SSLProtocol):
    max_size = 16 << 10  # of a buffer that each connection keeps; the default is 256 KiB


class Porch(asyncio.Protocol):
    """Hands a connection to `inner`: through TLS, or as it is, to be told that it needs TLS."""

    def __init__(
        self,
        inner: asyncio.Protocol,
        context: ssl.SSLContext,
        timeout_s: float,
        failed: Callable[[str, str], None],
    ) -> None:
        self._inner, self._context, self._timeout_s = inner, context, timeout_s
        self._failed = failed
        self._next: asyncio.Protocol | _Tls | None = None

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport, self._address = transport, address_of(transport)
        self._silence = asyncio.get_running_loop().call_later(self._timeout_s, transport.close)

    def data_received(self, data: bytes) -> None:
        if self._next is None:
            self._silence.cancel()
            self._next = self._secured() if data.startswith(HANDSHAKE_RECORD) else self._inner
            self._next.connection_made(self._transport)
        if not isinstance(self._next, _Tls):
            self._next.data_received(data)
            return
        for start in range(0, len(data), _Tls.max_size):
            part = data[start : start + _Tls.max_size]
            self._next.get_buffer(len(part))[: len(part)] = part
            self._next.buffer_updated(len(part))

    def _secured(self) -> _Tls:
        loop = asyncio.get_running_loop()
        handshake = loop.create_future()
        handshake.add_done_callback(self._judge)
        timeouts = {"ssl_handshake_timeout": self._timeout_s, "ssl_shutdown_timeout": 2}
        return _Tls(loop, self._inner, self._context, handshake, server_side=True, **timeouts)  # type: ignore[arg-type]

    def _judge(self, handshake: "asyncio.Future[None]") -> None:
        if error := handshake.exception():
            self._failed(self._address, _in_words(error))

    def eof_received(self) -> bool | None:
        return self._next.eof_received() if self._next else None

    def connection_lost(self, exc: Exception | None) -> None:
        self._silence.cancel()
        if self._next:
            self._next.connection_lost(exc)

    def pause_writing(self) -> None:
        if self._next:
            self._next.pause_writing()

    def resume_writing(self) -> None:
        if self._next:
            self._next.resume_writing()


def address_of(transport: asyncio.BaseTransport) -> str:
    return str((transport.get_extra_info("peername") or ["unknown"])[0])


def _in_words(error: BaseException) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"its client certificate does not pass --client-ca: {error.verify_message}"
    if isinstance(error, ssl.SSLError) and (code := error.reason):
        known = (reason for part, reason in _REASONS.items() if part in code)
        return next(known, f"its TLS handshake failed: {code.lower().replace('_', ' ')}")
    return "it broke off the TLS handshake, as when it does not trust the server's certificate"
