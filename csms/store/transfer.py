"""Moving a SQLite installation into PostgreSQL."""

from sqlalchemy import func, insert, select

from csms.store import sites
from csms.store.database import Database, StoreError
from csms.store.tables import audit, counters, frames, metadata

ROWS_AT_ONCE = 2000


async def transfer(source: Database, target: Database) -> dict[str, int]:
    """All or nothing, into a database that no node has used. Returns the rows of each table."""
    last_session, counts = await sites.last_session_id(source), {}
    async with source.transaction() as old, target.transaction() as new:
        await new.exec_driver_sql("SET LOCAL idle_in_transaction_session_timeout = 0")
        for table in metadata.sorted_tables:
            if await new.scalar(select(func.count()).select_from(table)):
                raise StoreError(f"{target.name} is in use: its table {table.name} has rows")
            async for rows in (await old.stream(select(table))).mappings().partitions(ROWS_AT_ONCE):
                await new.execute(insert(table), [dict(row) for row in rows])
            counts[table.name] = await new.scalar(select(func.count()).select_from(table)) or 0
        await new.execute(counters.delete().filter_by(name="session"))
        await new.execute(insert(counters).values(name="session", value=last_session))
        for table in (audit, frames):
            sequence = func.pg_get_serial_sequence(table.name, "id")
            await new.execute(select(func.setval(sequence, func.coalesce(func.max(table.c.id), 1))))
    return counts
