"""Each circuit's load beside its limit."""

from dataclasses import dataclass
from math import isfinite

import numpy as np

from csms.site.grants import ledger
from csms.site.site import Site
from scheduler.slices import Sliced, slices, whole


@dataclass(frozen=True, slots=True)
class Load:
    """Currents are for L1, L2 and L3."""

    id: str
    parent: str | None
    limit_a: float | None  # in force now, for all that it carries
    limit_kw: float | None
    available_a: list[float] | None  # what its chargers may take of that
    available_kw: float | None
    exposure_a: list[float]  # the most that they could draw
    exposure_kw: float
    current_a: list[float]  # what they last reported
    power_kw: float
    building_a: list[float]  # what else it carries, by its meter
    building_kw: float


def loads(site: Site, now: float) -> list[Load]:
    return whole(adding_loads(site, now))


def adding_loads(site: Site, now: float) -> Sliced[list[Load]]:
    """A share that moves between two slices may be counted twice, or not at all."""
    return site.looking(lambda: _adding(site, now))


def _adding(site: Site, now: float) -> Sliced[list[Load]]:
    wiring, supply = site.wiring, site.supply
    held, used = np.zeros((2, len(wiring.rows)))
    for some in slices(site.connectors):
        yield
        connectors = [each.grants for each in some]
        held += ledger.exposure(wiring, connectors, now)
        used += ledger.drawn(wiring, connectors, now)
    columns = (supply.rated_now(now), supply.limits(now), held, used, supply.other_load())
    by_circuit = zip(*(wiring.by_circuit(column.round(2)) for column in columns), strict=True)
    return [
        Load(
            circuit.id,
            circuit.parent,
            limit_a=limit[0] if isfinite(limit[0]) else None,
            limit_kw=limit[3] if isfinite(limit[3]) else None,
            available_a=available[:3] if isfinite(available[0]) else None,
            available_kw=available[3] if isfinite(available[3]) else None,
            exposure_a=exposure[:3],
            exposure_kw=exposure[3],
            current_a=drawn[:3],
            power_kw=drawn[3],
            building_a=other[:3],
            building_kw=other[3],
        )
        for circuit, (limit, available, exposure, drawn, other) in zip(
            site.config.circuits, by_circuit, strict=True
        )
    ]
