"""When a session's energy flowed, for a price that moves: a few points on its rising total."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

Point = tuple[float, float]  # a time, and the watt-hours so far

MOST_POINTS = 64
STRAIGHT_WH = 1


def extend(course: list[Point], at: float, energy_wh: float) -> None:
    """A point that lies on the line between its neighbours is dropped, so a steady rate is two."""
    last_at, last_wh = course[-1]
    if (point := (max(round(at, 1), last_at), max(round(energy_wh, 1), last_wh))) == course[-1]:
        return
    course.append(point)
    if len(course) > 2 and _bend_wh(course, len(course) - 2) <= STRAIGHT_WH:
        del course[-2]
    elif len(course) > MOST_POINTS:
        del course[min(range(1, len(course) - 1), key=lambda point: _bend_wh(course, point))]


def _bend_wh(course: list[Point], point: int) -> float:
    (start, start_wh), (at, energy_wh), (end, end_wh) = course[point - 1 : point + 2]
    share = (at - start) / (end - start) if end > start else 0
    return abs(energy_wh - start_wh - share * (end_wh - start_wh)) * (end > start)


def stretches(course: Sequence[Point]) -> Iterator[tuple[float, float, float]]:
    """The start, end and share of the energy of each stretch in which some flowed."""
    for (start, start_wh), (end, end_wh) in pairwise(course):
        if end_wh > start_wh:
            yield start, max(end, start + 0.1), (end_wh - start_wh) / course[-1][1]
