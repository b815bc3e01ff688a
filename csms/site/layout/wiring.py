"""Circuits as rows of `A r <= P`: one for each line of each circuit, and one for its power."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from csms.site.layout.config import LINES, CircuitConfig, SiteConfig
from scheduler.limits import Column, Floats

POWER = "kW"
ALL_TERMINALS = 0b111


@dataclass(frozen=True, slots=True)
class Row:
    circuit: str
    line: str  # one of LINES, in amps, or POWER

    @property
    def unit(self) -> str:
        return POWER if self.line == POWER else "A"

    def __str__(self) -> str:
        return f'circuit "{self.circuit}"' + ("" if self.line == POWER else f" on {self.line}")


@dataclass(frozen=True, slots=True, eq=False)
class Feed:
    """The way from the grid to one connector. Sets of terminals are bit masks, bit 0 the first."""

    circuits: frozenset[str]
    phases: tuple[str, ...]
    terminals: tuple[Column, ...]  # what one amp on each terminal takes of each row
    columns: tuple[Column, ...]  # the same for each set of terminals
    most_a: float  # what its circuits could give it if it were alone


class Wiring:
    def __init__(self, config: SiteConfig) -> None:
        self._circuits = {circuit.id: circuit for circuit in config.circuits}
        self._kw_per_a = config.voltage / 1000
        self._feeds: dict[tuple[str, tuple[str, ...]], Feed] = {}
        self.rows = [Row(circuit, line) for circuit in self._circuits for line in (*LINES, POWER)]
        self.index = {row: index for index, row in enumerate(self.rows)}
        self.rating: Floats = np.array([self._rating(row) for row in self.rows])

    def _rating(self, row: Row) -> float:
        circuit = self._circuits[row.circuit]
        return (circuit.limit_kw if row.line == POWER else circuit.limit_a) or np.inf

    def path(self, circuit: str) -> list[CircuitConfig]:
        """The circuit and those that feed it, nearest first."""
        path = [self._circuits[circuit]]
        while parent := path[-1].parent:
            path.append(self._circuits[parent])
        return path

    def feed(self, circuit: str, phases: tuple[str, ...]) -> Feed:
        if (circuit, phases) not in self._feeds:
            terminals = tuple(self._terminal(circuit, phase) for phase in phases)
            columns = tuple(
                added(column for bit, column in enumerate(terminals) if mask >> bit & 1)
                for mask in range(ALL_TERMINALS + 1)
            )
            most_a = min(self.rating[row] / weight for row, weight in columns[ALL_TERMINALS])
            circuits = frozenset(each.id for each in self.path(circuit))
            self._feeds[circuit, phases] = Feed(circuits, phases, terminals, columns, float(most_a))
        return self._feeds[circuit, phases]

    def _terminal(self, circuit: str, phase: str) -> Column:
        # A line-to-line load counts in full on both lines. Phase angles only make the sum smaller.
        weights = dict.fromkeys(phase.split("-"), 1.0) | {POWER: self._kw_per_a}
        return [
            (self.index[Row(above.id, line)], weight)
            for above in self.path(circuit)
            for line, weight in weights.items()
        ]

    def rows_of(self, circuit: str) -> list[int]:
        return [self.index[Row(circuit, line)] for line in (*LINES, POWER)]

    def limits_on(self, circuit: str, limit_a: float | None, limit_kw: float | None) -> Floats:
        """Those limits on the circuit's rows, and none on the others."""
        limits = np.full(len(self.rows), np.inf)
        own = [limit_a] * len(LINES) + [limit_kw]
        limits[self.rows_of(circuit)] = [np.inf if limit is None else limit for limit in own]
        return limits

    def by_circuit(self, values: Floats) -> list[list[float]]:
        """For each circuit, its L1, L2, L3 and power."""
        grouped: list[list[float]] = values.reshape(-1, len(LINES) + 1).tolist()
        return grouped

    def load(self, currents: Iterable[tuple[Feed, tuple[float, ...]]]) -> Floats:
        """The sum on every row, given the amps on each terminal of some connectors."""
        by_terminal: dict[Feed, list[float]] = {}
        for feed, amps in currents:
            sums = by_terminal.setdefault(feed, [0.0, 0.0, 0.0])
            for terminal, current_a in enumerate(amps):
                sums[terminal] += current_a
        load = [0.0] * len(self.rows)
        for feed, sums in by_terminal.items():
            for column, current_a in zip(feed.terminals, sums, strict=False):
                for row, weight in column:
                    load[row] += weight * current_a
        return np.array(load)


def added(columns: Iterable[Column]) -> Column:
    weights: dict[int, float] = {}
    for column in columns:
        for row, weight in column:
            weights[row] = weights.get(row, 0) + weight
    return list(weights.items())
