"""Queries on sessions, past and present."""

from dataclasses import dataclass
from typing import Literal

from sqlalchemy import ColumnElement, func, select

from csms.site.events import SessionEvent
from csms.site.transactions.session import Session
from csms.store.database import Database
from csms.store.sites import SESSIONS, session_from
from csms.store.spellings import spellings
from csms.store.tables import sessions, stray_stops


@dataclass(frozen=True)
class Filter:
    site: str | None = None
    charger: str | None = None
    tag: str | None = None
    state: Literal["active", "ended"] | None = None
    since: float | None = None  # of the start, as is `until`
    until: float | None = None
    other_tags: tuple[str, ...] = ()  # spellings of `tag` that are not meant

    def conditions(self) -> list[ColumnElement[bool]]:
        column = sessions.c
        equal = {column.site: self.site, column.charger: self.charger}
        found = [name == value for name, value in equal.items() if value is not None]
        if self.tag is not None:
            found.append(column.tag.in_(sorted({*spellings(self.tag)} - {*self.other_tags})))
        if self.state is not None:
            active = column.ended_at.is_(None)
            found.append(active if self.state == "active" else ~active)
        if self.since is not None:
            found.append(column.started_at >= self.since)
        if self.until is not None:
            found.append(column.started_at < self.until)
        return found


async def _newest(database: Database, count: int, *where: ColumnElement[bool]) -> list[Session]:
    query = SESSIONS.where(*where).order_by(sessions.c.id.desc()).limit(count)
    return [session_from(*row) for row in await database.read(query)]


async def page(database: Database, which: Filter, before: int | None, count: int) -> list[Session]:
    older = [] if before is None else [sessions.c.id < before]
    return await _newest(database, count, *which.conditions(), *older)


async def by_id(database: Database, id: str) -> Session | None:
    if not (id.isascii() and id.isdigit() and len(id) < 19):
        return None
    return next(iter(await _newest(database, 1, sessions.c.id == int(id))), None)


async def named_by(
    database: Database, charger: str, event: SessionEvent, unsaved: list[Session]
) -> Session | None:
    """The ended session that a late or repeated message is about."""
    if event.transaction is None:
        named = sessions.c.start_key == (event.start_key or "")
        found = [each for each in unsaved if each.trace.start_key == (event.start_key or "")]
    else:
        named = sessions.c.transaction_id == event.transaction
        found = [each for each in unsaved if each.transaction == event.transaction]
    found = sorted((each for each in found if each.charger == charger), key=lambda each: -each.id)
    found = found or await _newest(database, 1, sessions.c.charger == charger, named)
    return found[0] if found and found[0].ended_at is not None else None


async def first_start(database: Database, which: Filter) -> float | None:
    query = select(func.min(sessions.c.started_at)).where(*which.conditions())
    first: float | None = (await database.read(query))[0][0]
    return first


async def energy_by_tag(database: Database, which: Filter) -> list[tuple[str | None, int, float]]:
    """Each tag with its number of sessions and their watt-hours, the most first."""
    total = func.sum(sessions.c.energy_wh)
    query = select(sessions.c.tag, func.count(), total).where(*which.conditions())
    return list(await database.read(query.group_by(sessions.c.tag).order_by(total.desc())))


async def energy_by_session(
    database: Database, which: Filter, tag: str
) -> list[tuple[int, float, float]]:
    """The id, start and watt-hours of each that has just that spelling."""
    query = select(sessions.c.id, sessions.c.started_at, sessions.c.energy_wh).filter_by(tag=tag)
    return list(await database.read(query.where(*which.conditions())))


async def keep_stray_stop(database: Database, charger: str, stop: SessionEvent, now: float) -> None:
    """A stop that fits no session has no start to make one from, but its reading is kept."""
    row = {
        "charger": charger,
        "transaction_id": stop.transaction or "",
        "stopped_at": stop.stamp.at if stop.stamp else now,
        "tag": stop.tag,
        "register_wh": stop.register_wh,
    }
    await database.put({stray_stops: [row]})
