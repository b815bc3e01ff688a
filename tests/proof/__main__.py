"""Search every reachable state of the ledger beside a model charger, in the larger worlds."""

import gc
import sys
from time import perf_counter

from tests.proof.kernel import ViolationError
from tests.proof.search import search
from tests.proof.worlds import LARGE

if __name__ == "__main__":
    gc.disable()  # it would walk through millions of states that are all in use
    total = 0
    for world in LARGE:
        began = perf_counter()
        try:
            total += (states := search(world))
        except ViolationError as trace:
            sys.exit(f"Violation in {world.name}:\n{trace}")
        print(f"{world.name:32}{states:>12,} states{perf_counter() - began:6.0f} s", flush=True)
        gc.collect()
    print(f"No violation in {total:,} states.")
