"""A driver's usual departures, and reading a time of day in a site's zone."""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from csms.site.config import SiteConfig
from csms.site.session import Request

SOONEST_S = 900
# Overnight counts, but a car that comes after today's time will not stay until tomorrow's.
LATEST_S = 18 * 3600


def moments(day: date, clock_time: time, zone: ZoneInfo) -> list[float]:
    """When the clocks show that time: twice if they go back, after the gap if it is skipped."""
    first, second = (
        datetime.combine(day, clock_time.replace(fold=n), zone).timestamp() for n in (0, 1)
    )
    return [first, second] if second > first else [first]


def local_day(at: float, zone: ZoneInfo) -> date:
    return datetime.fromtimestamp(at, zone).date()


@dataclass(frozen=True, slots=True)
class Routine:
    departures: tuple[time | None, ...]  # Monday first
    energy_wh: float
    claim: str

    def request(self, site: SiteConfig, now: float) -> Request | None:
        zone = ZoneInfo(site.timezone)
        for day in (local_day(now, zone) + timedelta(days) for days in (0, 1)):
            if (usual := self.departures[day.weekday()]) is not None:
                for at in moments(day, usual, zone):
                    if SOONEST_S <= at - now <= LATEST_S:
                        return Request(at, self.energy_wh, claim=self.claim)
        return None
