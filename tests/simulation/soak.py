"""Many site-days, on all cores."""

import gc
import logging
from collections import Counter, deque
from concurrent.futures import ProcessPoolExecutor
from textwrap import indent

from tests.simulation.day import simulate
from tests.simulation.verdicts import is_clearly_too_often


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
        outcome = simulate(seed)
    finally:
        logging.getLogger("csms").removeHandler(last_words)
    lines = [f"seed {seed} failed SAFETY: {each}" for each in outcome.safety]
    lines += [f"seed {seed} failed SERVICE: {each}" for each in outcome.service]
    if lines:
        print("\n".join([*lines, *(indent(line, "    ") for line in last_words.lines)]), flush=True)
    unsafe, unserved = int(bool(outcome.safety)), int(bool(outcome.service))
    return Counter(
        outcome.tally, days=1, mild=int(outcome.is_mild), unsafe=unsafe, unserved=unserved
    )


def soak(seeds, jobs=None):
    total = Counter()
    with ProcessPoolExecutor(jobs, initializer=_prepare) as pool:
        for tally in pool.map(attempt, seeds):
            total += tally
            if total["days"] % 100 == 0:
                print(f"So far: {summary(total)}", flush=True)
    return total


def summary(total):
    rate = total["unserved"] / (total["mild"] or 1)
    return (
        f"Safety failed on {total['unsafe']} of {total['days']} site-days. "
        f"Service failed on {total['unserved']} of the {total['mild']} judged ({rate:.1%})."
    )


def has_failed(total):
    return total["unsafe"] > 0 or is_clearly_too_often(total["unserved"], total["mild"])
