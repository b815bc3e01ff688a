"""Opening the database, bringing it up to date, and turning its failures into one error."""

import asyncio
import sqlite3
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Any
from weakref import WeakSet

from alembic import command
from alembic.config import Config
from alembic.util import CommandError
from filelock import FileLock, Timeout
from sqlalchemy import URL, Connection, Executable, Table, event, make_url
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.exc import ArgumentError, DBAPIError, SQLAlchemyError
from sqlalchemy.ext.asyncio import AsyncConnection, AsyncEngine, create_async_engine

from csms.clock import Clock
from csms.store.tables import audit, frames

FILE_NAME = "leeway.db"
MIGRATION_LOCK = 0x4C65_6577
STALLED_S = 5  # a frozen node must not keep its locks for longer than its lease
WRITE_WITHIN_S = 20  # one connection can die unnoticed while the others work
_POSTGRES_SETTINGS = {
    "application_name": "leeway",
    "idle_in_transaction_session_timeout": f"{STALLED_S}s",
    "synchronous_commit": "on",
}

Rows = list[dict[str, Any]]
Step = Callable[[AsyncConnection], Awaitable[object]]


class StoreError(Exception):
    pass


class Database:
    """`place` is a folder for SQLite, or a PostgreSQL URL."""

    def __init__(self, place: Path | str, clock: Clock) -> None:
        self._clock = clock
        self._lock: FileLock | None = None
        self._failures: tuple[type[Exception], ...] = (SQLAlchemyError, sqlite3.Error, OSError)
        self._upserts: dict[Table, Executable] = {}
        self.is_cut_off = False
        self._waiting: set[asyncio.Timeout] = set()  # one for each open transaction
        self._connections: WeakSet[Any] = WeakSet()  # asyncpg's
        if isinstance(place, Path):
            self.name = str(place / FILE_NAME)
            self._lock = FileLock(place / "leeway.lock", timeout=0, thread_local=False)
            url = URL.create("sqlite+aiosqlite", database=self.name)
            self._engine = create_async_engine(
                url, hide_parameters=True, connect_args={"timeout": 30}
            )
            event.listen(self._engine.sync_engine, "connect", _configure_sqlite)
        else:
            self._engine = self._postgres(place)
            event.listen(self._engine.sync_engine, "connect", self._note_connection)

    def _postgres(self, place: str) -> AsyncEngine:
        import asyncpg  # only a cluster needs it

        try:
            url = make_url(place)
        except (ArgumentError, ValueError):
            url = None
        if url is None or url.get_backend_name() not in ("postgresql", "postgres"):
            raise StoreError("write the database like postgresql://USER:PASSWORD@HOST/NAME")
        self.name = url.render_as_string(hide_password=True).partition("?")[0]
        self._failures += (
            asyncpg.PostgresError,
            asyncpg.InterfaceError,
            asyncpg.InternalClientError,
        )
        # asyncpg reads the URL itself, so that sslmode and the PG* variables work as usual.
        dsn = url.set(drivername="postgresql").render_as_string(hide_password=False)
        options = {"dsn": dsn, "server_settings": _POSTGRES_SETTINGS, "timeout": 5}
        return create_async_engine(
            "postgresql+asyncpg://", connect_args=options, hide_parameters=True, pool_size=10
        )

    def _note_connection(self, connection: Any, _: object) -> None:
        self._connections.add(connection.driver_connection)

    def hang_up(self) -> None:
        """Fail all that waits for PostgreSQL, without a word to it. What follows dials anew."""
        for connection in list(self._connections):
            connection.terminate()
        self._engine.sync_engine.dispose(close=False)
        for waiting in self._waiting:
            if not waiting.expired():
                waiting.reschedule(0)

    def cut_off(self) -> None:
        """Hang up, and fail every use at once until `resume`."""
        self.is_cut_off = True
        self.hang_up()

    def resume(self) -> None:
        self.is_cut_off = False

    async def open(self) -> None:
        if self._lock is not None:
            folder = Path(self.name).parent
            try:
                folder.mkdir(mode=0o700, parents=True, exist_ok=True)
                # Two servers on one ledger would each hand out the whole supply.
                self._lock.acquire()
            except Timeout:
                raise StoreError(f"another Leeway is already using {folder}") from None
            except OSError as error:
                raise StoreError(f"cannot keep data in {folder}: {error.strerror}") from None
        try:
            async with self.transaction() as connection:
                await connection.run_sync(_migrate)
        except CommandError:
            raise StoreError(f"{self.name} is from a newer Leeway; upgrade this one") from None

    async def close(self) -> None:
        with self._clock.held():
            await self._engine.dispose()
        if self._lock is not None:
            self._lock.release()

    @asynccontextmanager
    async def transaction(self, within_s: float | None = None) -> AsyncIterator[AsyncConnection]:
        if self.is_cut_off:
            raise StoreError(f"{self.name} does not answer")
        waiting = asyncio.timeout(within_s)
        try:
            with self._clock.held():
                async with waiting:
                    self._waiting.add(waiting)
                    async with self._engine.begin() as connection:
                        yield connection
        except TimeoutError as error:
            raise StoreError(f"{self.name} does not answer") from error
        except self._failures as error:
            cause = error.orig if isinstance(error, DBAPIError) else error
            raise StoreError(f"{self.name}: {cause or type(cause).__name__}") from error
        finally:
            self._waiting.discard(waiting)

    async def read(self, query: Executable) -> Sequence[Any]:
        async with self.transaction() as connection:
            return (await connection.execute(query)).all()

    async def execute(self, statement: Executable) -> int:
        """Returns the number of rows that it changed."""
        async with self.transaction() as connection:
            return (await connection.execute(statement)).rowcount

    async def put(self, rows_by_table: dict[Table, Rows], *first: Step) -> None:
        """Insert or replace, all or nothing, after any other steps of the same transaction."""
        async with self.transaction(None if self._lock else WRITE_WITHIN_S) as connection:
            for step in first:
                await step(connection)
            for table, rows in rows_by_table.items():
                if rows:
                    await connection.execute(self.upsert(table), rows)

    def insert(self, table: Table) -> sqlite.Insert | postgresql.Insert:
        return postgresql.insert(table) if self._lock is None else sqlite.insert(table)

    def upsert(self, table: Table) -> Executable:
        if table not in self._upserts:
            insert = self.insert(table)
            values = {
                each.name: insert.excluded[each.name] for each in table.c if not each.primary_key
            }
            upsert = insert.on_conflict_do_update(
                index_elements=list(table.primary_key), set_=values
            )
            self._upserts[table] = insert if table in (audit, frames) else upsert  # these only grow
        return self._upserts[table]


def _configure_sqlite(connection: Any, _: object) -> None:
    cursor = connection.cursor()
    cursor.execute("PRAGMA journal_mode = WAL")
    cursor.execute("PRAGMA synchronous = FULL")  # in WAL mode, anything less can lose a commit
    cursor.close()


def _migrate(connection: Connection) -> None:
    if connection.dialect.name == "sqlite":
        # Its driver starts no transaction for DDL, and a crash would leave half a migration.
        connection.exec_driver_sql("BEGIN")
    else:  # nodes start together
        connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({MIGRATION_LOCK})")
        connection.exec_driver_sql("SET LOCAL idle_in_transaction_session_timeout = '60s'")
    config = Config(attributes={"connection": connection})
    folder = str(Path(__file__).with_name("migrations"))
    config.set_main_option("script_location", folder.replace("%", "%%"))
    command.upgrade(config, "head")
