"""Opening the database, bringing it up to date, and turning its failures into one error."""

import sqlite3
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from functools import cache
from pathlib import Path
from typing import Any

from alembic import command
from alembic.config import Config
from alembic.util import CommandError
from filelock import FileLock, Timeout
from sqlalchemy import URL, Connection, Executable, Table, event
from sqlalchemy.dialects import sqlite
from sqlalchemy.exc import DBAPIError, SQLAlchemyError
from sqlalchemy.ext.asyncio import AsyncConnection, create_async_engine

from csms.clock import Clock
from csms.store.tables import audit, frames

FILE_NAME = "leeway.db"

Rows = list[dict[str, Any]]


class StoreError(Exception):
    pass


class Database:
    def __init__(self, folder: Path, clock: Clock) -> None:
        self.path, self._clock = folder / FILE_NAME, clock
        self._lock = FileLock(folder / "leeway.lock", timeout=0, thread_local=False)
        url = URL.create("sqlite+aiosqlite", database=str(self.path))
        self._engine = create_async_engine(url, hide_parameters=True)
        event.listen(self._engine.sync_engine, "connect", _configure)

    async def open(self) -> None:
        try:
            self.path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            # Two servers on one ledger would each hand out the whole supply.
            self._lock.acquire()
        except Timeout:
            raise StoreError(f"another Leeway is already using {self.path.parent}") from None
        except OSError as error:
            raise StoreError(f"cannot keep data in {self.path.parent}: {error.strerror}") from None
        try:
            async with self.transaction() as connection:
                await connection.run_sync(_migrate)
        except CommandError:
            raise StoreError(f"{self.path} is from a newer Leeway; upgrade this one") from None

    async def close(self) -> None:
        with self._clock.held():
            await self._engine.dispose()
        self._lock.release()

    @asynccontextmanager
    async def transaction(self) -> AsyncIterator[AsyncConnection]:
        try:
            with self._clock.held():
                async with self._engine.begin() as connection:
                    yield connection
        except (SQLAlchemyError, sqlite3.Error, OSError) as error:
            cause = error.orig if isinstance(error, DBAPIError) else error
            raise StoreError(f"{self.path}: {cause}") from error

    async def read(self, query: Executable) -> Sequence[Any]:
        async with self.transaction() as connection:
            return (await connection.execute(query)).all()

    async def execute(self, statement: Executable) -> int:
        """Returns the number of rows that it changed."""
        async with self.transaction() as connection:
            return (await connection.execute(statement)).rowcount

    async def put(self, rows_by_table: dict[Table, Rows]) -> None:
        """Insert or replace, all or nothing."""
        async with self.transaction() as connection:
            for table, rows in rows_by_table.items():
                if rows:
                    await connection.execute(_upsert(table), rows)


@cache
def _upsert(table: Table) -> Executable:
    insert = sqlite.insert(table)
    if table in (audit, frames):  # these only grow, and number their own rows
        return insert
    values = {each.name: insert.excluded[each.name] for each in table.c if not each.primary_key}
    return insert.on_conflict_do_update(index_elements=list(table.primary_key), set_=values)


def _configure(connection: Any, _: object) -> None:
    cursor = connection.cursor()
    cursor.execute("PRAGMA journal_mode = WAL")
    cursor.execute("PRAGMA synchronous = FULL")  # in WAL mode, anything less can lose a commit
    cursor.close()


def _migrate(connection: Connection) -> None:
    # The sqlite3 module starts no transaction for DDL, and a crash would leave half a migration.
    connection.exec_driver_sql("BEGIN")
    config = Config(attributes={"connection": connection})
    folder = str(Path(__file__).with_name("migrations"))
    config.set_main_option("script_location", folder.replace("%", "%%"))
    command.upgrade(config, "head")
