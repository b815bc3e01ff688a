"""Where the buildings' meters sit in the wiring, and what a building's load leaves."""

from functools import cached_property
from math import inf

import numpy as np

from csms.site.layout.config import MeterConfig, SiteConfig
from csms.site.layout.wiring import Wiring
from scheduler.limits import Floats


class Meters:
    def __init__(self, site: SiteConfig, wiring: Wiring) -> None:
        self._site, self._wiring = site, wiring
        self._meters = {each.id: each.meter for each in site.circuits if each.meter}
        self._wires = wiring.rating.copy()  # export can lift a limit, but not past this
        for id, meter in self._meters.items():
            rows = wiring.rows_of(id)
            self._wires[rows[:3]] = meter.wiring_a or self._wires[rows[0]]
            self._wires[rows[3]] = inf

    @cached_property
    def lowest(self) -> Floats:
        """The least that chargers may ever take, by the timetables and with every meter dead."""
        limits = [self._wiring.rating]
        for circuit in self._site.circuits:
            limits += [
                self._wiring.limits_on(circuit.id, p.limit_a, p.limit_kw) for p in circuit.timetable
            ]
        assumed = {id: each.assumed_a for id, each in self._meters.items()}
        return self.left(np.min(limits, axis=0), self.on_rows(assumed))

    def over(self, circuit: str) -> list[MeterConfig]:
        """The meters that the limits of a charger on this circuit depend on."""
        path = {each.id for each in self._wiring.path(circuit)}
        return [m for id, m in self._meters.items() if path & set(self.circuits_loaded_by(id))]

    def circuits_loaded_by(self, metered: str) -> list[str]:
        """A building loads the circuits above it too, up to the next meter, which sees it."""
        reach = [metered]
        for above in self._wiring.path(metered)[1:]:
            if above.meter is not None:
                break
            reach.append(above.id)
        return reach

    def has_building(self, circuit: str) -> bool:
        """Whether a building's load counts against this circuit's limits."""
        return any(circuit in self.circuits_loaded_by(id) for id in self._meters)

    def rows_loaded_by(self, metered: str) -> list[int]:
        return [row for id in self.circuits_loaded_by(metered) for row in self._wiring.rows_of(id)]

    def left(self, limits: Floats, other: Floats) -> Floats:
        return np.minimum(np.maximum(limits - other, 0), self._wires)

    def on_rows(self, loads_a: dict[str, tuple[float, ...]]) -> Floats:
        load = np.zeros(len(self._wiring.rows))
        for id, amps in loads_a.items():
            for circuit in self.circuits_loaded_by(id):
                load[self._wiring.rows_of(circuit)] += [*amps, self.kw(id, amps)]
        return load

    def kw(self, metered: str, amps: tuple[float, ...]) -> float:
        return sum(amps) * self.voltage(metered) / 1000

    def voltage(self, metered: str) -> float:
        return self._meters[metered].voltage or self._site.voltage
