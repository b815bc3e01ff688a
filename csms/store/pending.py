"""Rows from outside a site that must be stored together with it."""

from typing import Any

from sqlalchemy import Table, bindparam
from sqlalchemy.ext.asyncio import AsyncConnection

from csms.store.database import Database

Row = dict[str, Any]


class PendingRows:
    """Only the last word on each row is kept, so they do not pile up while the disk is full."""

    def __init__(self) -> None:
        self._rows: dict[tuple[Table, tuple[object, ...]], Row | None] = {}

    def __bool__(self) -> bool:
        return bool(self._rows)

    def put(self, table: Table, row: Row) -> None:
        self._rows[table, tuple(row[column.name] for column in table.primary_key)] = row

    def drop(self, table: Table, *key: object) -> None:
        self._rows[table, key] = None

    def take(self) -> "PendingRows":
        taken = PendingRows()
        taken._rows, self._rows = self._rows, {}
        return taken

    def put_back(self, older: "PendingRows") -> None:
        self._rows = older._rows | self._rows

    async def write(self, database: Database, connection: AsyncConnection) -> None:
        for table in dict.fromkeys(table for table, _ in self._rows):
            own = {key: row for (each, key), row in self._rows.items() if each is table}
            names = [column.name for column in table.primary_key]
            if gone := [dict(zip(names, key, strict=True)) for key in own if own[key] is None]:
                named: Row = {name: bindparam(name) for name in names}
                await connection.execute(table.delete().filter_by(**named), gone)
            if kept := [row for row in own.values() if row is not None]:
                await connection.execute(database.upsert(table), kept)
