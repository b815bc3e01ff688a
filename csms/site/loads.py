"""Each circuit's load beside its limit."""

from dataclasses import dataclass
from math import isfinite

from csms.site import ledger
from csms.site.site import Site


@dataclass(frozen=True, slots=True)
class Load:
    """Currents are for L1, L2 and L3."""

    id: str
    parent: str | None
    limit_a: float | None
    limit_kw: float | None
    exposure_a: list[float]  # the most that its chargers could draw
    exposure_kw: float
    current_a: list[float]  # what they last reported
    power_kw: float


def loads(site: Site, now: float) -> list[Load]:
    wiring, connectors = site.wiring, site.connectors
    drawn = wiring.load((each.feed, each.drawn_a(now)) for each in connectors if each.draw)
    columns = (site.limits(now), ledger.exposure(wiring, connectors, now), drawn)
    limits, exposures, draws = (wiring.by_circuit(column.round(2)) for column in columns)
    return [
        Load(
            circuit.id,
            circuit.parent,
            limit_a=limit[0] if isfinite(limit[0]) else None,
            limit_kw=limit[3] if isfinite(limit[3]) else None,
            exposure_a=exposure[:3],
            exposure_kw=exposure[3],
            current_a=draw[:3],
            power_kw=draw[3],
        )
        for circuit, limit, exposure, draw in zip(
            site.config.circuits, limits, exposures, draws, strict=True
        )
    ]
