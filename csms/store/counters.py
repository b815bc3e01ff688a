"""Numbers that all nodes share."""

from sqlalchemy import select

from csms.store.database import Database
from csms.store.tables import counters


async def value(database: Database, name: str) -> int:
    return next(
        (n for (n,) in await database.read(select(counters.c.value).filter_by(name=name))), 0
    )


async def advance(database: Database, name: str) -> int:
    first = database.insert(counters).values(name=name, value=1)
    step = first.on_conflict_do_update(
        index_elements=["name"], set_={"value": counters.c.value + 1}
    )
    new: int = (await database.read(step.returning(counters.c.value)))[0][0]
    return new
