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


WORKING_TABLES = ("alembic_version", "chargers", "connectors", "counters", "upstream_links")
WORKING_COLUMNS = ("state", "register", "start_key")


def lost_rows(before, after):
    """Of two results of `tables`. JSON is left to the API to show, and a gap may be filled."""

    def is_in(table, row):
        stored = {k: v for k, v in row.items() if v is not None and k not in WORKING_COLUMNS}
        return any(stored.items() <= each.items() for each in after.get(table, ()))

    users = ((table, rows) for table, rows in before.items() if table not in WORKING_TABLES)
    return [(table, row) for table, rows in users for row in rows if not is_in(table, row)]
