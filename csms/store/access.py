"""Tags and hashed secrets: kept in memory for speed, and changed on disk first."""

from dataclasses import asdict, dataclass
from typing import Literal

from sqlalchemy import delete, select

from csms.store.database import Database
from csms.store.tables import secrets, tags

SecretKind = Literal["charger", "api"]


@dataclass(frozen=True, slots=True)
class Tag:
    tag: str  # in upper case, since OCPP compares tags without regard to case
    status: Literal["accepted", "blocked", "expired"] = "accepted"
    expires_at: float | None = None
    name: str | None = None


class Access:
    def __init__(self, database: Database) -> None:
        self._database = database
        self.tags: dict[str, Tag] = {}
        self.hashes: dict[tuple[SecretKind, str], str] = {}

    async def load(self) -> None:
        self.tags = {row.tag: Tag(*row) for row in await self._database.read(select(tags))}
        rows = await self._database.read(select(secrets))
        self.hashes = {(kind, name): hash for kind, name, hash in rows}

    async def put_tags(self, new: list[Tag]) -> None:
        await self._database.put({tags: [asdict(tag) for tag in new]})
        self.tags |= {tag.tag: tag for tag in new}

    async def remove_tag(self, tag: str) -> None:
        await self._database.execute(delete(tags).where(tags.c.tag == tag))
        self.tags.pop(tag, None)

    async def put_hash(self, kind: SecretKind, name: str, hash: str) -> None:
        await self._database.put({secrets: [{"kind": kind, "name": name, "hash": hash}]})
        self.hashes[kind, name] = hash
