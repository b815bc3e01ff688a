import os
from contextlib import AsyncExitStack
from pathlib import Path

import pytest
from hypothesis import settings

from csms.clock import FastClock
from tests.servers import Nats, Postgres
from tests.support import NOON, Process, World

settings.register_profile("seeded", derandomize=True, database=None, deadline=None)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: item.get_closest_marker("slow") is None)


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


@pytest.fixture
async def start(tmp_path):
    """Starts the real server in this process, on loopback sockets and a fast clock."""
    async with AsyncExitStack() as stack:

        async def start(config, at=NOON, database=None):
            world = World(config, tmp_path / "data", FastClock(at), stack)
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
