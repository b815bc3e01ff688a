"""Many site-days, on all cores."""

import gc
import logging
import traceback
from collections import Counter, deque
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict
from textwrap import indent

from tests.simulation.day import simulate


class LastWords(logging.Handler):
    """A day that fails may pass when replayed, and then its log is all that is left of it."""

    def __init__(self):
        super().__init__(logging.WARNING)
        self.lines = deque(maxlen=8)

    def emit(self, record):
        self.lines.append(self.format(record))


def _prepare():
    gc.freeze()
    gc.set_threshold(30_000)  # a day makes much garbage, and few cycles


def attempt(seed):
    logging.getLogger("csms").addHandler(last_words := LastWords())
    try:
        return Counter(asdict(simulate(seed)), days=1)
    except Exception as error:
        cause = error.exceptions[0] if isinstance(error, ExceptionGroup) else error
        detail = (
            cause if isinstance(cause, AssertionError) and cause.args else traceback.format_exc()
        )
        logged = (indent(line, "    ") for line in last_words.lines)
        print("\n".join([f"seed {seed} failed: {detail}", *logged]), flush=True)
        return Counter(days=1, failed=1)
    finally:
        logging.getLogger("csms").removeHandler(last_words)


def soak(seeds):
    total = Counter()
    with ProcessPoolExecutor(initializer=_prepare) as pool:
        for tally in pool.map(attempt, seeds):
            total += tally
            if total["days"] % 100 == 0:
                print(f"{total['days']} site-days so far, {total['failed']} failed", flush=True)
    return total
