"""The tags that a charger knows by itself: its local list, and its cache of past answers."""

from dataclasses import dataclass
from math import inf

from csms.emulator.messages import Token


@dataclass(frozen=True)
class Verdict:
    status: str
    expires_at: float = inf


Key = tuple[str, str]


def _key(token: Token) -> Key:
    return token.tag.upper(), token.type


class Tags:
    def __init__(self) -> None:
        self.version = 0
        self.listed: dict[Key, Verdict] = {}
        self.cached: dict[Key, Verdict] = {}

    def update(self, kind: str, version: int, entries: list[tuple[Token, Verdict | None]]) -> str:
        if kind == "Full":
            self.listed.clear()
        elif version <= self.version:
            return "VersionMismatch"
        self.version = version
        for token, verdict in entries:
            self.listed.pop(_key(token), None)
            if verdict:
                self.listed[_key(token)] = verdict
        return "Accepted"

    def remember(self, token: Token, verdict: Verdict) -> None:
        self.cached[_key(token)] = verdict

    def accepts(self, token: Token, now: float) -> bool | None:
        """None for a tag that it does not know. The list outranks the cache."""
        verdict = self.listed.get(_key(token)) or self.cached.get(_key(token))
        if verdict is None:
            return None
        return verdict.status == "Accepted" and now < verdict.expires_at
