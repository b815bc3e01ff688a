"""Many site-days, on all cores."""

import gc
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict

from tests.simulation.day import simulate


def _prepare():
    gc.freeze()
    gc.set_threshold(30_000)  # a day makes much garbage, and few cycles


def _attempt(seed):
    try:
        return Counter(asdict(simulate(seed)), days=1)
    except Exception as error:
        cause = error.exceptions[0] if isinstance(error, ExceptionGroup) else error
        detail = (
            cause if isinstance(cause, AssertionError) and cause.args else traceback.format_exc()
        )
        print(f"seed {seed} failed: {detail}", flush=True)
        return Counter(days=1, failed=1)


def soak(seeds):
    total = Counter()
    with ProcessPoolExecutor(initializer=_prepare) as pool:
        for tally in pool.map(_attempt, seeds):
            total += tally
            if total["days"] % 100 == 0:
                print(f"{total['days']} site-days so far, {total['failed']} failed", flush=True)
    return total
