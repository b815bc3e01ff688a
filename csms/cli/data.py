"""Commands that work on the stored data."""

import asyncio
from pathlib import Path
from typing import Annotated

import typer

from csms.cli.common import DATA_FOLDER, DataFolder, explaining, fail, out


def backup(
    file: Annotated[Path, typer.Argument(help="The copy to write.")], data: DataFolder = DATA_FOLDER
) -> None:
    """Copy the database. The server may go on running."""
    from csms.store.backup import back_up
    from csms.store.database import StoreError

    with explaining(StoreError):
        out.print(f"Wrote {file}, with {back_up(data, file)} sessions.")


def restore(
    file: Annotated[Path, typer.Argument(help="A copy from `csms backup`.")],
    data: DataFolder = DATA_FOLDER,
) -> None:
    """Put a backup into an empty data folder."""
    from csms.store import backup
    from csms.store.database import StoreError

    with explaining(StoreError):
        out.print(f"Restored {backup.restore(file, data)} sessions into {data}.")


def token(data: DataFolder = DATA_FOLDER) -> None:
    """Replace the stored API token, and print the new one. Stop the server first."""
    from csms.clock import Clock
    from csms.store.access import Access
    from csms.store.database import Database, StoreError
    from csms.web.token import renew

    async def run() -> None:
        database = Database(data, Clock())
        if not database.path.exists():
            fail(f"there is no database in {data}. Name its folder with --data.")
        try:
            await database.open()
            print(await renew(Access(database)))
        finally:
            await database.close()

    with explaining(StoreError):
        asyncio.run(run())
