"""Tags, routines and hashed secrets: kept in memory for speed, and changed on disk first."""

from collections.abc import Awaitable, Callable, Collection
from dataclasses import asdict, dataclass, replace
from typing import Literal

from sqlalchemy import bindparam, delete, select, update

from csms.site.plans.routine import Routine
from csms.store import sites
from csms.store.database import Database
from csms.store.forms import ROUTINE
from csms.store.holders import Holder
from csms.store.spellings import bare, spellings
from csms.store.tables import forgotten_tags, logins, routines, secrets, tag_holders, tags

SecretKind = Literal["charger", "api", "operator", "token"]
Role = Literal["admin", "operator", "viewer", "meter"]


@dataclass(frozen=True, slots=True)
class Tag:
    tag: str  # in upper case, since OCPP compares tags without regard to case
    status: Literal["accepted", "blocked", "expired"] = "accepted"
    expires_at: float | None = None
    name: str | None = None
    token_types: tuple[str, ...] = ()  # as 2.0.1 chargers read it
    account: str | None = None  # who pays


async def _nobody_to_tell() -> None:
    pass


class Access:
    def __init__(self, database: Database) -> None:
        self._database = database
        self.changed: Callable[[], Awaitable[None]] = _nobody_to_tell
        self.tags: dict[str, Tag] = {}
        self.routines: dict[str, Routine] = {}
        self.forgotten: dict[str, float] = {}  # until when a tag's habits count as nobody's
        self.hashes: dict[tuple[SecretKind, str], str] = {}
        self._roles: dict[SecretKind, dict[str, Role]] = {}

    async def load(self) -> None:
        self.tags = {
            row.tag: Tag(**row._asdict() | {"token_types": tuple(row.token_types.split())})
            for row in await self._database.read(select(tags))
        }
        rows = await self._database.read(select(routines))
        self.routines = {tag: ROUTINE.read(state) for tag, state in rows}
        self.forgotten = dict(await self._database.read(select(forgotten_tags)))
        await self._load_secrets()

    async def _load_secrets(self) -> None:
        rows = await self._database.read(select(secrets))
        self.hashes, self._roles = {}, {}
        for row in rows:
            self._hold(*row)

    def _hold(self, kind: SecretKind, name: str, hash: str, role: Role | None) -> None:
        self.hashes[kind, name] = hash
        if role is not None:
            self._roles.setdefault(kind, {})[name] = role

    def roles(self, kind: SecretKind) -> dict[str, Role]:
        """Of all operators, or all tokens, by name."""
        return self._roles.get(kind, {})

    def listed(self, tag: str) -> Tag | None:
        """An exact match wins. Of several other spellings, one that stops the card does."""
        if exact := self.tags.get(tag.upper()):
            return exact
        alike = [self.tags[each] for each in spellings(tag) if each in self.tags]
        return min(alike, key=lambda each: each.status == "accepted", default=None)

    def key(self, tag: str) -> str:
        """The same for all spellings that count as one tag."""
        listed = self.listed(tag)
        return listed.tag if listed else bare(tag)

    def other_tags(self, tag: str) -> tuple[str, ...]:
        """The spellings of this card that count as another tag, as they are listed apart."""
        return tuple(each for each in spellings(tag) if self.key(each) != self.key(tag))

    def routine_key(self, tag: str) -> str:
        """A routine stays under the spelling that it was first saved with."""
        saved = (each for each in spellings(tag) if each in self.routines)
        return next((each for each in saved if self.key(each) == self.key(tag)), self.key(tag))

    def routine(self, tag: str) -> Routine | None:
        return self.routines.get(self.routine_key(tag))

    async def put_tags(self, new: list[Tag], now: float) -> None:
        last = await sites.last_session_id(self._database)
        holders = [
            asdict(Holder(now, last, tag.tag, tag.name, tag.account))
            for tag in new
            if not (old := self.tags.get(tag.tag))
            or (old.name, old.account) != (tag.name, tag.account)
        ]
        rows = [asdict(tag) | {"token_types": " ".join(tag.token_types)} for tag in new]
        await self._database.put({tags: rows, tag_holders: holders})
        self.tags |= {tag.tag: tag for tag in new}
        await self.changed()

    async def put_token_types(self, tag: str, types: tuple[str, ...]) -> None:
        """Only that column, so that it cannot undo what an operator does meanwhile."""
        change = update(tags).filter_by(tag=tag).values(token_types=" ".join(types))
        await self._database.execute(change)
        if tag in self.tags:
            self.tags[tag] = replace(self.tags[tag], token_types=types)
        await self.changed()

    async def remove_tag(self, tag: str, now: float) -> None:
        await self.put_routine(tag, None)  # the card may go to someone else
        nobody = Holder(now, await sites.last_session_id(self._database), tag, removed=True)
        await self._database.put(
            {tag_holders: [asdict(nobody)]},
            lambda connection: connection.execute(delete(tags).filter_by(tag=tag)),
        )
        self.tags.pop(tag, None)
        await self.changed()

    async def put_hash(
        self, kind: SecretKind, name: str, hash: str, role: Role | None = None
    ) -> None:
        row = {"kind": kind, "name": name, "hash": hash, "role": role}
        await self._database.put({secrets: [row]})
        self._hold(kind, name, hash, role)
        await self.changed()

    async def add_hash(
        self, kind: SecretKind, name: str, hash: str, role: Role | None = None
    ) -> bool:
        """Only if there is none yet, even with several nodes starting at once."""
        return bool(await self.add_hashes(kind, {name: hash}, role=role))

    async def add_hashes(
        self,
        kind: SecretKind,
        new: dict[str, str],
        replace: Collection[str] = (),
        role: Role | None = None,
    ) -> list[str]:
        """Returns the names that took theirs: those that had none, and those to `replace`.

        Of two that are asked at once for the same name, on any nodes, only one takes.
        """
        old = [{"n": name, "h": self.hashes.get((kind, name), "")} for name in replace]
        rows = [{"kind": kind, "name": name, "hash": new[name], "role": role} for name in new]
        async with self._database.transaction() as connection:
            if old:
                as_known: dict[str, object] = {
                    "kind": kind,
                    "name": bindparam("n"),
                    "hash": bindparam("h"),
                }
                await connection.execute(delete(secrets).filter_by(**as_known), old)
            if rows:
                insert = self._database.insert(secrets).on_conflict_do_nothing()
                await connection.execute(insert, rows)
        await self._load_secrets()
        await self.changed()
        return [name for name, hash in new.items() if self.hashes.get((kind, name)) == hash]

    async def remove_hash(self, kind: SecretKind, name: str) -> None:
        await self._database.execute(delete(secrets).filter_by(kind=kind, name=name))
        self.hashes.pop((kind, name), None)
        self.roles(kind).pop(name, None)
        await self.changed()

    async def put_routine(self, tag: str, routine: Routine | None) -> None:
        tag = self.routine_key(tag)
        if routine is None:
            await self._database.execute(delete(routines).filter_by(tag=tag))
            self.routines.pop(tag, None)
        else:
            state = ROUTINE.write(routine)
            await self._database.put({routines: [{"tag": tag, "state": state}]})
            self.routines[tag] = routine
        await self.changed()

    async def forget_habits(self, tag: str, now: float) -> None:
        own = [each for each in spellings(tag) if each not in self.other_tags(tag)]
        await self._database.put({forgotten_tags: [{"tag": each, "until": now} for each in own]})
        self.forgotten |= dict.fromkeys(own, now)
        await self.changed()

    async def add_login(self, hash: str, operator: str, expires_at: float) -> None:
        row = {"hash": hash, "operator": operator, "expires_at": expires_at}
        await self._database.put({logins: [row]})

    async def operator_of(self, hash: str, now: float) -> str | None:
        query = select(logins.c.operator).filter_by(hash=hash).where(logins.c.expires_at > now)
        return next((operator for (operator,) in await self._database.read(query)), None)

    async def end_login(self, hash: str) -> None:
        await self._database.execute(delete(logins).filter_by(hash=hash))

    async def end_logins(self, operator: str) -> None:
        await self._database.execute(delete(logins).filter_by(operator=operator))
