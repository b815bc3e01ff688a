"""The real policy on what drivers typed: python benchmarks/typed_requests.py LOG...

Each day of 15 or more sessions, chosen as for `csms compare`, gets 1.1 times its least power.
"""

import sys
from functools import partial
from pathlib import Path

from csms.planning import compare, playing
from csms.planning.logs import Hints, read_log
from csms.planning.sizing import Point

OUTLET = playing.Outlet.of(6.656)
WAYS = {
    "Equal sharing": playing.by_equal_sharing,
    "Leeway, as typed": partial(playing.by_leeway, inputs="stated"),
    "Leeway, as typed, head start": partial(playing.by_leeway, inputs="stated", head_start_kwh=3),
    "Leeway, true departures": playing.by_leeway,
}


def measure(log, ways=WAYS):
    days = compare.days_of([("", read_log(log, Hints()).stays)], OUTLET.max_kw, lambda _: None)
    busy = [day for day in days if len(day.stays) >= 15]
    return {
        name: Point.of(0, [f for day in busy for f in play(OUTLET, day.stays, 1.1 * day.least_kw)])
        for name, play in ways.items()
    }


if __name__ == "__main__":
    for path in map(Path, sys.argv[1:]):
        print(f"{path.name}: energy delivered / drivers left with under half")
        for name, point in measure(path).items():
            print(f"  {name:30} {point.energy_delivered:6.1%} / {point.under_half:.1%}")
