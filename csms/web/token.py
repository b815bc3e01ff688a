"""The API token, given in the environment or made at first start, and the named tokens."""

import asyncio
import hashlib
import hmac
import secrets
from collections.abc import Callable

from csms.runtime import hashing
from csms.store import counters
from csms.store.access import Access, Role
from csms.store.database import Database

TOKEN_OPERATOR = "API token"
_NAMED = "token "  # no operator's name has a space


def holder(name: str) -> str:
    """What a named token is called in logins and in the audit trail."""
    return _NAMED + name


def role_of(access: Access, who: str) -> Role | None:
    """None for one who has been removed."""
    if who == TOKEN_OPERATOR:
        return "admin"
    return access.roles("token" if who.startswith(_NAMED) else "operator").get(
        who.removeprefix(_NAMED)
    )


def quick_hash(token: str) -> str:
    """Enough for a named token, which is always 256 random bits."""
    return f"sha256${hashlib.sha256(token.encode(errors='replace')).hexdigest()}"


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

    async def whose(self, access: Access, token: str) -> str | None:
        hash = quick_hash(token)
        for name in access.roles("token"):
            if hmac.compare_digest(hash, access.hashes["token", name]):
                return holder(name)
        return TOKEN_OPERATOR if await self.is_right(token) else None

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
