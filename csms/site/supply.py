"""The limit on every row as it moves: ratings, timetables, caps, and what buildings leave."""

from bisect import bisect_right
from functools import cached_property
from math import inf

import numpy as np

from csms.site import timetable
from csms.site.building import Building
from csms.site.cap import Cap, Source
from csms.site.config import LINES, MeterConfig, SiteConfig
from csms.site.timetable import Timeline
from csms.site.wiring import POWER, Wiring
from scheduler.limits import SLACK, Floats

LEAD_S = 30  # a known drop is acted on this much ahead


class Supply:
    def __init__(self, config: SiteConfig, wiring: Wiring, before: "Supply | None" = None) -> None:
        self._config, self._wiring = config, wiring
        self.caps: dict[tuple[str, Source], Cap] = {}
        self.cap_troubles: dict[str, str] = {}  # why a circuit's cap topic is not being followed
        self.buildings: dict[str, Building] = {}
        for circuit in config.circuits:
            if circuit.meter is not None:
                old = before.buildings.get(circuit.id) if before else None
                self.buildings[circuit.id] = _carried_over(old, circuit.meter, circuit.limit_a)
        if before is not None:
            circuits = {circuit.id for circuit in config.circuits}
            self.caps = {key: cap for key, cap in before.caps.items() if cap.circuit in circuits}
        self.can_fall = bool(self.buildings) or any(each.timetable for each in config.circuits)
        self._week: Timeline = []
        self._laid_out_at = -inf
        self._ahead_basis: object = None
        self._ahead_kept: tuple[list[float], Floats] = ([inf], np.zeros(0))
        self._wires = wiring.rating.copy()  # export can lift a limit, but not past this
        for id, building in self.buildings.items():
            rows = wiring.rows_of(id)
            self._wires[rows[:3]] = building.config.wiring_a or self._wires[rows[0]]
            self._wires[rows[3]] = inf

    def week(self, now: float) -> Timeline:
        """The timetable from the period in force on."""
        if not 0 <= now - self._laid_out_at < 86400:
            self._week, self._laid_out_at = timetable.lay_out(self._config, self._wiring, now), now
        return self._week[bisect_right(self._week, now, key=lambda period: period[0]) - 1 :]

    def rated(self, now: float) -> Timeline:
        """What each circuit may carry in all, from now on."""
        week, caps = self.week(now), [cap for cap in self.caps.values() if cap.ends_at > now]
        timeline: Timeline = []
        for at in sorted(
            {now, *(at for at, _ in week[1:]), *(cap.ends_at for cap in caps)} - {inf}
        ):
            limits = week[bisect_right(week, at, key=lambda period: period[0]) - 1][1]
            for cap in caps:
                if at < cap.ends_at:
                    limits = np.minimum(
                        limits, self._wiring.limits_on(cap.circuit, cap.limit_a, cap.limit_kw)
                    )
            timeline.append((at, limits))
        return timeline

    def outlook(self, now: float) -> Timeline:
        """What chargers may take from now on, if the buildings go on as they are."""
        if not self.can_fall and not self.caps:
            return [(now, self._wiring.rating)]
        starts, ahead = self._ahead(now)
        first = bisect_right(starts, now) - 1
        other = self._on_rows({id: each.reserved_a for id, each in self.buildings.items()})
        return list(zip([now, *starts[first + 1 :]], self._left(ahead[first:], other), strict=True))

    def _ahead(self, now: float) -> tuple[list[float], Floats]:
        """`rated`, with every drop brought forward. Kept: only caps and the days change it."""
        self.week(now)
        basis = (self._laid_out_at, [(cap, cap.until) for cap in self.caps.values()])
        if basis != self._ahead_basis or now < self._ahead_kept[0][0]:
            rated = self.rated(now)
            edges = [at for at, _ in rated]
            starts: list[float] = []
            rows: list[Floats] = []
            for at in sorted({*edges, *(max(at - LEAD_S, now) for at in edges)}):
                first, last = bisect_right(edges, at) - 1, bisect_right(edges, at + LEAD_S + 1e-6)
                limits = np.min([limits for _, limits in rated[first:last]], axis=0)
                if not rows or (limits != rows[-1]).any():
                    starts.append(at)
                    rows.append(limits)
            self._ahead_basis, self._ahead_kept = basis, (starts, np.array(rows))
        return self._ahead_kept

    def limits(self, now: float) -> Floats:
        return self.outlook(now)[0][1]

    def other_load(self) -> Floats:
        """What the buildings draw, as last worked out."""
        return self._on_rows({id: each.load_a for id, each in self.buildings.items()})

    @cached_property
    def lowest(self) -> Floats:
        """The least that chargers may ever take, by the timetables and with every meter dead."""
        limits = [self._wiring.rating]
        for circuit in self._config.circuits:
            limits += [
                self._wiring.limits_on(circuit.id, p.limit_a, p.limit_kw) for p in circuit.timetable
            ]
        assumed = {id: each.assumed_a for id, each in self.buildings.items()}
        return self._left(np.min(limits, axis=0), self._on_rows(assumed))

    def meters_over(self, circuit: str) -> list[MeterConfig]:
        """The meters that the limits of a charger on this circuit depend on."""
        path = {each.id for each in self._wiring.path(circuit)}
        return [
            each.config
            for id, each in self.buildings.items()
            if path & set(self.circuits_loaded_by(id))
        ]

    def circuits_loaded_by(self, metered: str) -> list[str]:
        """A building loads the circuits above it too, up to the next meter, which sees it."""
        reach = [metered]
        for above in self._wiring.path(metered)[1:]:
            if above.meter is not None:
                break
            reach.append(above.id)
        return reach

    def rows_loaded_by(self, metered: str) -> list[int]:
        return [
            row
            for circuit in self.circuits_loaded_by(metered)
            for row in self._wiring.rows_of(circuit)
        ]

    def overloaded_lines(self, metered: str, chargers: Floats, now: float) -> set[int]:
        """By its last reading, on it or above it. `chargers` is the least they draw on each row."""
        building, rows = self.buildings[metered], self._wiring.rows_of(metered)
        loads_a = {id: each.load_a for id, each in self.buildings.items()}
        loads_a[metered] = tuple(
            building.reading_a[line] - chargers[rows[line]]
            if line in building.reading_a
            else load_a
            for line, load_a in enumerate(building.load_a)
        )
        over = chargers + self._on_rows(loads_a) > self.rated(now)[0][1] + SLACK
        names = {self._wiring.rows[row].line for row in self.rows_loaded_by(metered) if over[row]}
        return {line for line in building.reading_a if LINES[line] in names or POWER in names}

    def _left(self, limits: Floats, other: Floats) -> Floats:
        return np.minimum(np.maximum(limits - other, 0), self._wires)

    def _on_rows(self, loads_a: dict[str, tuple[float, ...]]) -> Floats:
        load = np.zeros(len(self._wiring.rows))
        for id, amps in loads_a.items():
            for circuit in self.circuits_loaded_by(id):
                load[self._wiring.rows_of(circuit)] += [*amps, self.kw(id, amps)]
        return load

    def kw(self, metered: str, amps: tuple[float, ...]) -> float:
        return sum(amps) * self.voltage(metered) / 1000

    def voltage(self, metered: str) -> float:
        return self.buildings[metered].config.voltage or self._config.voltage


def _carried_over(old: Building | None, meter: MeterConfig, rating_a: float | None) -> Building:
    """Starting afresh means `assume_a` until the next reading, which could pause cars."""
    if old and (old.config, old.rating_a) == (meter, rating_a):
        return old
    if old and old.config.phases == meter.phases and old.whole_reading_a is not None:
        old.configure(meter, rating_a)
        return old
    return Building(meter, rating_a)
