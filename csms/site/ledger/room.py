"""The safety rule: on every row, the exposures add up to no more than the limit."""

from collections.abc import Mapping

from scheduler.limits import SLACK


class Room:
    """What the exposures leave of each row's limit, at one moment.

    It is added up from the outlets each time, so there is no running total that could drift.
    """

    def __init__(self, free: list[float], doubts: list[float]) -> None:
        """`doubts` is room that a building may be using. It is given to nobody, nor taken away."""
        self._free, self._doubts = free, doubts

    def has(self, needed: Mapping[int, float], *, renews: bool = False) -> bool:
        """A row that is over its limit has no room, not even for a raise that adds nothing."""
        return all(
            amount + (0 if renews else self._doubts[row]) <= self._free[row] + SLACK
            for row, amount in needed.items()
        )

    def take(self, needed: Mapping[int, float]) -> None:
        for row, amount in needed.items():
            self._free[row] -= amount
