"""Copying a SQLite database while it is in use, and making any restored database safe."""

import sqlite3
from contextlib import closing
from pathlib import Path

from csms.store.database import FILE_NAME, Database, StoreError

SKIPPED_IDS = 1_000_000

# A backup falls behind the chargers from the moment it is made. So it is marked to take every one
# of them as unlimited until it is heard from, and to use no transaction id that they may hold.
_MARK = f"""
UPDATE connectors SET state = json_set(state, '$.restored', json('true'));
UPDATE chargers SET state = json_set(state, '$.released', json('false'));
INSERT OR REPLACE INTO counters SELECT 'session', {SKIPPED_IDS} + max(
    (SELECT coalesce(max(id), 0) FROM sessions),
    (SELECT coalesce(max(value), 0) FROM counters WHERE name = 'session'));
DELETE FROM logins;
"""
_MARK_POSTGRES = (
    "UPDATE connectors SET state = jsonb_set(state::jsonb, '{restored}', 'true')::text",
    "UPDATE chargers SET state = jsonb_set(state::jsonb, '{released}', 'false')::text",
    f"UPDATE counters SET value = value + {SKIPPED_IDS} WHERE name = 'session'",
    "DELETE FROM logins",
)


async def mark_restored(postgres: Database) -> None:
    async with postgres.transaction() as connection:
        for statement in _MARK_POSTGRES:
            await connection.exec_driver_sql(statement)


def back_up(folder: Path, target: Path) -> int:
    """Returns the number of sessions in the copy."""
    if not (folder / FILE_NAME).is_file():
        raise StoreError(f"there is no database in {folder}. Name its folder with --data.")
    return _copy(folder / FILE_NAME, target, _MARK)


def restore(backup: Path, folder: Path) -> int:
    if not backup.is_file():
        raise StoreError(f"there is no file {backup}")
    if any(folder.glob(f"{FILE_NAME}*")):
        raise StoreError(f"{folder} already holds a database. Restore into an empty folder.")
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise StoreError(f"cannot make {folder}: {error.strerror}") from None
    return _copy(backup, folder / FILE_NAME, _MARK)  # it may be a plain copy


def _copy(source: Path, target: Path, script: str) -> int:
    if target.exists():
        raise StoreError(f"{target} already exists, and was left as it is")
    partial = target.with_name(f"{target.name}.partial")
    try:
        partial.unlink(missing_ok=True)
        partial.touch(mode=0o600)
        with closing(sqlite3.connect(source)) as old, closing(sqlite3.connect(partial)) as new:
            old.backup(new)
            new.executescript(f"PRAGMA journal_mode = DELETE; {script}")
            if (verdict := new.execute("PRAGMA quick_check").fetchone()[0]) != "ok":
                raise sqlite3.DatabaseError(verdict)
            count: int = new.execute("SELECT count(*) FROM sessions").fetchone()[0]
        partial.replace(target)
    except (sqlite3.Error, OSError) as error:
        if partial.is_file():
            partial.unlink()
        raise StoreError(f"cannot copy {source} to {target}: {error}") from None
    return count
