"""Collecting garbage in short pauses.

Python collects once enough more objects have been made than freed. A busy site replaces as many as
it makes, so the young ones pile up uncounted, and scanning them holds up every cut.
"""

import gc
import sys

from csms.clock import Clock

YOUNG_S = 0.1
ROUNDS = 50  # of the young, between looks at the size of the heap
GROWTH = 1.25  # a full collection is a long pause, so it waits until the heap has grown that much


async def collect(clock: Clock) -> None:
    blocks = sys.getallocatedblocks()
    if not blocks:  # another allocator is in use, and the heap's growth cannot be seen
        return
    gc.disable()
    try:
        while True:
            for _ in range(ROUNDS):
                await clock.sleep(YOUNG_S)
                gc.collect(1)
            if sys.getallocatedblocks() >= GROWTH * blocks:
                gc.collect()
                blocks = sys.getallocatedblocks()
            blocks = min(blocks, sys.getallocatedblocks())
    finally:
        gc.enable()
