"""Whether the truth pays: python benchmarks/honesty.py LOG [--no-learn]

One driver in five changes their ways, or one session in five where the log names no drivers.
The figures are theirs alone, on the days and supplies of `csms trial --supply-factor 1.1`.
"""

import sys
from dataclasses import replace
from pathlib import Path
from zlib import crc32

from csms.planning import compare, playing, trial
from csms.planning.ladder import Point
from csms.planning.logs import Hints, read_log

OUTLET = playing.Outlet.of(6.656)


def truthful(stay):
    return replace(stay, stated_departure=stay.departure, stated_kwh=OUTLET.needs_kwh(stay))


def overstating(stay):
    """Half the true stay, and twice the true energy."""
    leaves = (stay.arrival + stay.departure) / 2
    return replace(stay, stated_departure=leaves, stated_kwh=2 * OUTLET.needs_kwh(stay))


def silent(stay):
    return replace(stay, stated_departure=None, stated_kwh=None)


def is_chosen(stay):
    return crc32(str(stay.driver or stay.arrival).encode()) % 5 == 0


def measure(spells, way, outlet=OUTLET, learn=True):
    """What the chosen get from Leeway, and from equal sharing."""
    changed = [
        replace(spell, stays=[way(stay) if is_chosen(stay) else stay for stay in spell.stays])
        for spell in spells
    ]
    tried = trial.run(changed, outlet, "stated", learn=learn)
    return [
        Point.of(
            0, [fate for stay, fate in zip(tried.stays, fates, strict=True) if is_chosen(stay)]
        )
        for fates in (tried.leeway, tried.equal_sharing)
    ]


def show(name, point):
    shares = (point.energy_delivered, point.under_half, point.fully_served)
    print(f"{name:14}", " / ".join(f"{100 * share:.1f}" for share in shares), flush=True)


if __name__ == "__main__":
    stays = read_log(Path(sys.argv[1]), Hints()).stays
    spells = trial.day_by_day(compare.days_of([("", stays)], OUTLET.max_kw, lambda _: None), 1.1)
    print("Energy delivered / under half / fully served, in per cent")
    for way in (truthful, overstating, silent):
        leeway, equal = measure(spells, way, learn="--no-learn" not in sys.argv)
        show(way.__name__, leeway)
    show("equal sharing", equal)
