"""What a site's back ends have said of tags, to fall back on while they are silent."""

import json
from dataclasses import dataclass
from hashlib import sha256

from csms.protocol import schemas
from csms.protocol.adapter import Verdict
from csms.protocol.fields import Payload, stamp, table, text, word
from csms.site.layout.upstream import Upstream
from csms.store import upstream as store
from csms.store.database import Database
from csms.store.pending import PendingRows
from csms.upstream.said import tag_info_key
from csms.upstream.tidy import tidied

FRESH_S = 300  # a start follows its authorisation within this
MOST_TAGS = 10_000  # of one site. The one that has gone unused for longest makes way
MOST_CHARACTERS = 2000  # of what is kept of one verdict
_VERDICTS = {each.lower(): each for each in Verdict}


@dataclass(frozen=True, slots=True)
class Ruling:
    info: Payload  # an idTagInfo or an idTokenInfo

    @classmethod
    def of(cls, reply: Payload, version: str) -> "Ruling | None":
        info = table(reply.get(tag_info_key(version)))
        if len(str(info)) > MOST_CHARACTERS:
            info = {"status": text(info.get("status"))}
        return cls(info) if word(info.get("status")) else None

    @property
    def verdict(self) -> Verdict:
        return _VERDICTS.get(word(self.info.get("status")), Verdict.INVALID)

    def has_expired(self, now: float) -> bool:
        expiry = stamp(self.info.get("expiryDate") or self.info.get("cacheExpiryDateTime"))
        return expiry is not None and expiry.at <= now

    def for_charger(self, version: str) -> Payload:
        """All of it, since a group's other tags may stop the session. Nothing if it is invalid."""
        reply = tidied(version, "AuthorizeResponse", {tag_info_key(version): self.info})
        try:
            schemas.check(version, "AuthorizeResponse", reply)
        except schemas.InvalidPayloadError:
            return {}
        return reply


ACCEPTED, INVALID = (Ruling({"status": each}) for each in ("Accepted", "Invalid"))


class Verdicts:
    def __init__(self, site: str, rows: PendingRows) -> None:
        self._site, self._rows = site, rows
        self._last: dict[tuple[str, str], tuple[Ruling, float]] = {}  # oldest first
        self._is_loaded = False

    async def load(self, database: Database) -> None:
        if not self._is_loaded:
            rows = await store.verdicts(database, self._site)
            found = {(r.back_end, r.tag): (Ruling(json.loads(r.info)), r.at) for r in rows}
            self._last, self._is_loaded = found | self._last, True

    def note(self, upstream: Upstream, tag: str, ruling: Ruling, now: float) -> None:
        if word(ruling.info.get("status")) == "concurrenttx":
            return  # that is about another session, and passes with it
        key = (_key(upstream), tag.upper())
        self._last.pop(key, None)
        self._last[key] = (ruling, now)
        store.put_verdict(self._rows, self._site, *key, json.dumps(ruling.info), now)
        if len(self._last) > MOST_TAGS:
            self._forget(next(iter(self._last)))

    def clear(self, upstream: Upstream) -> None:
        back_end = _key(upstream)
        for key in [key for key in self._last if key[0] == back_end]:
            self._forget(key)

    def _forget(self, key: tuple[str, str]) -> None:
        del self._last[key]
        store.drop_verdict(self._rows, self._site, *key)

    def meanwhile(self, upstream: Upstream, tag: str, now: float) -> Ruling | None:
        """The site's choice for when the back end has not answered. None: Leeway's own list."""
        last, at = self._last.get((_key(upstream), tag.upper()), (None, 0))
        counts = upstream.when_silent == "last_verdict" or abs(now - at) < FRESH_S
        if last and counts and not last.has_expired(now):
            return last
        return {"accept": ACCEPTED, "refuse": INVALID}.get(upstream.when_silent)


def _key(upstream: Upstream) -> str:
    return sha256(upstream.url.encode()).hexdigest()[:16]
