"""The safety rule: on every row, the exposures add up to no more than the limit."""

from collections.abc import Iterable

import numpy as np

from csms.site.grants.grants import Grants
from csms.site.layout.wiring import Wiring
from scheduler.limits import SLACK, Floats
from scheduler.slices import Sliced, slices


def exposure(wiring: Wiring, connectors: Iterable[Grants], now: float) -> Floats:
    return wiring.load((grants.feed, grants.exposure_a(now)) for grants in connectors)


def adding_up(wiring: Wiring, connectors: list[Grants], now: float) -> Sliced[Floats]:
    """`exposure` in slices. Nothing may be raised meanwhile, or the sum would miss it."""
    total = np.zeros(len(wiring.rows))
    for some in slices(connectors):
        yield
        total += exposure(wiring, some, now)
    return total


def drawn(wiring: Wiring, connectors: list[Grants], now: float) -> Floats:
    reported = (each for each in connectors if each.evidence.draw)
    return wiring.load((each.feed, each.drawn_a(now)) for each in reported)


class Ledger:
    """The room on each row at one moment. Every raise has to get past `admit`.

    It is added up from the connectors each time, so there is no running total that could drift.
    """

    def __init__(self, room: Floats, doubts: Floats, now: float) -> None:
        """`doubts` is room that a building may be using. It is given to nobody, nor taken away."""
        self._now, self._doubts = now, doubts.tolist()
        self._room: list[float] = room.tolist()

    def admit(
        self, connectors: list[Grants], limit_a: float, terminals: int, *, renews: bool = False
    ) -> bool:
        """Take the room for `limit_a` on those terminals, if there is enough.

        A row that is over its limit admits nothing, not even a raise that adds no exposure.
        """
        needed: dict[int, float] = {}
        for grants in connectors:
            for bit, exposure_a in enumerate(grants.exposure_a(self._now)):
                if terminals >> bit & 1:
                    for row, weight in grants.feed.terminals[bit]:
                        needed[row] = needed.get(row, 0) + weight * max(limit_a - exposure_a, 0)
        for row, amount in needed.items():
            if amount + (0 if renews else self._doubts[row]) > self._room[row] + SLACK:
                return False
        for row, amount in needed.items():
            self._room[row] -= amount
        return True
