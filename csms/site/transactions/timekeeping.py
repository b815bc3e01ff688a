"""Telling a message that waited in a queue from a charger whose clock is wrong."""

from csms.site.events import Stamp

CLOSE_S = 120
LONGEST_BUFFER_S = 900  # readings that are all later than this show a clock that was set back
NEAREST_ZONE_S = 1800
STAMPS_KEPT = 8
PLAUSIBLE_FROM = 1_420_070_400  # 2015; a clock that was never set starts long before


def plausible(stamp: Stamp | None) -> bool:
    return stamp is not None and stamp.at >= PLAUSIBLE_FROM


class _Lags:
    """The least lag of some messages. A queue drains in a burst, so the same lag twice, well
    apart, is the clock's own."""

    __slots__ = ("_last", "least_s", "steady")

    def __init__(self) -> None:
        self.least_s: float | None = None
        self.steady = False
        self._last = (0.0, float("inf"))

    def note(self, lag_s: float, now: float) -> float:
        """Returns by how much that lag exceeds the least."""
        last_at, last_lag_s = self._last
        same = abs(lag_s - last_lag_s) < 3
        if same and now - last_at >= 10:
            self.least_s, self.steady = min(lag_s, last_lag_s), True
        elif self.least_s is None or lag_s < self.least_s:
            self.least_s = lag_s
        if not same or now - last_at >= 10:
            self._last = (now, lag_s)
        return lag_s - self.least_s


class ChargerClock:
    """The quickest message so far shows the clock's error. Any further delay is a message's age."""

    __slots__ = ("_all", "_heard_at", "_prompt", "_stamps", "zoneless")

    def __init__(self) -> None:
        self.zoneless = False
        self._all = _Lags()
        self._prompt = _Lags()  # of statuses, which no charger keeps back as it may keep readings
        self._stamps: tuple[float, ...] = ()  # the latest
        self._heard_at = 0.0  # when the first of those first came

    @property
    def lag_s(self) -> float:
        return self._all.least_s or 0

    @property
    def trusted(self) -> bool:
        return not self.zoneless and abs(self.lag_s) <= CLOSE_S

    @property
    def known_lag_s(self) -> float:
        """0 unless it is large enough to matter, and no queue explains it.

        One late status is enough, since a step that comes too early overloads nothing.
        """
        is_known = self._all.steady or (self._prompt.least_s is not None and self.lag_s > 0)
        return self.lag_s if is_known and abs(self.lag_s) > CLOSE_S else 0

    def after_our_step(self, by_s: float) -> "ChargerClock":
        """Our clock was set, and the charger's may follow at any moment. In doubt it is behind."""
        clock = ChargerClock()
        if (lag_s := self.lag_s + by_s) > CLOSE_S:
            clock._all.least_s, clock._all.steady = lag_s, True
        return clock

    def shows(self, at: float, utc_offset_s: float) -> float:
        """What the charger's clock will show at that time. In doubt, the earlier."""
        lag_s = self.known_lag_s
        if self.zoneless and lag_s:
            # Its stamps may be in UTC, in the site's zone, or in some other.
            lag_s = min(lag_s, lag_s + utc_offset_s, key=abs)
            lag_s *= CLOSE_S < lag_s < NEAREST_ZONE_S - CLOSE_S
        return at - lag_s

    def read(self, stamp: Stamp | None, now: float) -> tuple[float, float]:
        """When it happened, as well as can be told, and how long the message waited."""
        if stamp is None or not plausible(stamp):
            return now, 0
        self.zoneless = not stamp.zoned
        if stamp.at in self._stamps:  # messages that are sent again are all equally late
            age_s = max(now - stamp.at - self.lag_s, 0)
        else:
            age_s = self._all.note(now - stamp.at, now)
            self._stamps, self._heard_at = (stamp.at, *self._stamps[: STAMPS_KEPT - 1]), now
        wrong = self.zoneless or (not self.trusted and (self._all.steady or self.lag_s < 0))
        return (now - age_s if wrong else min(stamp.at, now)), age_s

    def note_prompt(self, stamp: Stamp | None, now: float) -> None:
        """A status may have waited behind a start or stop of its moment that was sent again."""
        if stamp is not None and plausible(stamp):
            heard_at = self._heard_at if stamp.at in self._stamps[:1] else now
            self._prompt.note(heard_at - stamp.at, now)

    def taken_at(self, stamp: Stamp | None, at: float, now: float) -> float:
        """When a reading was taken that `read` put at `at`. In doubt, the earlier time.

        Readings that are all equally late look like a slow clock, except beside a status.
        """
        if stamp is None or not plausible(stamp):
            return at
        at = at if self._all.steady else min(at, stamp.at)  # it may be from a queue
        if self._prompt.least_s is None:
            return at
        delay_s = max(now - stamp.at - self._prompt.least_s, 0)
        if delay_s > LONGEST_BUFFER_S:
            return at
        is_sure = self._prompt.steady and self._prompt.least_s <= self.lag_s + 3
        return now - delay_s if is_sure else min(at, now - delay_s)
