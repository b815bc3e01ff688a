import asyncio
import gc
import sys
import weakref

import pytest

from csms.clock import FastClock
from csms.runtime import garbage
from tests.support import NOON

LOOK_S = garbage.ROUNDS * garbage.YOUNG_S + 1


class Cycle:
    def __init__(self):
        self.itself = self


@pytest.fixture
async def clock():
    clock = FastClock(NOON)
    collecting = asyncio.create_task(garbage.collect(clock))
    await clock.sleep(0.01)
    yield clock
    collecting.cancel()
    await asyncio.wait([collecting])
    assert gc.isenabled()


async def test_young_garbage_goes_within_a_moment(clock):
    young = weakref.ref(Cycle())
    await clock.sleep(2 * garbage.YOUNG_S)
    assert young() is None


async def test_old_garbage_goes_once_the_heap_has_grown(clock):
    cycle = Cycle()
    await clock.sleep(LOOK_S)
    old = weakref.ref(cycle)
    cycle.ballast = [object() for _ in range(sys.getallocatedblocks() // 2)]
    del cycle
    await clock.sleep(LOOK_S)
    assert old() is None


async def test_python_goes_on_collecting_where_the_heap_cannot_be_measured(monkeypatch):
    monkeypatch.setattr(sys, "getallocatedblocks", lambda: 0)  # as with PYTHONMALLOC=malloc
    clock = FastClock(NOON)
    collecting = asyncio.create_task(garbage.collect(clock))
    await clock.sleep(1)
    was_enabled = gc.isenabled()
    collecting.cancel()
    await asyncio.wait([collecting])
    assert was_enabled
