"""Opening a websocket to a back end. No error from here holds a password, or the URL's path."""

import logging
import socket
import ssl
from base64 import b64encode
from functools import cached_property
from urllib.parse import quote, urlsplit

from websockets.asyncio.client import connect
from websockets.exceptions import InvalidStatus, WebSocketException
from websockets.typing import Subprotocol

from csms.protocol.link import Socket
from csms.site.layout.upstream import Upstream

MOST_FRAME_BYTES = 1 << 20
CLOSE_TIMEOUT_S = 1
_HINTS = {
    401: "it does not accept the id or the password",
    403: "it does not accept the id or the password",
    404: "it knows no charger of that id, or the URL is wrong",
}

# At the debug level the library logs each header, the password among them.
_QUIET = logging.getLogger(f"{__name__}.websockets")
_QUIET.setLevel(logging.CRITICAL)


class LineError(Exception):
    """The back end cannot be spoken to. The message says why, to an operator."""


class LoginError(LineError):
    pass


class _Connect(connect):
    def process_redirect(self, exc: Exception) -> Exception:
        return exc  # the password is for the host that the site file names


class Dialler:
    @cached_property
    def _tls(self) -> ssl.SSLContext:
        return ssl.create_default_context()  # slow, so all links share it

    async def __call__(self, upstream: Upstream, version: str, password: bytes) -> Socket:
        parts = urlsplit(upstream.url)
        path = f"{parts.path.rstrip('/')}/{quote(upstream.id, safe='')}"
        login = b64encode(f"{upstream.id}:".encode() + password).decode()
        try:
            return await _Connect(
                parts._replace(path=path).geturl(),
                subprotocols=[Subprotocol(f"ocpp{version}")],
                additional_headers={"Authorization": f"Basic {login}"} if password else {},
                ssl=self._tls if parts.scheme == "wss" else None,
                compression=None,
                proxy=None,
                open_timeout=None,
                close_timeout=CLOSE_TIMEOUT_S,
                max_size=MOST_FRAME_BYTES,
                logger=_QUIET,
            )
        except (OSError, ValueError, WebSocketException) as error:
            status = error.response.status_code if isinstance(error, InvalidStatus) else None
            kind = LoginError if status in (401, 403) else LineError
            raise kind(_in_words(error, version, bool(password))) from None


def _in_words(error: Exception, version: str, had_password: bool) -> str:
    if isinstance(error, InvalidStatus):
        status = error.response.status_code
        if status == 401 and not had_password:
            return "it wants a password, and Leeway has none for it (HTTP 401)"
        return f"{_HINTS.get(status, 'it refused the connection')} (HTTP {status})"
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"its certificate is not trusted: {error.verify_message.rstrip('.')}"
    if isinstance(error, ssl.SSLError):
        return f"TLS failed: {error.reason}"
    if isinstance(error, socket.gaierror):
        return "its host name cannot be found"
    if isinstance(error, OSError):
        return "it cannot be reached"
    return f"it does not answer as an OCPP {version} server"
