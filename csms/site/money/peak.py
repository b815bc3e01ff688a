"""A circuit's billed peak: the month's highest window, and what the present one has used."""

from dataclasses import dataclass
from datetime import date, time, timedelta
from zoneinfo import ZoneInfo

from csms.site.layout.config import PeakConfig
from csms.site.layout.days import local_day, moments, utc_offset_s

AIM = 0.98  # of the level. The rest is for the seconds that a cut takes
SHORTEST_REST_S = 30  # of a window, in which to make up for what it has used
SILENCE_S = 300  # no count for longer means that the server was away


@dataclass(slots=True, eq=False)
class Peak:
    """One circuit in one month.

    A window is counted twice. What was measured makes the record, since a peak that is too high
    there would be taken as paid for. The most that can have been drawn is what is steered by.
    """

    site: str
    circuit: str
    since: float
    until: float
    window_s: float
    counted_at: float
    highest_kw: float = 0
    highest_at: float | None = None  # the start of that window
    measured_kwh: float = 0  # of the present window, as is `most_kwh`
    most_kwh: float = 0
    measured_kw: float = 0  # since `counted_at`, as is `most_kw`
    most_kw: float = 0

    @classmethod
    def begin(cls, site: str, circuit: str, window_s: float, zone: ZoneInfo, now: float) -> "Peak":
        first = local_day(now, zone).replace(day=1)
        following: date = (first + timedelta(31)).replace(day=1)
        since, until = (moments(day, time(), zone)[0] for day in (first, following))
        return cls(site, circuit, since, until, window_s, counted_at=now)

    def window(self, zone: ZoneInfo) -> tuple[float, float]:
        """The present one. They go by the site's clocks."""
        at = self.counted_at
        start = at - (at + utc_offset_s(at, zone)) % self.window_s
        return round(start), round(start) + self.window_s

    def count_to(self, now: float, zone: ZoneInfo) -> None:
        """Or to the end of its month."""
        self.counted_at = min(self.counted_at, max(now, self.since))  # the clock may be set back
        if now > self.counted_at + SILENCE_S:
            self.measured_kw = 0  # nothing was measured, but the chargers kept their limits
        while self.counted_at < min(now, self.until):
            start, end = self.window(zone)
            length_h = (min(now, end) - self.counted_at) / 3600
            self.measured_kwh += self.measured_kw * length_h
            self.most_kwh += self.most_kw * length_h
            self.counted_at = min(now, end)
            if (so_far_kw := self.measured_kwh / self.window_s * 3600) > self.highest_kw:
                self.highest_kw, self.highest_at = so_far_kw, start
            if now >= end:
                self.measured_kwh = self.most_kwh = 0

    def draw(self, measured_kw: float, most_kw: float) -> None:
        """From now on. Export earns nothing here: a peak is billed on what is drawn."""
        self.measured_kw, self.most_kw = max(measured_kw, 0), max(most_kw, measured_kw, 0)

    def mean_kw(self, zone: ZoneInfo) -> float:
        """Of the present window so far."""
        passed_s = self.counted_at - self.window(zone)[0]
        return self.measured_kwh * 3600 / passed_s if passed_s > 1 else self.measured_kw

    def level_kw(self, config: PeakConfig) -> float:
        """What a window may average at no further cost."""
        return max(config.target_kw, self.highest_kw)

    def allowed_kw(self, config: PeakConfig, zone: ZoneInfo) -> float:
        """For the rest of the window. It makes up for a high start, but not for a low one."""
        level_kw, rest_s = self.level_kw(config), self.window(zone)[1] - self.counted_at
        over_kws = self.most_kwh * 3600 - AIM * level_kw * (self.window_s - rest_s)
        excused_kws = (1 - AIM) / 2 * level_kw * self.window_s
        return AIM * level_kw - max(over_kws - excused_kws, 0) / max(rest_s, SHORTEST_REST_S)
