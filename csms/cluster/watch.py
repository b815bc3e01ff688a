"""Watching PostgreSQL, over a connection that never waits for a lock or for its turn.

A database that falls silent gives no error, and a cut can wait behind a raise or a reply that waits
for it. So once it is silent, all that waits for it is made to fail.
"""

import asyncio
import logging

from sqlalchemy import text

from csms.cluster.timing import BEAT_S, SILENT_BEATS
from csms.store.database import STALLED_S, Database, StoreError

log = logging.getLogger(__name__)

# PostgreSQL ends an idle transaction by itself. But a session whose node froze after half a
# statement counts as active, and would keep its locks.
_END_STALLED = text(f"""
    SELECT pg_terminate_backend(pid) FROM pg_stat_activity
    WHERE datname = current_database() AND usename = current_user
      AND application_name = current_setting('application_name')
      AND state = 'active' AND wait_event = 'ClientRead'
      AND state_change < clock_timestamp() - interval '{STALLED_S} seconds'
""")


async def watch(database: Database, lookout: Database) -> None:
    """`lookout` is the same database, with connections of its own."""
    while True:
        if await _answers(lookout):
            if database.is_cut_off:
                log.warning("the database is back")
            database.resume()
            await asyncio.sleep(BEAT_S)
        elif not database.is_cut_off:
            log.warning("the database cannot be reached, so limits can only be lowered")
            database.cut_off()


async def _answers(lookout: Database) -> bool:
    asking = asyncio.create_task(_ask_until_answered(lookout))
    try:
        for _ in range(SILENT_BEATS):
            if (await asyncio.wait([asking], timeout=BEAT_S))[0]:
                return True
        lookout.hang_up()
        return False
    finally:
        asking.cancel()


async def _ask_until_answered(lookout: Database) -> None:
    this = asyncio.current_task()
    while this and not this.cancelling():  # a failure can take the place of its cancellation
        try:
            await lookout.read(_END_STALLED)
            return
        except StoreError as error:
            log.debug("%s", error)
            await asyncio.sleep(BEAT_S)
