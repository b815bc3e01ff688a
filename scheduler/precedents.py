"""Scenarios for a car, from the finished stays that are most like its own.

A stay with a request lends its ratios of what happened to what was stated. One without lends its
own length and energy. There is nothing to train: a stay counts from the moment it is added.
"""

from math import log
from typing import NamedTuple

import numpy as np

from scheduler.expectation import Scenarios
from scheduler.limits import Floats, Indices

REMEMBERED = 2500
FEWEST = 20  # of a kind, before any is used
NEIGHBOURS = 60

# A stay that differs by one of these has half the weight.
HOURS_APART = 2
LOG_STAY_APART = 0.2
LOG_ENERGY_APART = 0.8
STAYS_AGO = 5000
# With nothing stated, the day matters too. These add to the squares of the above.
OTHER_DAY, OTHER_KIND_OF_DAY = 0.5, 2
# Factors on the weight. People repeat their requests, which marks them even where no tag does.
SAME_DRIVER, SAME_FIGURE = 100, 3
AS_STATED = 1  # the weight of the request itself

EARLY_H = 0.25  # a scenario that leaves this much before the stated time is hedged
HEDGE, HEDGE_OWN, HEDGE_UNSTATED = 5.5, 15, 1.4  # for a need of 10 kWh
SHORTEST_H, LEAST_KWH = 1 / 12, 0.1  # of a request, to keep its ratios finite
NIGHT_ENDS_H = 4
DAY_BEGINS_H = -9  # so that an evening counts with the morning on which its cars leave


class Case(NamedTuple):
    """What is known of a stay while it lasts."""

    kind: str  # only stays of the same kind are compared
    driver: str | None
    at_h: float  # since 1970: the arrival, or when the request was made
    utc_offset_h: float
    stay_h: float | None = None  # as stated
    energy_kwh: float | None = None


class _Row(NamedTuple):
    hour: float
    weekday: float
    log_stay: float
    log_energy: float
    serial: float = 0
    ended_h: float = 0
    stayed_h: float = 0
    need_kwh: float = 0


def _row(case: Case) -> _Row:
    local_h = case.at_h + case.utc_offset_h
    weekday = ((local_h - DAY_BEGINS_H) // 24 + 3) % 7
    if case.stay_h is None or case.energy_kwh is None:
        return _Row(local_h % 24, weekday, 0, 0)
    logs = log(max(case.stay_h, SHORTEST_H)), log(max(case.energy_kwh, LEAST_KWH))
    return _Row(local_h % 24, weekday, *logs)


def _hours_after(hours: Floats, hour: float) -> Floats:
    """On a clock face, from -12 to 12."""
    apart = hours - hour
    days: Floats = np.rint(apart / 24)
    return apart - 24 * days


class Precedents:
    """The last `REMEMBERED` stays."""

    def __init__(self) -> None:
        self._columns = dict(
            zip(_Row._fields, np.zeros((len(_Row._fields), REMEMBERED)), strict=True)
        )
        self._kinds, self._drivers = np.full((2, REMEMBERED), None, object)
        self._added = 0

    def add(self, case: Case, stayed_h: float, need_kwh: float) -> None:
        row = _row(case)._replace(
            serial=self._added, ended_h=case.at_h + stayed_h, stayed_h=stayed_h, need_kwh=need_kwh
        )
        place = self._added % REMEMBERED
        for column, value in zip(self._columns.values(), row, strict=True):
            column[place] = value
        self._kinds[place], self._drivers[place] = case.kind, case.driver
        self._added += 1

    def scenarios(self, case: Case) -> Scenarios | None:
        """From the stays that had ended by `case.at_h`, if there are enough of its kind."""
        past, own = self._columns, _row(case)
        known = np.flatnonzero((self._kinds == case.kind) & (past["ended_h"] <= case.at_h))
        if len(known) < FEWEST:
            return None
        weights = self._likeness(case, own, known)
        best = np.argpartition(-weights, min(NEIGHBOURS, len(known)) - 1)[:NEIGHBOURS]
        near = {name: column[known[best]] for name, column in past.items()}

        stay_h, need_kwh = near["stayed_h"], near["need_kwh"]
        if case.stay_h is None or case.energy_kwh is None:
            # Whoever stays the night leaves by the clock, however late they came.
            by_clock_h = stay_h + _hours_after(near["hour"], own.hour)
            overnight = (near["hour"] - NIGHT_ENDS_H) % 24 + stay_h > 24
            stay_h = np.where(overnight & (by_clock_h > 1), by_clock_h, stay_h)
            hedge = np.full(len(best), HEDGE_UNSTATED)
            stated = (0.0, 0.0, 0, 0)
        else:
            stay_h = stay_h * np.exp(own.log_stay - near["log_stay"])
            need_kwh = need_kwh * np.exp(own.log_energy - near["log_energy"])
            # A driver's own record hides how often people leave early, so the site's rate is added.
            early = past["stayed_h"][known] < np.exp(past["log_stay"][known]) - EARLY_H
            is_own = (self._drivers[known[best]] == case.driver) & (case.driver is not None)
            hedge = HEDGE * (stay_h < case.stay_h - EARLY_H) + HEDGE_OWN * early.mean() * is_own
            stated = (case.at_h + case.stay_h, case.energy_kwh, AS_STATED, 0)
        hedge = hedge * np.sqrt(10 / np.maximum(need_kwh, 1))  # a small need is soon half met

        table = np.zeros((4, NEIGHBOURS + 1))
        table[:, : len(best)] = case.at_h + stay_h, need_kwh, weights[best], hedge
        table[:, -1] = stated
        return Scenarios(*table)

    def _likeness(self, case: Case, own: _Row, known: Indices) -> Floats:
        past = self._columns
        distance = 1 + (_hours_after(past["hour"][known], own.hour) / HOURS_APART) ** 2
        distance += (self._added - past["serial"][known]) / STAYS_AGO
        factor = np.ones(len(known))
        if case.driver is not None:
            factor[self._drivers[known] == case.driver] = SAME_DRIVER
        if case.stay_h is None or case.energy_kwh is None:
            weekday = past["weekday"][known]
            distance += OTHER_DAY * (weekday != own.weekday)
            distance += OTHER_KIND_OF_DAY * ((weekday > 4) != (own.weekday > 4))
        else:
            stay_apart = abs(past["log_stay"][known] - own.log_stay)
            energy_apart = abs(past["log_energy"][known] - own.log_energy)
            distance += (stay_apart / LOG_STAY_APART) ** 2 + (energy_apart / LOG_ENERGY_APART) ** 2
            factor[stay_apart < 0.01] *= SAME_FIGURE
            factor[energy_apart < 0.001] *= SAME_FIGURE
        return factor / distance
