"""Times from which a duration is counted. They move with the wall clock when it is set.

So a step of that clock makes no wait longer or shorter. Times of records, timetables and
departures are plain floats, and stay as they are.
"""

from collections.abc import Iterator
from functools import cache
from typing import Annotated, get_args, get_type_hints

Moment = Annotated[float, "moment"]  # 0 or None: never


@cache
def _names(kind: type) -> list[str]:
    hints = get_type_hints(kind, include_extras=True)
    return [name for name, hint in hints.items() if Moment in (hint, *get_args(hint))]


def _moments(*owners: object) -> Iterator[tuple[object, str, float]]:
    for owner in filter(None, owners):
        for name in _names(type(owner)):  # type: ignore[arg-type]
            if at := getattr(owner, name):
                yield owner, name, at


def shift(by_s: float, *owners: object) -> None:
    for owner, name, at in _moments(*owners):
        setattr(owner, name, at + by_s)


def bring_back(now: float, *owners: object) -> None:
    """For what was stored: the clock may have been set back since."""
    for owner, name, at in _moments(*owners):
        setattr(owner, name, min(at, now))
