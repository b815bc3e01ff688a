"""Signs that a log was misread, or is not what it seems, although it gave some sessions."""

from collections.abc import Callable, Iterator
from itertools import pairwise

from csms.planning.logs.model import Log, Stay

MANY = 0.05
RISING_ROWS = 10

_DATES = "Check the columns of the times, and --dates."
_ENERGY = "Check --energy and --energy-unit."


def _hours(stay: Stay) -> float:
    return (stay.departure - stay.arrival) / 3600


# What is odd, the share of sessions that a real site may have of it, and what to do.
_ODD: list[tuple[str, Callable[[Stay], bool], float, str]] = [
    ("last over 14 days", lambda stay: _hours(stay) > 14 * 24, 0.01, _DATES),
    ("last over 3 days", lambda stay: _hours(stay) > 3 * 24, 0.2, _DATES),
    ("last under 10 minutes", lambda stay: _hours(stay) < 1 / 6, 0.5, "Check --duration-unit."),
    ("took over 250 kWh", lambda stay: stay.energy_kwh > 250, 0.01, _ENERGY),
    ("took under 0.2 kWh", lambda stay: stay.energy_kwh < 0.2, 0.5, _ENERGY),
    (
        "would have charged at over 400 kW",
        lambda stay: stay.energy_kwh > 400 * _hours(stay) + 1,
        0.01,
        "Check the columns of the times, and --energy-unit.",
    ),
]


def about(log: Log, repeats: int) -> Iterator[str]:
    count, skipped = len(log.stays), log.skipped_rows
    rows = count + skipped
    # One row, such as a total, is many only in a very short log.
    if skipped > max(MANY * rows, 1) or skipped >= rows / 4:
        cause = max(log.skipped, key=lambda cause: len(log.skipped[cause]))
        yield (
            f"{skipped} of {rows} rows ({skipped / rows:.0%}) were skipped, mostly for this: "
            f"{cause}. The result leaves them out, so the site may need far more than it says."
        )
    if repeats > max(MANY * rows, 1):
        yield f"{repeats} of {rows} rows repeat another exactly, and each was counted as a car."
    for what, is_odd, usual, fix in _ODD:
        if (odd := sum(map(is_odd, log.stays))) > usual * count:
            yield f"{odd} of {count} sessions {what}, which is implausible. {fix}"
    if count >= RISING_ROWS and all(a.energy_kwh < b.energy_kwh for a, b in pairwise(log.stays)):
        yield f"Each session took more than the last, as if a meter's total was read. {_ENERGY}"


def about_power(log: Log, max_kw: float) -> list[str]:
    """If much of the energy cannot flow in the time, the result leaves it out."""
    total_kwh = sum(stay.energy_kwh for stay in log.stays)
    over_kwh = sum(max(stay.energy_kwh - max_kw * _hours(stay), 0) for stay in log.stays)
    if over_kwh <= MANY * total_kwh:
        return []
    return [
        f"{over_kwh / total_kwh:.0%} of the log's energy cannot be taken at {max_kw:g} kW a car in "
        "the time that it stayed, and is left out. Check the cars' power, and the log's times."
    ]
