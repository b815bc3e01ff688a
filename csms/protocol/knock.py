"""Who asks to connect, and with what proof, as the upgrade request shows it."""

import base64
import re
from collections.abc import Container
from dataclasses import dataclass, field
from urllib.parse import unquote

from csms.protocol.fields import text

MOST_PARTS = 16
_ID_KEY = re.compile(
    "(charg(er|e(point|box|station)|ingstation)|station|device|client|box|pile|c[pbs])?"
    "(id|identity|identifier|name|sn|serial(no|number)?)?"
)


@dataclass(frozen=True, slots=True)
class Knock:
    target: str = field(repr=False)  # the path and the query, which may hold a secret
    address: str
    offered: tuple[str, ...] = ()
    credentials: bytes | None = field(default=None, repr=False)  # user:password
    secure: bool = False
    certificate_name: str | None = None

    @property
    def name(self) -> str:
        """What it seems to call itself. Only the keys that mean an id are safe to show."""
        named = (value for key, value in self._query if _means_id(key) and value)
        return next(named, self._last_segment)

    @property
    def is_bare(self) -> bool:
        return not self._segments

    def among(self, listed: Container[str]) -> str | None:
        """The last segment of the path, or else a value in the query."""
        # A bare number under some other key is more likely a version or a connector.
        asked = (value for key, value in self._query if _means_id(key) or not value.isdecimal())
        return next((id for id in (self._last_segment, *asked) if id in listed), None)

    @property
    def mentions(self) -> list[str]:
        """Wherever else an id may have been put by mistake."""
        user = (self.credentials or b"").partition(b":")[0].decode(errors="replace")
        return [self.name, user, *(each for each in self._segments if not each.isdecimal())]

    @property
    def _segments(self) -> list[str]:
        parts = [part for part in self.target.partition("?")[0].split("/") if part]
        return [_plain(part) for part in parts[-MOST_PARTS:]]

    @property
    def _last_segment(self) -> str:
        return next(reversed(self._segments), "")

    @property
    def _query(self) -> list[tuple[str, str]]:
        pairs = (each.partition("=") for each in self.target.partition("?")[2].split("&"))
        return [
            (key, _plain(value)) if is_pair else ("", _plain(key)) for key, is_pair, value in pairs
        ]


def _plain(part: str) -> str:
    return text(unquote(part)) or ""


def _means_id(key: str) -> bool:
    letters = re.sub("[^a-z]", "", key.lower())
    return bool(letters and _ID_KEY.fullmatch(letters))


def basic_credentials(headers: list[str]) -> bytes | None:
    scheme, _, encoded = (headers[0] if headers else "").partition(" ")
    try:
        return base64.b64decode(encoded.strip() + "==") if scheme.lower() == "basic" else None
    except ValueError:
        return None
