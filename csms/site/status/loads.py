"""Each circuit's load beside its limit."""

from dataclasses import dataclass
from math import isfinite

from csms.site.outlets.loads import drawn, exposure
from csms.site.site import Site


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
    wiring, supply, outlets = site.wiring, site.supply, site.outlets
    held, used = exposure(wiring, outlets), drawn(wiring, outlets)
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
            exposure_a=most[:3],
            exposure_kw=most[3],
            current_a=read[:3],
            power_kw=read[3],
            building_a=other[:3],
            building_kw=other[3],
        )
        for circuit, (limit, available, most, read, other) in zip(
            site.config.circuits, by_circuit, strict=True
        )
    ]
