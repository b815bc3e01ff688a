import asyncio
import gc
import os
import shutil
from contextlib import AsyncExitStack
from pathlib import Path

import pytest
from hypothesis import settings

from csms.clock import Clock, FastClock
from csms.store.database import Database
from tests.servers import Nats, Postgres
from tests.support import NOON, Process, World

settings.register_profile("seeded", derandomize=True, database=None, deadline=None)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: item.get_closest_marker("slow") is None)
    gc.freeze()  # all that has been imported stays, so scanning it again and again is wasted
    gc.set_threshold(30_000)


@pytest.fixture
def require():
    """Skips for want of something, except in CI, where that is a failure."""

    def check(present, what):
        if not present:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")
        return present

    return check


@pytest.fixture
def shared(require):
    folder = Path(__file__).parents[2] / "shared"
    require(folder.is_dir(), "the reference material in ../shared")
    return folder


@pytest.fixture(scope="session")
def new_data(tmp_path_factory):
    """A data folder with no rows. Migrating one for each test would take a tenth of their time."""

    async def migrate(database):
        await database.open()
        await database.close()

    folder = tmp_path_factory.mktemp("new") / "data"
    with asyncio.Runner(loop_factory=asyncio.new_event_loop) as runner:
        runner.run(migrate(Database(folder, Clock())))
    return folder


@pytest.fixture
async def start(tmp_path, new_data):
    """Starts the real server in this process, on loopback sockets and a fast clock."""
    async with AsyncExitStack() as stack:

        async def start(config, at=NOON, database=None):
            world = World(config, tmp_path / "data", FastClock(at), stack)
            if not (database or world.folder.exists()):
                shutil.copytree(new_data, world.folder)
            world.database = database
            await world.start()
            return world

        yield start


@pytest.fixture
def process(tmp_path):
    """`csms serve` as a process of its own, not yet started."""
    server = Process(tmp_path)
    yield server
    server.kill()


@pytest.fixture
def nats(tmp_path):
    broker = Nats(tmp_path)
    broker.start()
    yield broker
    broker.stop()


@pytest.fixture(scope="session")
def postgres():
    server = Postgres()
    server.start()
    yield server
    server.remove()
