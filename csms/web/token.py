"""The API token: given in the environment, or made at first start and stored as a hash."""

import asyncio
import hashlib
import hmac
import secrets
from collections.abc import Callable

from csms.runtime import hashing
from csms.store import counters
from csms.store.access import Access
from csms.store.database import Database

TOKEN_OPERATOR = "API token"


class Token:
    def __init__(self, hash: Callable[[], str]) -> None:
        self._hash = hash  # asked each time: a stored token can be replaced under a running cluster
        self._known = ("", b"")  # a hash, and a quick digest of the token that was seen to match it

    @classmethod
    async def open(cls, access: Access, given: str | None) -> tuple["Token", str | None]:
        """Also returns the token itself if it is new, since it cannot be shown later."""
        await access.end_logins(TOKEN_OPERATOR)  # the token may have changed
        if given:
            hash = hashing.hashed(given.encode())
            return cls(lambda: hash), None
        made = secrets.token_urlsafe(32)
        is_new = await access.add_hash("api", "token", hashing.hashed(made.encode()))
        return cls(lambda: access.hashes["api", "token"]), made if is_new else None

    async def is_right(self, token: str) -> bool:
        secret = token.encode(errors="replace")
        hash, digest = self._hash(), hashlib.sha256(secret).digest()
        if self._known[0] != hash and await asyncio.to_thread(hashing.matches, secret, hash):
            self._known = (hash, digest)
        return self._known[0] == hash and hmac.compare_digest(digest, self._known[1])


async def renew(database: Database) -> str:
    access, token = Access(database), secrets.token_urlsafe(32)
    await access.put_hash("api", "token", hashing.hashed(token.encode()))
    await access.end_logins(TOKEN_OPERATOR)
    await counters.advance(database, "access")  # which the nodes of a cluster watch
    return token
