"""Run many site-days: python -m tests.simulation DAYS [FIRST_SEED]"""

import gc
import sys
import traceback
from collections import Counter
from dataclasses import asdict
from multiprocessing import Pool

from tests.simulation.day import simulate


def attempt(seed):
    try:
        return Counter(asdict(simulate(seed)), days=1)
    except Exception as error:
        cause = error.exceptions[0] if isinstance(error, ExceptionGroup) else error
        detail = (
            cause if isinstance(cause, AssertionError) and cause.args else traceback.format_exc()
        )
        print(f"seed {seed} failed: {detail}", flush=True)
        return Counter(days=1, failed=1)


if __name__ == "__main__":
    days, first = int(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 0
    gc.freeze()
    gc.set_threshold(30_000)  # a day makes much garbage, and few cycles
    with Pool() as pool:
        total = sum(pool.imap_unordered(attempt, range(first, first + days)), Counter())
    print(f"{total.pop('days')} site-days, {total['failed']} failed: {dict(total)}")
    sys.exit(total["failed"] > 0)
