"""Freeing the locks of a node that froze in the middle of a statement.

PostgreSQL ends an idle transaction by itself. But a session whose client has sent half a statement
counts as active, and that timeout does not cover it.
"""

import asyncio
from contextlib import suppress

from sqlalchemy import text

from csms.store.database import STALLED_S, Database, StoreError

_END_STALLED = text(f"""
    SELECT pg_terminate_backend(pid) FROM pg_stat_activity
    WHERE datname = current_database() AND usename = current_user
      AND application_name = current_setting('application_name')
      AND state = 'active' AND wait_event = 'ClientRead'
      AND state_change < clock_timestamp() - interval '{STALLED_S} seconds'
""")


async def end_stalled_sessions(database: Database) -> None:
    """A job of its own, since a round of leases may itself be waiting for such a lock."""
    while True:
        with suppress(StoreError, TimeoutError):
            async with asyncio.timeout(STALLED_S):
                await database.read(_END_STALLED)
        await asyncio.sleep(1)
