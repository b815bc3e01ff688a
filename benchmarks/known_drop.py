"""Planning for a midday dip against reacting to it: python benchmarks/known_drop.py LOG...

Each day of 15 or more sessions gets 1.25 times its least power, and half of that from 11:00 to
14:00. Both ways keep the same limits. They differ only in whether laxity knows of the dip.
"""

import sys
from contextlib import nullcontext
from datetime import datetime, time
from math import inf
from pathlib import Path
from unittest.mock import patch
from zoneinfo import ZoneInfo

import numpy as np

from csms.planning import compare, playing
from csms.planning.logs import Hints, read_log

OUTLET = playing.Outlet.of(6.656)
ZONE = ZoneInfo("America/Los_Angeles")


def busy_days(log):
    days = compare.days_of([("", read_log(log, Hints()).stays)], OUTLET.max_kw, lambda _: None)
    return [day for day in days if len(day.stays) >= 15]


def drivers_served(day, planned):
    start, end = (datetime.combine(day.day, time(hour), ZONE).timestamp() for hour in (11, 14))
    limit_kw = np.array([1.25 * day.least_kw])
    supply = [(-inf, limit_kw), (start, 0.5 * limit_kw), (end, limit_kw)]
    with (
        nullcontext()
        if planned
        else patch("csms.site.sharing.rehearsal.note_coming_limits", lambda *_: None)
    ):
        return sum(fate.served for fate in playing.by_leeway(OUTLET, day.stays, supply))


if __name__ == "__main__":
    for path in map(Path, sys.argv[1:]):
        days = busy_days(path)
        planned, reacting = (
            np.array([drivers_served(d, way) for d in days]) for way in (True, False)
        )
        print(
            f"{path.name}: of {sum(len(day.stays) for day in days)} drivers, planning serves "
            f"{planned.sum()} and reacting {reacting.sum()}. Of {len(days)} days, planning is "
            f"better on {(planned > reacting).sum()} and worse on {(planned < reacting).sum()}."
        )
