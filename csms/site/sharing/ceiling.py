"""The most that a billing back end allows a connector. It only ever lowers a share."""

from typing import NamedTuple

from csms.site.sharing.bid import Bid


class Ceiling(NamedTuple):
    limit_a: float
    limit_w: float

    def for_car(self, bid: Bid) -> float:
        """In amps."""
        return min(self.limit_a, self.limit_w / max(bid.watts_per_a, 1))

    def lower(self, bid: Bid) -> bool:
        """Returns whether the car can still charge."""
        if (most_a := self.for_car(bid) + 1e-6) < bid.max_a:
            bid.max_a, bid.free_a = int(most_a), min(bid.free_a, int(most_a))
            return bid.max_a >= bid.min_a
        return True
