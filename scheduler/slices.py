"""Work on a large site is done in slices, so that other sites can be served in between.

It is written as a generator that yields before each slice. Events may be applied at any yield.
"""

from collections.abc import Callable, Generator, Iterator, Sequence
from typing import Any, TypeVar

SLICE = 250  # connectors or chargers; a few milliseconds of work

Item = TypeVar("Item")
Result = TypeVar("Result")
Sliced = Generator[None, None, Result]


def slices(items: Sequence[Item]) -> Iterator[Sequence[Item]]:
    return (items[start : start + SLICE] for start in range(0, len(items), SLICE))


def mapped(work: Callable[..., Result], *columns: Sequence[Any]) -> Sliced[list[Result]]:
    if len(columns[0]) <= SLICE:
        return list(map(work, *columns))
    results: list[Result] = []
    for parts in zip(*map(slices, columns), strict=True):
        yield
        results += map(work, *parts)
    return results


def whole(work: Sliced[Result]) -> Result:
    """For a caller that has nothing else to do."""
    try:
        while True:
            next(work)
    except StopIteration as done:
        result: Result = done.value
        return result
