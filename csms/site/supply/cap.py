"""A temporary limit on a circuit, and the record of what was drawn under it."""

from dataclasses import dataclass
from math import inf
from typing import Literal

Source = Literal["operator", "mqtt"]


@dataclass(slots=True, eq=False)
class Cap:
    site: str
    circuit: str
    source: Source  # each has its own, so that neither can lift the other's by accident
    since: float
    until: float | None = None
    limit_a: float | None = None
    limit_kw: float | None = None
    peak_a: float | None = None
    peak_kw: float | None = None
    energy_kwh: float = 0
    measured_s: float = 0  # the time that those three cover
    counted_at: float | None = None

    @property
    def ends_at(self) -> float:
        return inf if self.until is None else self.until

    @property
    def terms(self) -> tuple[float | None, ...]:
        return self.limit_a, self.limit_kw, self.until

    def count(self, current_a: float, power_kw: float, now: float) -> None:
        # Time for which the server or the meter was away is not made up.
        elapsed_s = min(now - (self.counted_at or self.since), 120)
        self.energy_kwh, self.counted_at = self.energy_kwh + power_kw * elapsed_s / 3600, now
        self.measured_s += elapsed_s
        self.peak_a = current_a if self.peak_a is None else max(self.peak_a, current_a)
        self.peak_kw = power_kw if self.peak_kw is None else max(self.peak_kw, power_kw)
