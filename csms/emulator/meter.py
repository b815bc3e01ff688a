"""The independent judge: what the cars really draw, on every phase of every circuit."""

from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from math import inf

from csms.clock import Clock

LINES = ("L1", "L2", "L3")
ROUNDING = 1e-6


@dataclass(frozen=True)
class Circuit:
    id: str
    _: KW_ONLY
    parent: str | None = None
    limit_a: float | None = None
    limit_kw: float | None = None


@dataclass
class Overload:
    """A stretch of time in which one circuit was over its limit."""

    circuit: str
    start: float
    end: float | None
    current_a: float  # the highest on any line
    power_kw: float


class Meter:
    def __init__(self, circuits: Iterable[Circuit], clock: Clock) -> None:
        self.overloads: list[Overload] = []
        self._circuits, self._clock = {circuit.id: circuit for circuit in circuits}, clock
        self._loads = {id: [0.0] * 4 for id in self._circuits}  # L1, L2, L3 and kW
        self._peaks = {id: [0.0, 0.0] for id in self._circuits}  # amps and kW
        self._open: dict[str, Overload] = {}
        self._overload_s = self._over_since = 0.0
        for circuit in self._circuits:
            self.path(circuit)

    @property
    def overload_s(self) -> float:
        """The time for which any circuit has been over its limit."""
        return self._overload_s + (self._clock.now() - self._over_since if self._open else 0)

    def current_a(self, circuit: str) -> tuple[float, ...]:
        """On L1, L2 and L3."""
        return tuple(round(amps, 6) + 0.0 for amps in self._loads[circuit][:3])

    def power_kw(self, circuit: str) -> float:
        return round(self._loads[circuit][3], 6) + 0.0

    def peak_a(self, circuit: str) -> float:
        return round(self._peaks[circuit][0], 6)

    def peak_kw(self, circuit: str) -> float:
        return round(self._peaks[circuit][1], 6)

    def set_limit(
        self, circuit: str, *, limit_a: float | None = None, limit_kw: float | None = None
    ) -> None:
        self._circuits[circuit] = replace(
            self._circuits[circuit], limit_a=limit_a, limit_kw=limit_kw
        )
        self._judge(self._circuits[circuit])

    def add(self, circuit: str | None, phases: Sequence[str], amps: float, voltage: float) -> None:
        """Change the load by `amps` on each of `phases`. Line to line counts on both lines."""
        for above in self.path(circuit):
            load = self._loads[above.id]
            for phase in phases:
                for line in phase.split("-"):
                    load[LINES.index(line)] += amps
                load[3] += amps * voltage / 1000
            self._judge(above)

    def path(self, circuit: str | None) -> list[Circuit]:
        path: list[Circuit] = []
        while circuit is not None:
            if circuit not in self._circuits or self._circuits[circuit] in path:
                raise ValueError(f"circuit {circuit!r} is unknown, or is its own parent")
            path.append(self._circuits[circuit])
            circuit = path[-1].parent
        return path

    def _judge(self, circuit: Circuit) -> None:
        now, load, peaks = self._clock.now(), self._loads[circuit.id], self._peaks[circuit.id]
        amps, kw = max(load[:3]), load[3]
        peaks[:] = max(peaks[0], amps), max(peaks[1], kw)
        limit_a = inf if circuit.limit_a is None else circuit.limit_a
        limit_kw = inf if circuit.limit_kw is None else circuit.limit_kw
        overload = self._open.get(circuit.id)
        if amps > limit_a + ROUNDING or kw > limit_kw + ROUNDING:
            if overload is None:
                self._over_since = self._over_since if self._open else now
                overload = self._open[circuit.id] = Overload(circuit.id, now, None, amps, kw)
                self.overloads.append(overload)
            overload.current_a = max(overload.current_a, amps)
            overload.power_kw = max(overload.power_kw, kw)
        elif overload is not None:
            overload.end = now
            del self._open[circuit.id]
            if not self._open:
                self._overload_s += now - self._over_since
