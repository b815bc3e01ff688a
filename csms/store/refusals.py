"""Tags that were refused, with when and where. Each charger keeps only its latest."""

from typing import NamedTuple

from sqlalchemy import delete, select, tuple_

from csms.store.database import Database
from csms.store.tables import refusals

KEPT_PER_CHARGER = 20


class Refusal(NamedTuple):
    charger: str
    at: float
    tag: str  # in upper case
    verdict: str


_NEWEST = select(refusals).order_by(refusals.c.at.desc(), refusals.c.tag)


async def add(database: Database, refusal: Refusal) -> None:
    key, here = (refusals.c.at, refusals.c.tag), refusals.c.charger == refusal.charger
    kept = _NEWEST.with_only_columns(*key).where(here).limit(KEPT_PER_CHARGER).correlate(None)
    async with database.transaction() as connection:
        insert = database.insert(refusals).values(refusal._asdict())
        await connection.execute(insert.on_conflict_do_nothing())
        await connection.execute(delete(refusals).where(here, tuple_(*key).not_in(kept)))


async def latest(database: Database, count: int, charger: str | None = None) -> list[Refusal]:
    """Newest first."""
    query = _NEWEST if charger is None else _NEWEST.filter_by(charger=charger)
    return [Refusal(*row) for row in await database.read(query.limit(count))]
