"""What usually happens next, by a site's history: which cars still come, and when a driver goes."""

from collections import defaultdict
from collections.abc import Iterable
from math import ceil
from statistics import median_low, quantiles
from typing import NamedTuple

from csms.site.habits.habits import Precedent

DAY_S = 86400
DAYS_BACK = 28
FEWEST_VISITS, RECENT_VISITS = 3, 15
SIMILAR_S = 3 * 3600  # between two times of arrival
SOONEST_S = 900
QUARTER_S = 900


class Expected(NamedTuple):
    arrival: float
    departure: float
    energy_wh: float


def _local(precedent: Precedent) -> float:
    return precedent.arrival.at + precedent.arrival.utc_offset_s


def _is_weekend(local: float) -> bool:
    return (local // DAY_S + 3) % 7 > 4


def still_to_come(
    past: Iterable[Precedent], now: float, utc_offset_s: float, until: float
) -> list[Expected]:
    """The arrivals of the busiest recent day like this one, from now on, moved to today."""
    local = now + utc_offset_s
    days: dict[int, list[Expected]] = defaultdict(list)
    for each in past:
        back = ceil((local - _local(each)) / DAY_S)
        arrival = _local(each) + back * DAY_S - utc_offset_s
        alike = _is_weekend(_local(each)) == _is_weekend(arrival + utc_offset_s)
        if 0 < back <= DAYS_BACK and arrival < until and alike:
            stay_s = each.left_at - each.arrival.at
            days[back].append(Expected(arrival, arrival + stay_s, each.need_wh))
    return sorted(max(days.values(), key=lambda day: sum(e.energy_wh for e in day), default=[]))


def usual_plan(visits: list[Precedent], now: float, utc_offset_s: float) -> Expected | None:
    """What a driver did on those of their `visits` that began at about this time of such a day.

    The departure is their middle one, and the energy would have done for four visits in five.
    """
    local, like = now + utc_offset_s, []
    for each in visits:
        shift_s = round((local - _local(each)) / DAY_S) * DAY_S
        began = _local(each) + shift_s
        leaves = began + each.left_at - each.arrival.at - utc_offset_s
        near = abs(began - local) <= SIMILAR_S and _is_weekend(began) == _is_weekend(_local(each))
        if near and leaves >= now + SOONEST_S + QUARTER_S:
            like.append(Expected(now, leaves, each.need_wh))
    if len(like := like[-RECENT_VISITS:]) < FEWEST_VISITS:
        return None
    departure = median_low(each.departure for each in like) // QUARTER_S * QUARTER_S
    energy_wh = quantiles((each.energy_wh for each in like), n=5, method="inclusive")[-1]
    return Expected(now, departure, max(ceil(energy_wh / 1000 - 0.05), 1) * 1000)
