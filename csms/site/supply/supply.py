"""The limit on every row as it moves: ratings, timetables, caps, and what buildings leave."""

from bisect import bisect_right
from collections.abc import Sequence
from itertools import pairwise
from math import inf

import numpy as np

from csms.site.layout import timetable
from csms.site.layout.config import LINES, MeterConfig, SiteConfig
from csms.site.layout.meters import Meters
from csms.site.layout.timetable import Timeline
from csms.site.layout.wiring import POWER, Wiring
from csms.site.outlets.car import FOLLOW_S
from csms.site.supply.building import Building
from csms.site.supply.cap import Cap, Source
from scheduler.limits import SLACK, Floats

LEAD_S = 30  # a known drop is acted on this much ahead


class Supply:
    def __init__(
        self,
        config: SiteConfig,
        wiring: Wiring,
        before: "Supply | None" = None,
        saved: Sequence[Cap] = (),
    ) -> None:
        self._config, self._wiring, self.meters = config, wiring, Meters(config, wiring)
        self.caps: dict[tuple[str, Source], Cap] = {}
        self.cap_troubles: dict[str, str] = {}  # why a circuit's cap topic is not being followed
        self.buildings: dict[str, Building] = {}
        for circuit in config.circuits:
            if circuit.meter is not None:
                old = before.buildings.get(circuit.id) if before else None
                self.buildings[circuit.id] = _carried_over(old, circuit.meter, circuit.limit_a)
        if before is not None:
            circuits = {circuit.id for circuit in config.circuits}
            caps = (cap for cap in (*saved, *before.caps.values()) if cap.circuit in circuits)
            self.caps = {(cap.circuit, cap.source): cap for cap in caps}
        self.can_fall = bool(self.buildings) or any(each.timetable for each in config.circuits)
        self._week: Timeline = []
        self._drops: list[tuple[float, set[int]]] = []  # in that week, each with its rows
        self._laid_out_at = -inf
        self._ahead_basis: object = None
        self._ahead_kept: tuple[list[float], Floats] = ([inf], np.zeros(0))

    def week(self, now: float) -> Timeline:
        """The timetable from the period in force on."""
        if not 0 <= now - self._laid_out_at < 86400:
            self._week, self._laid_out_at = timetable.lay_out(self._config, self._wiring, now), now
            self._drops = [
                (at, set(np.flatnonzero(after < before).tolist()))
                for (_, before), (at, after) in pairwise(self._week)
            ]
        return self._week[bisect_right(self._week, now, key=lambda period: period[0]) - 1 :]

    def next_drop_at(self, rows: list[int], now: float) -> float:
        """By the timetable, on any of those rows. One that is already acted on does not count."""
        self.week(now)
        ahead = (at for at, fall in self._drops if not fall.isdisjoint(rows))
        return next((at for at in ahead if at > now + LEAD_S + 1e-6), inf)

    def rated(self, now: float) -> Timeline:
        """What each circuit may carry in all, from now on."""
        week, ends = self.week(now), (cap.ends_at for cap in self.caps.values())
        edges = {at for at in (*(at for at, _ in week), *ends) if now < at < inf}
        return [(at, self._rated_at(week, at)) for at in (now, *sorted(edges))]

    def rated_now(self, now: float) -> Floats:
        return self._rated_at(self.week(now), now)

    def _rated_at(self, week: Timeline, at: float) -> Floats:
        limits = week[bisect_right(week, at, key=lambda period: period[0]) - 1][1]
        for cap in self.caps.values():
            if at < cap.ends_at:
                capped = self._wiring.limits_on(cap.circuit, cap.limit_a, cap.limit_kw)
                limits = np.minimum(limits, capped)
        return limits

    def outlook(self, now: float) -> Timeline:
        """What chargers may take from now on, if the buildings go on as they are."""
        if not self.can_fall and not self.caps:
            return [(now, self._wiring.rating)]
        starts, ahead = self._ahead(now)
        first = bisect_right(starts, now) - 1
        other = self.meters.on_rows({id: each.reserved_a for id, each in self.buildings.items()})
        return list(
            zip([now, *starts[first + 1 :]], self.meters.left(ahead[first:], other), strict=True)
        )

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
        return self.meters.on_rows({id: each.load_a for id, each in self.buildings.items()})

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
        over = chargers + self.meters.on_rows(loads_a) > self.rated_now(now) + SLACK
        names = {
            self._wiring.rows[row].line for row in self.meters.rows_loaded_by(metered) if over[row]
        }
        return {line for line in building.reading_a if LINES[line] in names or POWER in names}

    def set_cap(self, wanted: Cap, now: float) -> tuple[Cap | None, list[Cap]]:
        """Returns the cap that is then in force, and those that have changed."""
        old, changed = self.caps.get(key := (wanted.circuit, wanted.source)), []
        if old and old.ends_at > now:
            if old.terms == wanted.terms:
                return old, []
            old.until, changed = now, [old]
        if wanted.limit_a is None and wanted.limit_kw is None:
            return None, changed
        wanted.since = max(now, old.since + 1e-3) if old else now  # it is part of the record's key
        self.caps[key] = wanted
        return wanted, [*changed, wanted]

    def count_under_caps(self, cars: Floats, now: float) -> list[Cap]:
        """Add what each capped circuit carries now to the cap's record."""
        caps = [cap for cap in self.caps.values() if cap.since + FOLLOW_S < now < cap.ends_at]
        for cap in caps:
            if (building := self.buildings.get(cap.circuit)) is None:
                *current_a, power_kw = cars[self._wiring.rows_of(cap.circuit)].tolist()
                cap.count(max(current_a), power_kw, now)
            elif reading_a := building.whole_reading_a:
                cap.count(max(reading_a), self.meters.kw(cap.circuit, reading_a), now)
        return caps

    def note_cap_trouble(self, circuit: str, trouble: str | None) -> bool:
        """Returns whether that is news."""
        before = self.cap_troubles.pop(circuit, None)
        if trouble:
            self.cap_troubles[circuit] = trouble
        return before != trouble


def _carried_over(old: Building | None, meter: MeterConfig, rating_a: float | None) -> Building:
    """Starting afresh means `assume_a` until the next reading, which could pause cars."""
    if old and (old.config, old.rating_a) == (meter, rating_a):
        return old
    if old and old.config.phases == meter.phases and old.whole_reading_a is not None:
        old.configure(meter, rating_a)
        return old
    return Building(meter, rating_a)
