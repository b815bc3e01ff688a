"""The limits that an outlet had earlier, which is what a late reading must be held against."""


class LimitHistory:
    """It errs on the high side: a limit counts from the beginning until it was last in force."""

    __slots__ = ("_ends",)

    def __init__(self) -> None:
        self._ends: list[tuple[float, float]] = []  # ever later, and ever fewer amps

    def note(self, limit_a: float, until: float) -> None:
        """That much could be drawn until then."""
        while self._ends and self._ends[-1][1] <= limit_a:
            until = max(until, self._ends.pop()[0])
        if not self._ends or until > self._ends[-1][0]:
            self._ends.append((until, limit_a))

    def shift(self, by_s: float) -> None:
        self._ends = [(until + by_s, limit_a) for until, limit_a in self._ends]

    def highest_a(self, since: float) -> float:
        return next((limit_a for until, limit_a in self._ends if until >= since), 0)

    def mean_a(self, since: float, until: float, present_a: float) -> float:
        total, at = 0.0, since
        for end, limit_a in (*self._ends, (until, present_a)):
            if (end := min(end, until)) > at:
                total, at = total + max(limit_a, present_a) * (end - at), end
        return total / (until - since)
