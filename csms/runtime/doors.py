"""Who may connect, and which tags may charge."""

import asyncio
import hashlib
import logging
from collections.abc import Collection
from http import HTTPStatus

from csms.clock import Clock
from csms.protocol.adapter import Verdict
from csms.protocol.knock import Knock
from csms.protocol.server import RefusedError
from csms.runtime import hashing
from csms.runtime.tally import Tally
from csms.runtime.token_types import TokenTypes
from csms.site.charger import Charger
from csms.site.layout.config import ChargerConfig
from csms.store.access import Access, Tag

log = logging.getLogger(__name__)

FAILED_LOGINS = 10  # in a minute

Terms = tuple[bool, str | None]  # whether it needs TLS, and the hash or name that it must prove


class Doors:
    def __init__(self, access: Access, clock: Clock) -> None:
        self.token_types = TokenTypes(access)
        self._access, self._clock = access, clock
        self._failures = Tally(clock, FAILED_LOGINS)
        self._last_login: dict[str, bytes] = {}
        self._weak: dict[str, str] = {}  # by charger, the hash of a password that was seen to be

    async def check(self, charger: ChargerConfig, knock: Knock) -> None:
        """Raises RefusedError unless the knock proves to come from that charger."""
        if charger.require_tls and not knock.secure:
            reason = "it connects without TLS, but has require_tls: use wss://"
            raise RefusedError(HTTPStatus.FORBIDDEN, reason)
        if charger.auth == "certificate":
            wanted, shown = charger.certificate_name or charger.id, knock.certificate_name
            if shown != wanted:
                has = f"one for {shown[:64]!r}" if shown else "none with a name"
                reason = f"it needs a client certificate for {wanted!r}, and showed {has}"
                raise RefusedError(HTTPStatus.FORBIDDEN, reason)
        elif charger.auth == "password":
            await self._check_password(charger, knock)

    def terms(self, charger: ChargerConfig) -> Terms:
        proofs = {
            "password": self._access.hashes.get(("charger", charger.id), ""),
            "certificate": charger.certificate_name or charger.id,
        }
        return charger.require_tls, proofs.get(charger.auth)

    def would_admit_again(self, charger: ChargerConfig, met: Terms) -> bool:
        """Whether a link that met those terms surely meets today's."""
        needs_tls, proof = self.terms(charger)
        return (met[0] or not needs_tls) and proof in (None, met[1])

    async def set_password(self, charger: str, password: str) -> None:
        key = hashing.charger_key(password.encode())
        hash = self._access.hashes.get(("charger", charger))
        if hash is None or not hashing.matches(key, hash):  # the same one again ends no link
            await self._access.put_hash("charger", charger, hashing.hashed(key))
        self._note_if_weak(charger, password.encode())

    async def make_passwords(self, chargers: list[str], replace: Collection[str]) -> dict[str, str]:
        """One that has a password by now keeps it, unless it is to be replaced."""
        made = {id: hashing.random_password() for id in chargers}

        def hashes() -> dict[str, str]:
            return {id: hashing.hashed(hashing.charger_key(made[id].encode())) for id in made}

        taken = await self._access.add_hashes("charger", await asyncio.to_thread(hashes), replace)
        return {id: made[id] for id in taken}

    @property
    def weak(self) -> list[str]:
        """The chargers whose present password has been seen, and is easy to guess."""
        return [
            id
            for id, hash in self._weak.items()
            if hash == self._access.hashes.get(("charger", id))
        ]

    def _note_if_weak(self, charger: str, password: bytes) -> None:
        hash = self._access.hashes.get(("charger", charger), "")
        if hashing.is_weak(password) and self._weak.get(charger) != hash:
            self._weak[charger] = hash
            log.warning(
                "the password of %s is %s", charger, hashing.WEAK, extra={"charger": charger}
            )

    async def _check_password(self, charger: ChargerConfig, knock: Knock) -> None:
        hash = self._access.hashes.get(("charger", charger.id))
        credentials, user = knock.credentials or b"", f"{charger.id}:".encode()
        if hash is None:
            raise _unauthorized('no password has been set for it; set one, or auth = "none"')
        if credentials in (b"", user):
            raise _unauthorized("it sent no password")
        if not credentials.startswith(user):  # what it sent instead may be the password
            raise _unauthorized(f"the user name sent with its password is not {charger.id}")
        # The real charger gets back in even while someone at its address is guessing.
        login = hashlib.sha256(f"{hash} {knock.address} ".encode() + credentials).digest()
        if self._last_login.get(charger.id) == login:
            return
        door = (charger.id, hash, knock.address)  # so a new password starts a new count
        if not self._failures.take(*door):  # before the wait, so parallel guesses count
            reason = "it sent a wrong password too often, and must wait a minute"
            raise RefusedError(HTTPStatus.TOO_MANY_REQUESTS, reason)
        key = hashing.charger_key(credentials.removeprefix(user))
        right = await asyncio.to_thread(hashing.matches, key, hash)
        if not right or hash != self._access.hashes.get(("charger", charger.id)):
            raise _unauthorized("it sent a wrong password")
        self._failures.give_back(*door)
        self._last_login[charger.id] = login
        self._note_if_weak(charger.id, credentials.removeprefix(user))

    def verdict(self, charger: Charger, tag: str) -> Verdict:
        if (known := self._access.listed(tag)) is None:
            return Verdict.ACCEPTED if charger.site.accept_any_tag else Verdict.INVALID
        return self.verdict_on(known)

    def expiry(self, tag: str) -> float | None:
        known = self._access.listed(tag)
        return known.expires_at if known else None

    def verdict_on(self, known: Tag) -> Verdict:
        if known.status == "blocked":
            return Verdict.BLOCKED
        lapsed = known.expires_at is not None and self._clock.now() >= known.expires_at
        return Verdict.EXPIRED if lapsed or known.status == "expired" else Verdict.ACCEPTED


def _unauthorized(reason: str) -> RefusedError:
    return RefusedError(HTTPStatus.UNAUTHORIZED, reason)
