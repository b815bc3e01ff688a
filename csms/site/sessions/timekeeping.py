"""Telling a message that waited in a queue from a charger whose clock is wrong."""

from csms.site.events import Stamp

CLOSE_S = 120
QUEUE_GAP_S = 2  # a session that began long ago is steered once its charger's queue falls silent
PLAUSIBLE_FROM = 1_420_070_400  # 2015; a clock that was never set starts long before


def plausible(stamp: Stamp | None) -> bool:
    return stamp is not None and stamp.at >= PLAUSIBLE_FROM


class ChargerClock:
    """The quickest message so far shows the clock's error. Any further delay is a message's age."""

    __slots__ = ("_last", "_steady", "lag_s", "zoneless")

    def __init__(self) -> None:
        self.lag_s: float | None = None
        self.zoneless = False
        self._steady = False
        self._last = (0.0, float("inf"))

    @property
    def trusted(self) -> bool:
        return not self.zoneless and abs(self.lag_s or 0) <= CLOSE_S

    def shows(self, at: float) -> float:
        """What the charger's clock will show at that time."""
        known = self._steady and not self.zoneless and not self.trusted
        return at - (self.lag_s or 0) if known else at

    def read(self, stamp: Stamp | None, now: float) -> tuple[float, float]:
        """When it happened, as well as can be told, and how long the message waited."""
        if stamp is None or not plausible(stamp):
            return now, 0
        lag_s = now - stamp.at
        last_at, last_lag_s = self._last
        # A queue drains in a burst, so the same lag twice, well apart, is the clock's own.
        if now - last_at >= 10 and abs(lag_s - last_lag_s) < 3:
            self.lag_s, self._steady = lag_s, True
        elif self.lag_s is None or lag_s < self.lag_s:
            self.lag_s = lag_s
        self._last, self.zoneless = (now, lag_s), not stamp.zoned
        age_s = lag_s - self.lag_s
        wrong = self.zoneless or (not self.trusted and (self._steady or self.lag_s < 0))
        return (now - age_s if wrong else min(stamp.at, now)), age_s
