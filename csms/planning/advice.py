"""The supply to ask for: what a site's own drivers need, as they are, at a level of service."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import timedelta
from itertools import pairwise
from math import ceil, floor, sqrt

from csms.planning import ladder, playing
from csms.planning.ladder import Ladder, Play, Point, tidy
from csms.planning.logs import Stay
from csms.planning.playing import Inputs, Outlet

WEEK_S = 7 * 86400
USUAL_GAIN = 0.85  # on equal sharing's supply; only where the search starts


@dataclass(frozen=True)
class Amps:
    """On each line, with the load spread evenly. `voltage` is what a charger has across it."""

    voltage: float
    three_phase_to_neutral: int
    three_phase_between_lines: int
    single_phase: int

    @classmethod
    def of(cls, supply_kw: float, voltage: float) -> "Amps":
        amps = supply_kw * 1000 / voltage
        return cls(voltage, ceil(amps / 3), ceil(amps / sqrt(3)), ceil(amps))


@dataclass(frozen=True)
class Growth:
    factor: float
    supply_kw: float
    amps: Amps


@dataclass(frozen=True)
class Advice:
    """Each supply is the least on which the share `service` of the drivers is fully served.

    Those for truthful drivers and for growth are estimates.
    """

    service: float
    inputs: Inputs
    supply_kw: float
    amps: Amps
    outcome: Point
    equal_sharing_kw: float
    truthful_kw: float
    growth: Growth | None


def advise(
    stays: list[Stay],
    outlet: Outlet,
    service: float,
    factor: float,
    truthful: list[Point],
    progress: Callable[[float], None],
) -> Advice:
    """`stays` are in the order of arrival, and `truthful` is their curve with true inputs.

    `factor` is how many times as many cars may come.
    """
    inputs: Inputs = "stated" if any(map(playing.stated_request, stays)) else "none"
    as_they_are = ladder.leeway(outlet, inputs)

    def least_kw(cars: list[Stay], play: Play, guess_kw: float = 0) -> float:
        peak_kw = playing.uncontrolled_peak_kw(cars, outlet)
        return tidy(Ladder(cars, play, service).least_kw(peak_kw, guess_kw))

    equal_kw = least_kw(stays, ladder.equal_sharing(outlet))
    progress(0.1)
    supply_kw = least_kw(stays, as_they_are, USUAL_GAIN * equal_kw)
    progress(0.7)
    # The search skips what seems settled, so the figure that is signed gets a whole play.
    while True:
        outcome = Point.of(supply_kw, as_they_are(stays, supply_kw, {}))
        if outcome.fully_served >= round(service, 5) or supply_kw > len(stays) * outlet.max_kw:
            break
        supply_kw = tidy((1 + ladder.RESOLUTION) * supply_kw + 0.01)
    truthful_kw = _read_off(truthful, service) or least_kw(stays, ladder.leeway(outlet, "true"))
    growth = None
    if factor > 1:
        # Playing Leeway on all those cars would take minutes, for a guess at the future.
        more_kw = least_kw(grown(stays, factor), ladder.equal_sharing(outlet))
        grown_kw = tidy(supply_kw * max(more_kw / equal_kw, 1)) if equal_kw else supply_kw
        growth = Growth(factor, grown_kw, Amps.of(grown_kw, outlet.voltage))
    progress(1)
    amps = Amps.of(supply_kw, outlet.voltage)
    return Advice(service, inputs, supply_kw, amps, outcome, equal_kw, truthful_kw, growth)


def _read_off(curve: list[Point], service: float) -> float | None:
    """Where the curve crosses that level. A straight line errs on the high side."""
    for low, high in pairwise(curve):
        if low.fully_served < service <= high.fully_served and service < 1:
            part = (service - low.fully_served) / (high.fully_served - low.fully_served)
            return tidy(low.supply_kw + part * (high.supply_kw - low.supply_kw))
    return None


def grown(stays: list[Stay], factor: float) -> list[Stay]:
    """More drivers like these. Each copy comes whole weeks later, so on the same day of the week.

    Copies on the very same day would make every peak add up, as those of strangers do not.
    """
    start = stays[0].arrival
    weeks = floor((stays[-1].arrival - start) / WEEK_S) + 1
    more = list(stays)
    for copy in range(1, ceil(factor)):
        share = min(factor - copy, 1)
        for number, stay in enumerate(stays):
            if floor((number + 1) * share) > floor(number * share):
                week = floor((stay.arrival - start) / WEEK_S)
                more.append(_moved(stay, ((week + copy) % weeks - week) * WEEK_S, copy))
    return sorted(more, key=lambda stay: stay.arrival)


def _moved(stay: Stay, by_s: float, copy: int) -> Stay:
    return replace(
        stay,
        arrival=stay.arrival + by_s,
        departure=stay.departure + by_s,
        day=stay.day + timedelta(seconds=by_s),
        stated_departure=stay.stated_departure and stay.stated_departure + by_s,
        driver=stay.driver and f"{stay.driver}\n{copy}",
    )
