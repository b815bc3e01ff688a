"""A car as its charger sees it."""

from dataclasses import KW_ONLY, dataclass, field
from datetime import datetime
from math import inf

TRICKLE_A = 2
TAPER_STEP_S = 60


@dataclass(eq=False)
class Car:
    needs_kwh: float = 40
    _: KW_ONLY
    phases: int = 3
    max_a: float = 32
    min_a: float = 6
    follow_s: float = 3  # how long it takes to follow a new limit
    taper_kwh: float = 2  # over this last part its current falls towards a trickle
    departure: datetime | None = None  # reported as charging needs, on OCPP 2.0.1
    one_phase_for_s: float = 0  # from its first current; then it takes up its other phases
    fewer_phases_up_to_a: float = 0  # at this limit or less it uses only `fewer_phases`
    fewer_phases: int = 1
    tag_after_s: float = 0  # how long after plugging in its driver shows the tag

    charged_kwh: float = field(default=0, init=False)
    current_a: float = field(default=0, init=False)  # on each phase that it uses
    pauses: int = field(default=0, init=False)  # times its supply was cut before it was full

    @property
    def full(self) -> bool:
        return self.charged_kwh >= self.needs_kwh - 1e-6

    def takes_a(self, offered_a: float) -> float:
        if self.full or offered_a < self.min_a:
            return 0
        left_kwh = self.needs_kwh - self.charged_kwh
        part = min(left_kwh / self.taper_kwh, 1) if self.taper_kwh else 1
        return min(offered_a, self.max_a, max(self.max_a * part, TRICKLE_A))

    def phases_at(self, offered_a: float) -> int:
        is_low = 0 < offered_a <= self.fewer_phases_up_to_a
        return min(self.phases, self.fewer_phases) if is_low else self.phases

    def steady_for_s(self, power_kw: float) -> float:
        """How long it goes on at this power before it tapers further or is full."""
        if not power_kw:
            return inf
        left_s = (self.needs_kwh - self.charged_kwh) / power_kw * 3600
        return min(left_s, max(left_s - self.taper_kwh / power_kw * 3600, TAPER_STEP_S))
