"""A database of either kind, through SQL alone: to and from text, and its rows."""

import json
import sqlite3
from contextlib import closing

from tests.support import run_sql


class Sqlite:
    name, url = "sqlite", None

    def __init__(self, folder):
        self.folder = folder

    def run(self, script):
        self.folder.mkdir(exist_ok=True)
        run_sql(self.folder, script)

    def dump(self):
        with closing(sqlite3.connect(self.folder / "leeway.db")) as database:
            return "".join(f"{statement}\n" for statement in database.iterdump())

    def tables(self):
        with closing(sqlite3.connect(self.folder / "leeway.db")) as database:
            database.row_factory = sqlite3.Row
            names = database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")
            return {
                name: [dict(row) for row in database.execute(f"SELECT * FROM {name}")]
                for (name,) in names.fetchall()
            }


class Postgresql:
    name = "postgresql"

    def __init__(self, server):
        self.server, self.url = server, server.new_database()

    def run(self, script):
        self.server.sql(self.url, script)

    def dump(self):
        lines = self.server.run("pg_dump", "--inserts", "--no-owner", self.url).splitlines()
        return "".join(f"{line}\n" for line in lines if line and not line.startswith(("--", "\\")))

    def tables(self):
        names = self.server.sql(self.url, "SELECT relname FROM pg_stat_user_tables").split()
        pairs = (f"'{name}', (SELECT coalesce(json_agg(t), '[]') FROM {name} t)" for name in names)
        return json.loads(self.server.sql(self.url, f"SELECT json_build_object({','.join(pairs)})"))


KEYS = {
    "alembic_version": None,  # a migration changes it
    "caps": ("site", "circuit", "source", "since"),
    "connectors": ("charger", "number"),
    "driver_links": ("charger", "connector"),
    "samples": ("site", "circuit", "at"),
    "secrets": ("kind", "name"),
    "stray_stops": ("charger", "transaction_id"),
}


def contents(database):
    """Every row by its table and key, which is its first column unless listed. JSON is unpacked."""
    return {
        " ".join([table, *(str(_whole(row[key])) for key in keys)]): {
            column: json.loads(value) if column in ("state", "register") else value
            for column, value in row.items()
        }
        for table, rows in database.tables().items()
        for row in rows
        if (keys := KEYS.get(table, list(row)[:1]))
    }


def _whole(key):
    return int(key) if isinstance(key, float) else key
