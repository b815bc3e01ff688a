"""Commands that work on the stored data."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import AsyncExitStack
from pathlib import Path
from typing import Annotated, TypeVar

import typer

from csms.cli.common import (
    DATA_FOLDER,
    DatabaseUrl,
    DataFolder,
    explaining,
    fail,
    need_cluster_packages,
    out,
)

Result = TypeVar("Result")


def backup(
    file: Annotated[Path, typer.Argument(help="The copy to write.")], data: DataFolder = DATA_FOLDER
) -> None:
    """Copy the database. The server may go on running."""
    from csms.store.backup import back_up
    from csms.store.database import StoreError

    with explaining(StoreError):
        out.print(f"Wrote {file}, with {back_up(data, file)} sessions.")


def restore(
    file: Annotated[Path | None, typer.Argument(help="A copy from `csms backup`.")] = None,
    data: DataFolder = DATA_FOLDER,
    database: DatabaseUrl = None,
) -> None:
    """Put a backup into an empty data folder. Or, with --database, make a restored dump safe."""
    from csms.store import backup
    from csms.store.database import StoreError

    if file is not None:
        with explaining(StoreError):
            out.print(f"Restored {backup.restore(file, data)} sessions into {data}.")
    elif database:
        _with_databases(backup.mark_restored, database)
        out.print("Every charger now counts as unlimited until it is heard from.")
    else:
        fail("name the backup file, or a database with --database")


def token(data: DataFolder = DATA_FOLDER, database: DatabaseUrl = None) -> None:
    """Replace the stored API token, and print the new one. Stop a lone server first."""
    from csms.web.token import renew

    print(_with_databases(renew, database or data))


def migrate(data: DataFolder = DATA_FOLDER, database: DatabaseUrl = None) -> None:
    """Copy a stopped SQLite installation, whole, into an empty PostgreSQL database."""
    from csms.store.transfer import transfer

    if not database:
        fail("name the PostgreSQL database with --database")
    counts = _with_databases(transfer, data, database)
    out.print("Copied " + ", ".join(f"{n} {table}" for table, n in counts.items() if n) + ".")
    out.print(f"{data} is unchanged. Do not serve from it again: its ledger will be out of date.")


def _with_databases(job: Callable[..., Awaitable[Result]], *places: Path | str) -> Result:
    from csms.clock import Clock
    from csms.store.database import FILE_NAME, Database, StoreError

    for place in places:
        if isinstance(place, str):
            need_cluster_packages()
        elif not (place / FILE_NAME).exists():
            fail(f"there is no database in {place}. Name its folder with --data.")

    async def run() -> Result:
        async with AsyncExitStack() as stack:
            databases = [Database(place, Clock()) for place in places]
            for database in databases:
                stack.push_async_callback(database.close)
                await database.open()
            return await job(*databases)

    with explaining(StoreError):
        return asyncio.run(run())
