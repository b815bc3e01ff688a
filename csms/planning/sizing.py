"""How small a supply would have served every driver of a log, taken as one continuous history."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

import scheduler
from csms.planning import ladder, playing
from csms.planning.compare import instance_of
from csms.planning.ladder import Ladder, Point, tidy
from csms.planning.logs import Stay
from csms.planning.playing import Outlet

FORESIGHT_SLOT_S = 1
CURVE = (0.5, 0.65, 0.8, 0.9, 1, 1.1, 1.25, 1.5, 2)  # times what perfect foresight needs


@dataclass(frozen=True)
class Sizing:
    supply_kw: dict[str, float]  # the least that serves every driver
    curves: dict[str, list[Point]]


def size(
    stays: list[Stay], outlet: Outlet, head_start_kwh: float, progress: Callable[[float], None]
) -> Sizing:
    """`stays` are in the order of arrival."""
    plays = {"equal_sharing": ladder.equal_sharing(outlet), "leeway": ladder.leeway(outlet, "true")}
    if any(playing.stated_request(stay) for stay in stays):
        plays["leeway_stated"] = ladder.leeway(outlet, "stated")
        plays["leeway_stated_head_start"] = ladder.leeway(outlet, "stated", head_start_kwh)

    peak_kw = playing.uncontrolled_peak_kw(stays, outlet)
    # The others count as serving a driver who is a little short, so foresight must too.
    instance = instance_of(stays, outlet.max_kw, FORESIGHT_SLOT_S)
    instance.energy = np.maximum(instance.energy - playing.SERVED_WITHIN_KWH, 0)
    foresight_kw = scheduler.least_power(instance)
    supplies = sorted({min(tidy(foresight_kw * factor), tidy(peak_kw)) for factor in CURVE} - {0})
    least, curves = {"no_control": peak_kw}, dict[str, list[Point]]()
    for name, play in plays.items():
        search, curves[name] = Ladder(stays, play), []
        for step, supply_kw in enumerate(supplies):
            progress((len(curves) - 1 + step / len(supplies)) / len(plays))
            curves[name].append(search.attempt(supply_kw))
        least[name] = search.least_kw(enough_kw=peak_kw)
    least["perfect_foresight"] = foresight_kw
    progress(1)
    return Sizing({name: tidy(kw) for name, kw in least.items()}, curves)
