"""A load beside the cars, and the meter at its circuit, which can be wrong."""

from collections import deque
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

from csms.emulator.meter import LINES, Meter


@dataclass(eq=False)
class Building:
    """The switches spoil only what `read` gives. The fleet's meter keeps the truth."""

    meter: Meter
    circuit: str
    _: KW_ONLY
    voltage: float = 230
    dead: bool = False
    frozen: bool = False
    scale: float = 1  # -1 is a reversed clamp
    omits_chargers: bool = False
    phase_shift: int = 0
    late_readings: int = 0

    def __post_init__(self) -> None:
        self.meter.path(self.circuit)
        self._load_a = [0.0] * len(LINES)
        self._readings: deque[tuple[float, ...]] = deque()

    def draw(self, load_a: float, lines: Sequence[str] = LINES) -> None:
        """Set its own load on those lines. Solar is negative."""
        for line in lines:
            index = LINES.index(line)
            self.meter.add(self.circuit, [line], load_a - self._load_a[index], self.voltage)
            self._load_a[index] = load_a

    def read(self) -> tuple[float, ...] | None:
        """The amps that its meter shows on L1, L2 and L3, or None while it is dead."""
        if self.dead:
            return None
        if not (self.frozen and self._readings):
            amps = self._load_a if self.omits_chargers else self.meter.current_a(self.circuit)
            shown = (self.scale * amps[(line - self.phase_shift) % 3] for line in range(3))
            self._readings.append(tuple(shown))
        while len(self._readings) > max(self.late_readings, 0) + 1:
            self._readings.popleft()
        return self._readings[0]
