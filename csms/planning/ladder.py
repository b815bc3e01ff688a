"""Playing one history on rising supplies, to find the least that serves enough of its drivers."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import groupby
from math import inf, log

import numpy as np

from csms.planning import playing
from csms.planning.logs import Stay
from csms.planning.playing import Fate, Inputs, Outlet
from csms.site.habits.habits import Habits

RESOLUTION = 0.01
LONG_STAY_S, CLOSE_S = 6 * 3600, 900  # a short stay may need all its time on any supply
STEP = 0.85  # from a guess; a supply that is far too small is slow to play
MANY = 10

# From the stays, a supply, and the fates that are settled already, to every stay's fate.
Play = Callable[[list[Stay], float, dict[int, Fate]], list[Fate]]


@dataclass(frozen=True)
class Point:
    """Shares of the drivers, and of the energy that they needed."""

    supply_kw: float
    fully_served: float
    under_half: float
    energy_delivered: float

    @classmethod
    def of(cls, supply_kw: float, fates: list[Fate]) -> "Point":
        needs, got = np.array([(fate.needs_kwh, fate.got_kwh) for fate in fates]).T
        served = np.array([fate.served for fate in fates])
        delivered = got.sum() / needs.sum() if needs.any() else 1
        shares = (served.mean(), (~served & (got < needs / 2)).mean(), delivered)
        return cls(supply_kw, *(round(float(share), 5) for share in shares))


def equal_sharing(outlet: Outlet) -> Play:
    def play(stays: list[Stay], supply_kw: float, _: dict[int, Fate]) -> list[Fate]:
        return playing.by_equal_sharing(outlet, stays, supply_kw)

    return play


def leeway(outlet: Outlet, inputs: Inputs, head_start_kwh: float = 0) -> Play:
    def play(stays: list[Stay], supply_kw: float, settled: dict[int, Fate]) -> list[Fate]:
        habits = None if inputs == "true" else Habits()  # the truth needs no correcting
        fates: list[Fate] = []
        for is_settled, cars in groupby(range(len(stays)), settled.__contains__):
            if not is_settled:
                part = [stays[car] for car in cars]
                fates += playing.by_leeway(outlet, part, supply_kw, inputs, head_start_kwh, habits)
                continue
            for car in cars:
                fates.append(settled[car])
                if habits:
                    habits.remember(playing.precedent_of(stays[car], inputs, fates[car].got_kwh))
        return fates

    return play


class Ladder:
    """`service` is the share of the drivers who must be fully served.

    A stretch between two moments when no car is hungry is played again only while it leaves a
    driver short, or nearly so. That takes a stretch with time to spare on one supply to be served
    on a larger one. Whole amps make that untrue of one that is served only just.
    """

    def __init__(self, stays: list[Stay], play: Play, service: float = 1) -> None:
        self._stays, self._play = stays, play
        self._may_be_short = (1 - service) * len(stays) + 1e-9
        self._short: dict[float, int] = {}  # drivers, on each supply that was tried
        self._settled: dict[int, Fate] = {}
        self._fails_kw, self._serves_kw = 0.0, inf

    def attempt(self, supply_kw: float) -> Point:
        """`supply_kw` must be above any that has failed."""
        fates = self._play(self._stays, supply_kw, self._settled)
        self._short[supply_kw] = short = sum(not fate.served for fate in fates)
        if short <= self._may_be_short:
            self._serves_kw = min(self._serves_kw, supply_kw)
        else:
            self._fails_kw, self._settled = supply_kw, self._served_stretches(fates)
        return Point.of(supply_kw, fates)

    def _served_stretches(self, fates: list[Fate]) -> dict[int, Fate]:
        def is_safe(car: int) -> bool:
            stay, fate = self._stays[car], fates[car]
            long_stay = stay.departure - stay.arrival > LONG_STAY_S
            return fate.served and not (long_stay and fate.done_at > stay.departure - CLOSE_S)

        stretches: list[list[int]] = []
        hungry_until = -inf
        for car, (stay, fate) in enumerate(zip(self._stays, fates, strict=True)):
            if stay.arrival > hungry_until:
                stretches.append([])
            stretches[-1].append(car)
            hungry_until = max(hungry_until, fate.done_at)
        served = [cars for cars in stretches if all(is_safe(car) for car in cars)]
        return {car: fates[car] for cars in served for car in cars}

    def least_kw(self, enough_kw: float, guess_kw: float = 0) -> float:
        """`guess_kw` is tried first, and is best a little too low."""
        if self._fails_kw < guess_kw < min(self._serves_kw, enough_kw):
            self.attempt(guess_kw)
        high_kw = (
            enough_kw if self._serves_kw <= self._fails_kw else min(self._serves_kw, enough_kw)
        )
        while high_kw - self._fails_kw > max(RESOLUTION * high_kw, 0.05):
            middle_kw = self._next_kw(self._fails_kw, high_kw)
            self.attempt(middle_kw)
            high_kw = high_kw if self._fails_kw == middle_kw else middle_kw
        return high_kw

    def _next_kw(self, low_kw: float, high_kw: float) -> float:
        if not low_kw:
            return STEP * high_kw
        if self._may_be_short < MANY:
            return (low_kw + high_kw) / 2
        if high_kw not in self._short:
            return min(low_kw / STEP, (low_kw + high_kw) / 2)
        # Where many are short, their number falls about exponentially with the supply.
        low, high = (log(self._short[kw] + 1) for kw in (low_kw, high_kw))
        likely_kw = low_kw + (high_kw - low_kw) * (low - log(self._may_be_short + 1)) / (low - high)
        margin_kw = min(0.9 * RESOLUTION * low_kw, (high_kw - low_kw) / 2)
        return min(max(likely_kw, low_kw + margin_kw), high_kw - margin_kw)


def tidy(kw: float) -> float:
    return float(np.ceil(kw * 10 - 1e-6)) / 10
