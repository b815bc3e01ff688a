"""The safety rule: on every row, the exposures add up to no more than the limit."""

from csms.site.connector import Connector
from csms.site.wiring import Wiring
from scheduler.limits import SLACK, Floats


def exposure(wiring: Wiring, connectors: list[Connector], now: float) -> Floats:
    return wiring.load((connector.feed, connector.exposure_a(now)) for connector in connectors)


class Ledger:
    """The room on each row at one moment. Every raise has to get past `admit`.

    It is added up from the connectors each time, so there is no running total that could drift.
    """

    def __init__(
        self, wiring: Wiring, connectors: list[Connector], limits: Floats, now: float
    ) -> None:
        self._now = now
        self._room: list[float] = (limits - exposure(wiring, connectors, now)).tolist()

    def admit(self, connectors: list[Connector], limit_a: float, terminals: int) -> bool:
        """Take the room for `limit_a` on those terminals, if there is enough.

        A row that is over its limit admits nothing, not even a raise that adds no exposure.
        """
        needed: dict[int, float] = {}
        for connector in connectors:
            for bit, exposure_a in enumerate(connector.exposure_a(self._now)):
                if terminals >> bit & 1:
                    for row, weight in connector.feed.terminals[bit]:
                        needed[row] = needed.get(row, 0) + weight * max(limit_a - exposure_a, 0)
        if any(amount > self._room[row] + SLACK for row, amount in needed.items()):
            return False
        for row, amount in needed.items():
            self._room[row] -= amount
        return True
