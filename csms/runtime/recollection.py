"""Giving a site the sessions that it finished before it was started here."""

import logging

from csms.runtime.runner import Runner
from csms.site.habits.habits import Precedent
from csms.store import history
from csms.store.database import Database, StoreError
from scheduler.precedents import REMEMBERED

log = logging.getLogger(__name__)

AT_ONCE = 250  # so that no cut waits for the reading
RETRY_S = 30


async def recollect(runner: Runner, database: Database) -> None:
    """The site runs meanwhile, and takes requests as stated."""
    site, found, before = runner.site, dict[int, Precedent](), None
    for _ in range(REMEMBERED // AT_ONCE):
        while True:
            try:
                ended = history.Filter(site=site.id, state="ended")
                page = await history.page(database, ended, before, AT_ONCE)
                break
            except StoreError as error:
                log.debug("the history of %s waits for the database: %s", site.id, error)
                await runner.clock.sleep(RETRY_S)
        found |= {each.id: known for each in page if (known := site.memory.precedent(each))}
        if len(page) < AT_ONCE:
            break
        before = page[-1].id
    if found:
        site.recall(found, runner.clock.now())
        runner.changed()
