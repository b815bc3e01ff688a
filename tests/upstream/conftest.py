from contextlib import AsyncExitStack

import pytest

from tests.support import VERSIONS
from tests.upstream.back_end import BackEnd, behind


@pytest.fixture(params=VERSIONS)
def version(request):
    return request.param


@pytest.fixture
async def back_end():
    async with AsyncExitStack() as stack:
        yield await stack.enter_async_context(BackEnd().listening())


@pytest.fixture
async def billed(back_end, start):
    """Starts a site whose chargers are played to `back_end`."""

    async def billed(*chargers, **options):
        world = await start(behind(back_end, *chargers, **options))
        back_end.clock = world.clock
        return world

    yield billed
    assert back_end.invalid == []
