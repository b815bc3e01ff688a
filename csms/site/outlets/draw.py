"""What a reading proves about the current on each terminal of an outlet."""

from dataclasses import dataclass

from csms.site.events import FLOWING_A, Reading
from csms.site.layout.config import LINES
from csms.site.layout.quirks import DC_EFFICIENCY, Quirks
from csms.site.layout.station import Evse

VOLTAGE_TOLERANCE = 1.1


@dataclass(slots=True)
class Draw:
    least_a: tuple[float, ...]  # on each terminal, if all that go unreported are in use
    most_a: float  # on the busiest terminal
    power_w: float
    terminals: int | None = None  # those in use, if the reading covers them all

    def surely_a(self, limit_a: float, voltage: float) -> tuple[float, ...]:
        """Where `terminals` is unknown: `least_a`, on just those that the power needs."""
        terminal_w = min(self.most_a, limit_a) * voltage * VOLTAGE_TOLERANCE
        return tuple(
            amps if self.power_w > before * terminal_w else 0
            for before, amps in enumerate(self.least_a)
        )


def draw_at(evse: Evse, reading: Reading) -> Draw | None:
    return interpret(reading, evse.feed.phases, evse.station.site.voltage, evse.station.quirks)


def interpret(
    reading: Reading, phases: tuple[str, ...], voltage: float, quirks: Quirks
) -> Draw | None:
    count, power_w = len(phases), reading.power_w
    if quirks.dc:  # its amps are the battery's, not the grid's
        if power_w is None:
            return None
        grid_a = power_w / (voltage * count)
        return Draw((grid_a,) * count, grid_a / DC_EFFICIENCY, power_w)

    if (tagged := reading.phases_a) is not None:
        if count == 1:  # one terminal may be tagged with the grid line that it is on
            tagged = (max(amps or 0 for amps in tagged),)
        elif quirks.reports_grid_phases:
            tagged = tuple(tagged[LINES.index(phase)] for phase in phases)
        amps = tuple([each or 0.0 for each in tagged[:count]])
        implied_w = voltage * sum(amps)
        # Power well above what the currents explain means that some of them went unreported.
        explained = power_w is not None and power_w < 1.3 * implied_w + voltage
        if power_w is None or explained:
            complete, in_use = explained or None not in tagged[:count], 0
            for bit, each in enumerate(amps):
                in_use |= (each >= FLOWING_A / 2) << bit
            return Draw(amps, max(amps), power_w or implied_w, in_use if complete else None)
        spread_a = (power_w or 0) / (voltage * count)
        least_a = tuple(max(each, spread_a / VOLTAGE_TOLERANCE) for each in amps)
        return Draw(least_a, max(*amps, spread_a), power_w)

    if (current_a := reading.current_a) is not None:
        return Draw((current_a,) * count, current_a, power_w or voltage * count * current_a)
    if power_w is not None:
        spread_a = power_w / (voltage * count * VOLTAGE_TOLERANCE)
        return Draw((spread_a,) * count, power_w / voltage, power_w)
    return None
