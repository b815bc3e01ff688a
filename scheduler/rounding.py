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


@dataclass(slots=True)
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
    first: Flags  # is served even before those that must run


def allocate(claims: Claims, limits: Limits) -> Floats:
    """Pilots that keep every limit and leave no room that a car could take."""
    rank = claims.start - claims.lead
    order: list[int] = rank.argsort(kind="stable").tolist()
    ideal, level = fill(claims.start, claims.slope, claims.most, limits)
    running = _choose_running(claims, limits, order, ideal, level > rank)
    least = claims.least * running
    above_least, _ = fill(
        claims.start + least / claims.slope,
        claims.slope,
        (claims.most - least) * running,
        limits.after(least),
    )
    return _round(claims, limits, order, running, least + above_least)


def _choose_running(
    claims: Claims, limits: Limits, order: list[int], ideal: Floats, is_reached: Flags
) -> Flags:
    able = claims.most >= np.maximum(claims.least, 1.0)
    # Python's own lists are several times faster than arrays for one car at a time.
    due = (able & is_reached & ~claims.resting).tolist()
    least, must_run = claims.least.tolist(), (able & claims.must_run).tolist()
    running, is_new = (able & (claims.least == 0.0)).tolist(), (claims.previous == 0.0).tolist()
    goes_first = claims.first.tolist()
    above_least = np.maximum(ideal - claims.least, 0.0)
    insists_on = (above_least * claims.urgent).tolist()
    claims_more = (above_least * (ideal >= claims.most)).tolist()

    # A car runs only if its minimum fits, and starts only if the cars ahead leave anything at all.
    room, unclaimed = Room(limits), Room(limits)

    def start(car: int) -> None:
        if not running[car] and room.for_car(car) >= least[car]:
            running[car] = True
            room.take(car, least[car])
            unclaimed.take(car, least[car])

    def insist(car: int) -> None:
        if running[car] and insists_on[car]:
            room.take(car, min(insists_on[car], room.for_car(car) - SLACK))
            insists_on[car] = 0

    first = [car for car in order if goes_first[car] and (due[car] or must_run[car])]
    for car in first:
        start(car)
    for car in first:
        insist(car)
    for car in order:
        if must_run[car]:
            start(car)
    for car in order:
        if due[car] and not running[car] and not (is_new[car] and unclaimed.for_car(car) < 1):
            start(car)
        if insists_on[car]:
            insist(car)
        if running[car] and claims_more[car]:
            unclaimed.take(car, claims_more[car])
    return np.array(running, bool)


def _round(
    claims: Claims, limits: Limits, order: list[int], running: Flags, ideal: Floats
) -> Floats:
    fair, previous = np.floor(ideal + SLACK / 2), claims.previous
    stays = running & (previous >= claims.least) & (abs(previous - ideal) <= claims.dead_band)
    first = np.where(stays, previous, fair)
    room, pilots, least = Room(limits, first), first.tolist(), claims.least.tolist()

    def change(car: int, amps: float) -> None:
        pilots[car] += amps
        room.take(car, amps)

    # `fair` fits, so bringing cars down to it mends every row.
    ahead = (ideal - first).argsort(kind="stable")
    for car in ahead[(first > fair)[ahead]].tolist():
        if (over := -room.for_car(car)) > 0:
            change(car, -min(ceil(over), pilots[car] - float(fair[car])))

    def top_up(cars: list[int], ceiling: list[float]) -> list[int]:
        """Returns the cars that may still have room."""
        unblocked = []
        for car in cars:
            if (spare := room.for_car(car)) >= 1:
                unblocked.append(car)
                more = floor(min(ceiling[car] - pilots[car], spare))
                if more > 0 and pilots[car] + more >= least[car]:
                    change(car, more)
        return unblocked

    # What is left goes first to cars that are sent a new pilot anyway.
    mended, most = np.array(pilots), claims.most.tolist()
    behind = np.lexsort((mended - ideal, mended == previous))
    near = np.minimum(np.floor(ideal + claims.dead_band), claims.most).tolist()
    top_up(top_up(behind[running[behind]].tolist(), near), most)
    top_up([car for car in order if not pilots[car]], most)

    # A cut that helps nobody is not worth a message.
    before = previous.tolist()
    for car in order:
        if pilots[car] < before[car] >= least[car] and before[car] - pilots[car] <= room.for_car(
            car
        ):
            change(car, before[car] - pilots[car])
    return np.array(pilots, float)
