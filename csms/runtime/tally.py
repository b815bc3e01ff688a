"""Counting what happens within a minute, to put a bound on it."""

from collections import OrderedDict
from collections.abc import Hashable

from csms.clock import Clock

WINDOW_S = 60
MOST_WINDOWS = 50_000


class Tally:
    """Counts per key in windows of fixed length, and forgets the oldest when there are too many."""

    def __init__(self, clock: Clock, most: int) -> None:
        self._clock, self._most = clock, most
        self._windows: OrderedDict[Hashable, tuple[float, int]] = OrderedDict()

    def take(self, *key: Hashable) -> bool:
        """Counts one more, unless the key has had its most."""
        now = self._clock.steady()
        until, count = self._windows.get(key, (0, 0))
        if now >= until:
            until, count = now + WINDOW_S, 0
        if count >= self._most:
            return False
        self._windows[key] = (until, count + 1)
        if len(self._windows) > MOST_WINDOWS:
            self._windows.popitem(last=False)
        return True

    def give_back(self, *key: Hashable) -> None:
        """For an attempt that was counted in advance, and has succeeded."""
        until, count = self._windows.pop(key, (0, 0))
        if count > 1:
            self._windows[key] = (until, count - 1)
