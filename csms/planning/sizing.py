"""How small a supply would have served a log, taken as one continuous history."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from math import ceil, inf

import numpy as np

import scheduler
from csms.planning import playing
from csms.planning.compare import instance_of
from csms.planning.logs import Stay
from csms.planning.playing import Fate, Outlet

FORESIGHT_SLOT_S = 1
CURVE = (0.5, 0.65, 0.8, 0.9, 1, 1.1, 1.25, 1.5, 2)  # times what perfect foresight needs
RESOLUTION = 0.01

Play = Callable[[list[Stay], float], list[Fate]]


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


@dataclass(frozen=True)
class Sizing:
    supply_kw: dict[str, float]  # the least that serves every driver
    curves: dict[str, list[Point]]


class _Ladder:
    """Plays a history on rising supplies.

    A stretch between two moments when no car is hungry is played again only while it leaves a
    driver short. That takes a stretch served on one supply to be served on a larger one.
    """

    def __init__(self, stays: list[Stay], play: Play) -> None:
        self._stays, self._play = stays, play
        self._fates: dict[int, Fate] = {}
        self._open = list(range(len(stays)))
        self._fails_kw, self._serves_kw = 0.0, inf

    def attempt(self, supply_kw: float) -> Point:
        """`supply_kw` must be above any that has failed."""
        played = self._play([self._stays[car] for car in self._open], supply_kw)
        self._fates |= dict(zip(self._open, played, strict=True))
        if all(fate.served for fate in played):
            self._serves_kw = min(self._serves_kw, supply_kw)
        else:
            self._fails_kw, self._open = supply_kw, self._short_stretches()
        return Point.of(supply_kw, list(self._fates.values()))

    def _short_stretches(self) -> list[int]:
        stretches: list[list[int]] = []
        hungry_until = -inf
        for car in self._open:
            if self._stays[car].arrival > hungry_until:
                stretches.append([])
            stretches[-1].append(car)
            hungry_until = max(hungry_until, self._fates[car].done_at)
        short = [cars for cars in stretches if not all(self._fates[car].served for car in cars)]
        return [car for cars in short for car in cars]

    def least_kw(self, enough_kw: float) -> float:
        high_kw = (
            enough_kw if self._serves_kw <= self._fails_kw else min(self._serves_kw, enough_kw)
        )
        while high_kw - self._fails_kw > max(RESOLUTION * high_kw, 0.05):
            middle_kw = (self._fails_kw + high_kw) / 2
            self.attempt(middle_kw)
            high_kw = high_kw if self._fails_kw == middle_kw else middle_kw
        return high_kw


def size(
    stays: list[Stay], outlet: Outlet, head_start_kwh: float, progress: Callable[[float], None]
) -> Sizing:
    """`stays` are in the order of arrival."""

    leeway = partial(playing.by_leeway, outlet)
    plays: dict[str, Play] = {
        "equal_sharing": partial(playing.by_equal_sharing, outlet),
        "leeway": leeway,
    }
    if any(playing.stated_request(stay) for stay in stays):
        plays["leeway_stated"] = partial(leeway, inputs="stated")
        plays["leeway_stated_head_start"] = partial(
            leeway, inputs="stated", head_start_kwh=head_start_kwh
        )

    peak_kw = playing.uncontrolled_peak_kw(stays, outlet)
    # The others count as serving a driver who is a little short, so foresight must too.
    instance = instance_of(stays, outlet.max_kw, FORESIGHT_SLOT_S)
    instance.energy = np.maximum(instance.energy - playing.SERVED_WITHIN_KWH, 0)
    foresight_kw = scheduler.least_power(instance)
    supplies = sorted({min(_tidy(foresight_kw * factor), _tidy(peak_kw)) for factor in CURVE} - {0})
    least, curves = {"no_control": peak_kw}, dict[str, list[Point]]()
    for name, play in plays.items():
        ladder, curves[name] = _Ladder(stays, play), []
        for step, supply_kw in enumerate(supplies):
            progress((len(curves) - 1 + step / len(supplies)) / len(plays))
            curves[name].append(ladder.attempt(supply_kw))
        least[name] = ladder.least_kw(enough_kw=peak_kw)
    least["perfect_foresight"] = foresight_kw
    progress(1)
    return Sizing({name: _tidy(kw) for name, kw in least.items()}, curves)


def _tidy(kw: float) -> float:
    return ceil(kw * 10 - 1e-6) / 10
