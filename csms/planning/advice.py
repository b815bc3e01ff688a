"""The supply to ask for: what a site's own drivers need, as they are, at a level of service."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import timedelta
from math import ceil, floor, sqrt

from csms.planning import ladder, playing
from csms.planning.ladder import Ladder, Play, Point, tidy
from csms.planning.logs import Stay
from csms.planning.playing import Inputs, Outlet

WEEK_S = 7 * 86400
USUAL_GAIN = 0.8  # on equal sharing's supply; only where the search starts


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
    """Every supply is the least on which the share `service` of the drivers is fully served."""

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
    progress: Callable[[float], None],
) -> Advice:
    """`stays` are in the order of arrival. `factor` is how many times as many cars may come."""
    inputs: Inputs = "stated" if any(map(playing.stated_request, stays)) else "none"
    as_they_are = ladder.leeway(outlet, inputs)

    def least(cars: list[Stay], play: Play, guess_kw: float = 0) -> tuple[float, Ladder]:
        search = Ladder(cars, play, service)
        return tidy(search.least_kw(playing.uncontrolled_peak_kw(cars, outlet), guess_kw)), search

    equal_kw, _ = least(stays, ladder.equal_sharing(outlet))
    supply_kw, search = least(stays, as_they_are, USUAL_GAIN * equal_kw)
    outcome = search.attempt(supply_kw)
    progress(0.25)
    truthful_kw, _ = least(stays, ladder.leeway(outlet, "true"), USUAL_GAIN**2 * equal_kw)
    progress(0.5)
    growth = None
    if factor > 1:
        more = grown(stays, factor)
        guess_kw = USUAL_GAIN * least(more, ladder.equal_sharing(outlet))[0]
        grown_kw, _ = least(more, as_they_are, guess_kw)
        growth = Growth(factor, grown_kw, Amps.of(grown_kw, outlet.voltage))
    progress(1)
    amps = Amps.of(supply_kw, outlet.voltage)
    return Advice(service, inputs, supply_kw, amps, outcome, equal_kw, truthful_kw, growth)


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
