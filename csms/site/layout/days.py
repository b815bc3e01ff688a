"""Reading days and times of day in a site's zone."""

from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo


def moments(day: date, clock_time: time, zone: ZoneInfo) -> list[float]:
    """When the clocks show that time: twice if they go back, after the gap if it is skipped."""
    first, second = (
        datetime.combine(day, clock_time.replace(fold=n), zone).timestamp() for n in (0, 1)
    )
    return [first, second] if second > first else [first]


def local_day(at: float, zone: ZoneInfo) -> date:
    return datetime.fromtimestamp(at, zone).date()


def utc_offset_s(at: float, zone: ZoneInfo) -> float:
    return (datetime.fromtimestamp(at, zone).utcoffset() or timedelta()).total_seconds()
