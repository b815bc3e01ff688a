"""From ideal rates to pilots: 0, or whole amps from a car's minimum, changed as seldom as may be.

Rounding each step by itself would switch cars of equal laxity on and off in turn, as plain LLF
does. Two kinds of memory prevent that: a running car is ranked with a lead, and a pilot stays
where it is while the ideal rate is near. Whatever a car gains or loses by this shows in its
laxity, so later steps pay it back.
"""

from dataclasses import dataclass
from math import ceil, floor

import numpy as np

from scheduler.filling import fill
from scheduler.limits import SLACK, Flags, Floats, Limits, Room


@dataclass(frozen=True)
class Claims:
    """One entry per car. `least`, `most` and `previous` are whole amps."""

    start: Floats  # the level at which its ideal rate leaves 0
    slope: Floats  # amps gained per unit of level
    least: Floats
    most: Floats
    previous: Floats
    lead: Floats  # taken off `start` when choosing who runs
    dead_band: Floats  # how far the pilot may be from the ideal and stay
    must_run: Flags  # has its minimum before anyone has more
    resting: Flags  # runs only on what nobody else can take
    urgent: Flags  # gives up none of its ideal rate to let another car start


def allocate(claims: Claims, limits: Limits) -> Floats:
    """Pilots that keep every limit and leave no room that a car could take."""
    order: list[int] = np.argsort(claims.start - claims.lead, kind="stable").tolist()
    running = _choose_running(claims, limits, order)
    least = np.where(running, claims.least, 0)
    above_least, _ = fill(
        claims.start + least / claims.slope,
        claims.slope,
        np.where(running, claims.most - least, 0),
        limits.after(least),
    )
    return _round(claims, limits, order, running, least + above_least)


def _choose_running(claims: Claims, limits: Limits, order: list[int]) -> Flags:
    ideal, level = fill(claims.start, claims.slope, claims.most, limits)
    able = claims.most >= np.maximum(claims.least, 1)
    due = able & (level > claims.start - claims.lead) & ~claims.resting
    least, must_run = claims.least.tolist(), (able & claims.must_run).tolist()
    running: Flags = able & (claims.least == 0)

    # A car runs only if its minimum fits, and starts only if the cars ahead leave anything at all.
    room, unclaimed = Room(limits), Room(limits)
    for car in order:
        if must_run[car] and room.for_car(car) >= least[car]:
            running[car] = True
            room.take(car, least[car])
            unclaimed.take(car, least[car])
    for car in order:
        if not running[car]:
            if not due[car] or room.for_car(car) < least[car]:
                continue
            if not claims.previous[car] and unclaimed.for_car(car) < 1:
                continue
            running[car] = True
            room.take(car, least[car])
            unclaimed.take(car, least[car])
        more = max(float(ideal[car]) - least[car], 0)
        if claims.urgent[car]:
            room.take(car, min(more, room.for_car(car) - SLACK))
        if ideal[car] >= claims.most[car]:
            unclaimed.take(car, more)
    return running


def _round(
    claims: Claims, limits: Limits, order: list[int], running: Flags, ideal: Floats
) -> Floats:
    fair = np.floor(ideal + SLACK / 2)
    previous = claims.previous
    stays = running & (previous >= claims.least) & (abs(previous - ideal) <= claims.dead_band)
    pilots = np.where(stays, previous, fair)
    room = Room(limits, pilots)

    # `fair` fits, so bringing cars down to it mends every row.
    for car in np.argsort(ideal - pilots, kind="stable").tolist():
        if pilots[car] > fair[car] and (over := -room.for_car(car)) > 0:
            cut = min(ceil(over), pilots[car] - fair[car])
            pilots[car] -= cut
            room.take(car, -cut)

    def top_up(cars: list[int], ceiling: Floats) -> None:
        for car in cars:
            if (wanted := ceiling[car] - pilots[car]) > 0:
                more = floor(min(wanted, room.for_car(car)))
                if more > 0 and pilots[car] + more >= claims.least[car]:
                    pilots[car] += more
                    room.take(car, more)

    # What is left goes first to cars that are sent a new pilot anyway.
    behind = np.lexsort((pilots - ideal, pilots == previous))
    runners: list[int] = behind[running[behind]].tolist()
    top_up(runners, np.minimum(np.floor(ideal + claims.dead_band), claims.most))
    top_up(runners, claims.most)
    top_up(order, claims.most)

    # A cut that helps nobody is not worth a message.
    for car in order:
        if 0 < (back := previous[car] - pilots[car]) <= room.for_car(car) and (
            previous[car] >= claims.least[car]
        ):
            pilots[car] += back
            room.take(car, back)
    return pilots
