from dataclasses import dataclass, field
from datetime import date


class LogError(Exception):
    pass


@dataclass(frozen=True)
class Hints:
    """What the user has said about a log. Each field is the flag of the same name."""

    arrival: str | None = None
    departure: str | None = None
    duration: str | None = None
    energy: str | None = None
    meter_start: str | None = None
    meter_stop: str | None = None
    stated_departure: str | None = None
    stated_energy: str | None = None
    site_column: str | None = None
    site: str | None = None
    energy_unit: str | None = None
    duration_unit: str | None = None
    dates: str | None = None
    decimal: str | None = None
    timezone: str | None = None
    encoding: str | None = None
    separator: str | None = None
    driver: str | None = None


@dataclass(frozen=True, slots=True)
class Stay:
    arrival: float
    departure: float
    energy_kwh: float
    day: date  # of the arrival, where the site is
    stated_departure: float | None = None
    stated_kwh: float | None = None
    driver: str | None = None
    utc_offset_s: float = 0  # of the site's clocks at the arrival


@dataclass
class Log:
    stays: list[Stay] = field(default_factory=list)
    skipped: dict[str, list[int]] = field(default_factory=dict)  # line numbers, by cause
    notes: list[str] = field(default_factory=list)  # how it was read
    warnings: list[str] = field(default_factory=list)  # why a result may be far out

    def note(self, role: str, column: str, how: str = "") -> None:
        label = role.removesuffix("_column").replace("_", " ").capitalize()
        self.notes.append(f"{label}: {column!r}{how and f' ({how})'}")

    @property
    def skipped_rows(self) -> int:
        return sum(map(len, self.skipped.values()))

    def account(self) -> list[str]:
        lines = list(self.notes)
        for cause, numbers in self.skipped.items():
            some = ", ".join(map(str, numbers[:5])) + (", ..." if len(numbers) > 5 else "")
            lines.append(f"Skipped {len(numbers)}: {cause} (line {some})")
        return lines
