"""The sampled values that a reading is sent as."""

from collections.abc import Sequence
from typing import NamedTuple

from csms.emulator.cabinet import Cabinet
from csms.emulator.messages import CURRENT, ENERGY, POWER, Sample, TransactionReport
from csms.emulator.meter import LINES
from csms.emulator.spec import Faults

READINGS = ("sample", "clock", "trigger")


class Value(NamedTuple):
    measurand: str
    value: float
    unit: str
    phase: str | None = None
    location: str | None = None


def register(register_wh: float, faults: Faults) -> float:
    return register_wh / 1000 if faults.kwh_labelled_wh else register_wh


def shows_energy(report: TransactionReport, cabinet: Cabinet) -> bool:
    if report.kind == "trigger" and cabinet.faults.no_readings:
        return False
    if report.kind in READINGS:
        return ENERGY in cabinet.measurands and not cabinet.faults.no_usable_samples
    return report.kind == "stop"


def values(report: TransactionReport, cabinet: Cabinet) -> list[Value]:
    faults, sample = cabinet.faults, report.sample
    periodic = report.kind in READINGS
    if report.kind == "trigger" and faults.no_readings:
        return []
    if periodic and faults.no_usable_samples:
        return [Value("Voltage", cabinet.charger.voltage, "V", "L1-N")]
    if periodic and faults.samples_count_from_zero:
        sample = sample._replace(register_wh=sample.register_wh - report.transaction.start_wh)
    wiring = cabinet.charger.phases_of(report.transaction.connector)
    found = _measured(sample, periodic, cabinet, wiring)
    if faults.body_samples:
        return [each._replace(location="Body") for each in found]
    if report.inlet is None:
        return found
    outlet = [each._replace(location="Outlet") for each in found]
    at_inlet = _measured(report.inlet, periodic, cabinet, cabinet.charger.phases)
    inlet = [each._replace(location="Inlet") for each in at_inlet]
    # In turns, so that neither "the first" nor "the last" is the right one to take.
    return inlet + outlet if report.sequence % 2 else outlet + inlet


def _measured(
    sample: Sample, periodic: bool, cabinet: Cabinet, wiring: Sequence[str]
) -> list[Value]:
    faults = cabinet.faults
    scale, prefix = (1000, "k") if faults.kilo_units else (1, "")
    found = [Value(ENERGY, register(sample.register_wh, faults) / scale, f"{prefix}Wh")]
    if not periodic:
        return found
    found.append(Value(POWER, round(sample.power_w) / scale, f"{prefix}W"))
    if cabinet.charger.dc:
        found.append(Value(CURRENT, round(sample.currents_a[0], 1), "A"))
    elif faults.current_on_neutral and not any(sample.currents_a[1:]):
        found.append(Value(CURRENT, round(sample.currents_a[0], 1), "A", "N"))
    elif faults.summed_current:
        found.append(Value(CURRENT, round(sum(sample.currents_a), 1), "A"))
    elif not faults.no_current_samples:
        lines = [each.split("-")[0] for each in wiring] if faults.currents_by_grid_line else LINES
        found += [
            Value(CURRENT, round(amps, 1), "A", line)
            for line, amps in zip(lines, sample.currents_a, strict=False)
        ]
    return [value for value in found if value.measurand in cabinet.measurands]
