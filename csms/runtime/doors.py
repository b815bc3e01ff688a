"""Who may connect, and which tags may charge."""

import asyncio
import hashlib
import logging
from collections import OrderedDict
from dataclasses import dataclass
from http import HTTPStatus

from csms.clock import Clock
from csms.protocol.adapter import Verdict
from csms.protocol.server import Knock, RefusedError
from csms.runtime import hashing
from csms.runtime.token_types import TokenTypes
from csms.site.charger import Charger
from csms.site.layout.config import ChargerConfig
from csms.store.access import Access, Tag

log = logging.getLogger(__name__)

MOST_STRANGERS = 100
FAILED_LOGINS = 10
FAILED_LOGINS_WINDOW_S = 60
MOST_WINDOWS = 50_000


@dataclass(slots=True)
class Stranger:
    id: str
    address: str
    offered: tuple[str, ...]
    sent_password: bool
    last_at: float
    attempts: int


class FailedLogins:
    """Counts per key in windows of fixed length, and forgets the oldest when there are too many."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._windows: OrderedDict[tuple[str, str], tuple[float, int]] = OrderedDict()

    def count(self, name: str, address: str) -> int:
        until, count = self._windows.get((name, address), (0, 0))
        return count if self._clock.now() < until else 0

    def are_too_many(self, name: str, address: str) -> bool:
        return self.count(name, address) >= FAILED_LOGINS

    def add(self, name: str, address: str) -> None:
        count = self.count(name, address)
        until = (
            self._windows[name, address][0] if count else self._clock.now() + FAILED_LOGINS_WINDOW_S
        )
        self._windows[name, address] = (until, count + 1)
        if len(self._windows) > MOST_WINDOWS:
            self._windows.popitem(last=False)

    def take_back(self, name: str, address: str) -> None:
        """The attempt was counted in advance, and has succeeded."""
        until, count = self._windows.pop((name, address), (0, 0))
        if count > 1:
            self._windows[name, address] = (until, count - 1)


class Doors:
    def __init__(self, access: Access, clock: Clock) -> None:
        self.strangers: OrderedDict[str, Stranger] = OrderedDict()
        self._access, self._clock = access, clock
        self.token_types = TokenTypes(access)
        self._failures = FailedLogins(clock)
        self._last_login: dict[str, bytes] = {}

    def refuse_stranger(self, knock: Knock) -> RefusedError:
        id = knock.charger[:100]
        known = self.strangers.pop(id, None)
        if known is None:
            log.warning("refused %r from %s: it is not in the site file", id, knock.address)
        self.strangers[id] = Stranger(
            id,
            knock.address,
            tuple(offer[:20] for offer in knock.offered),
            knock.credentials is not None,
            self._clock.now(),
            attempts=known.attempts + 1 if known else 1,
        )
        if len(self.strangers) > MOST_STRANGERS:
            self.strangers.popitem(last=False)
        return RefusedError(HTTPStatus.NOT_FOUND, "unknown charger")

    async def check(self, charger: ChargerConfig, knock: Knock) -> None:
        """Raises RefusedError unless the knock proves to come from that charger."""
        if charger.require_tls and not knock.secure:
            raise self._refuse(charger, knock, HTTPStatus.FORBIDDEN, "it must connect over TLS")
        if charger.auth == "certificate":
            if knock.certificate_name != (charger.certificate_name or charger.id):
                reason = "it needs a client certificate in its own name"
                raise self._refuse(charger, knock, HTTPStatus.FORBIDDEN, reason)
        elif charger.auth == "password":
            await self._check_password(charger, knock)

    async def set_password(self, charger: str, password: str) -> None:
        key = hashing.charger_key(password.encode())
        await self._access.put_hash("charger", charger, hashing.hashed(key))

    async def _check_password(self, charger: ChargerConfig, knock: Knock) -> None:
        hash = self._access.hashes.get(("charger", charger.id))
        if hash is None:
            reason = 'no password has been set for it; set one, or auth = "none"'
            raise self._refuse(charger, knock, HTTPStatus.UNAUTHORIZED, reason)
        credentials, user = knock.credentials or b"", f"{charger.id}:".encode()
        # The real charger gets back in even while someone at its address is guessing.
        login = hashlib.sha256(f"{hash} {knock.address} ".encode() + credentials).digest()
        if self._last_login.get(charger.id) == login:
            return
        door = f"{charger.id} {hash}"  # so a new password starts a new count
        if self._failures.are_too_many(door, knock.address):
            raise RefusedError(HTTPStatus.TOO_MANY_REQUESTS, "too many failed logins")
        self._failures.add(door, knock.address)  # before the wait, so parallel guesses count
        key = hashing.charger_key(credentials.removeprefix(user))
        if not (
            credentials.startswith(user) and await asyncio.to_thread(hashing.matches, key, hash)
        ):
            log.warning("refused %s from %s: wrong user or password", charger.id, knock.address)
            raise RefusedError(HTTPStatus.UNAUTHORIZED, "wrong user or password")
        self._failures.take_back(door, knock.address)
        self._last_login[charger.id] = login

    def _refuse(
        self, charger: ChargerConfig, knock: Knock, status: HTTPStatus, why: str
    ) -> RefusedError:
        if not self._failures.count(charger.id, knock.address):
            log.warning("refused %s from %s: %s", charger.id, knock.address, why)
        self._failures.add(charger.id, knock.address)
        return RefusedError(status, why)

    def verdict(self, charger: Charger, tag: str) -> Verdict:
        if (known := self._access.tags.get(tag.upper())) is None:
            return Verdict.ACCEPTED if charger.site.accept_any_tag else Verdict.INVALID
        return self.verdict_on(known)

    def expiry(self, tag: str) -> float | None:
        known = self._access.tags.get(tag.upper())
        return known.expires_at if known else None

    def verdict_on(self, known: Tag) -> Verdict:
        if known.status == "blocked":
            return Verdict.BLOCKED
        lapsed = known.expires_at is not None and self._clock.now() >= known.expires_at
        return Verdict.EXPIRED if lapsed or known.status == "expired" else Verdict.ACCEPTED
