"""The API token: given in the environment, or made at first start and stored as a hash."""

import asyncio
import hashlib
import hmac
import secrets

from csms.runtime import hashing
from csms.store.access import Access

TOKEN_OPERATOR = "API token"


class Token:
    def __init__(self, hash: str) -> None:
        self._hash = hash
        self._known = b""  # a quick digest, once the right token has been seen

    @classmethod
    async def open(cls, access: Access, given: str | None) -> tuple["Token", str | None]:
        """Also returns the token itself if it is new, since it cannot be shown later."""
        await access.end_logins(TOKEN_OPERATOR)  # the token may have changed
        if given:
            return cls(hashing.hashed(given.encode())), None
        made = secrets.token_urlsafe(32)
        is_new = await access.add_hash("api", "token", hashing.hashed(made.encode()))
        return cls(access.hashes["api", "token"]), made if is_new else None

    async def is_right(self, token: str) -> bool:
        secret = token.encode(errors="replace")
        digest = hashlib.sha256(secret).digest()
        if not self._known and await asyncio.to_thread(hashing.matches, secret, self._hash):
            self._known = digest
        return hmac.compare_digest(digest, self._known)


async def renew(access: Access) -> str:
    token = secrets.token_urlsafe(32)
    await access.put_hash("api", "token", hashing.hashed(token.encode()))
    return token
