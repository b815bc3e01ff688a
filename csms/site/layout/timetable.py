"""A week of limits, laid out in real time."""

from datetime import timedelta
from zoneinfo import ZoneInfo

import numpy as np

from csms.site.layout.config import DAYS, SiteConfig
from csms.site.layout.days import local_day, moments
from csms.site.layout.wiring import Wiring
from scheduler.limits import Floats

DAYS_AHEAD = 10

Timeline = list[tuple[float, Floats]]  # each holds until the next


def lay_out(site: SiteConfig, wiring: Wiring, now: float) -> Timeline:
    """Every row's limit from yesterday on: the lowest of its rating and the periods in force."""
    zone, spans = ZoneInfo(site.timezone), []
    for circuit in site.circuits:
        for period in circuit.timetable:
            limits = wiring.limits_on(circuit.id, period.limit_a, period.limit_kw)
            for day in (local_day(now, zone) + timedelta(n) for n in range(-1, DAYS_AHEAD)):
                if DAYS[day.weekday()] in period.days:
                    last_day = day + timedelta(period.to <= period.from_)
                    start, end = (
                        moments(day, period.from_, zone)[0],
                        moments(last_day, period.to, zone)[-1],
                    )
                    spans.append((start, end, limits))
    timeline: Timeline = [(-np.inf, wiring.rating)]
    for edge in sorted({at for span in spans for at in span[:2]}):
        in_force = [limits for start, end, limits in spans if start <= edge < end]
        lowest = np.min([wiring.rating, *in_force], axis=0)
        if (lowest != timeline[-1][1]).any():
            timeline.append((edge, lowest))
    return timeline
