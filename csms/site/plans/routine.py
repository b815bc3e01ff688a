"""A driver's usual departures."""

from dataclasses import dataclass
from datetime import time, timedelta
from zoneinfo import ZoneInfo

from csms.site.layout.config import SiteConfig
from csms.site.layout.days import local_day, moments
from csms.site.plans.request import Request

SOONEST_S = 900
# Overnight counts, but a car that comes after today's time will not stay until tomorrow's.
LATEST_S = 18 * 3600


@dataclass(frozen=True, slots=True)
class Routine:
    departures: tuple[time | None, ...]  # Monday first
    energy_wh: float
    claim: str

    def request(self, site: SiteConfig, now: float) -> Request | None:
        at = self._next(site, now)
        is_near = at is not None and at - now <= LATEST_S
        return Request(at, self.energy_wh, claim=self.claim) if is_near else None

    def too_far(self, site: SiteConfig, now: float) -> float | None:
        """The next departure, if it is too far off to make a request of."""
        return None if self.request(site, now) else self._next(site, now)

    def _next(self, site: SiteConfig, now: float) -> float | None:
        zone = ZoneInfo(site.timezone)
        for day in (local_day(now, zone) + timedelta(days) for days in range(9)):
            if (usual := self.departures[day.weekday()]) is not None:
                for at in moments(day, usual, zone):
                    if at - now >= SOONEST_S:
                        return at
        return None
