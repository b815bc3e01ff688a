"""The two verdicts on a day. A failure is noted and the day goes on, so none can hide another.

Safety must hold on every day, under any mix of faults. Service is judged only on mild days: each
charger has at most two habits, and every habit and trouble has a report or a clause behind it.
"""

from math import exp, lgamma, log

ACCEPTED_RATE = 0.01  # of mild days that fail in service
DOUBT = 0.01  # the chance that a run calls the accepted rate too high
MOST_KEPT = 3  # a lasting fault fails its check again and again


class Verdict:
    def __init__(self, is_judged=True):
        self.is_judged, self.failures = is_judged, []

    def check(self, holds, otherwise):
        if self.is_judged and not holds and len(self.failures) < MOST_KEPT:
            self.failures.append(otherwise)

    def fail(self, why):
        self.check(False, why)


def is_mild(seed):
    return seed % 2 == 0


def is_clearly_too_often(failed, days):
    """Whether so many failures would be rare at the accepted rate, by the binomial distribution."""

    def chance_of(count):
        ways = lgamma(days + 1) - lgamma(count + 1) - lgamma(days - count + 1)
        return exp(ways + count * log(ACCEPTED_RATE) + (days - count) * log(1 - ACCEPTED_RATE))

    return sum(map(chance_of, range(failed, days + 1))) < DOUBT
