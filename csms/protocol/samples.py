"""Meter values of either version, brought to watt-hours, watts and amps."""

from csms.protocol.fields import Payload, number, stamp, table, tables, word
from csms.site.events import Reading

ENERGY = "Energy.Active.Import.Register"
POWER = "Power.Active.Import"
CURRENT = "Current.Import"

_KINDS = {"": ENERGY} | {name.lower(): name for name in (ENERGY, POWER, CURRENT)}
_UNITS: dict[str, dict[str, float]] = {
    ENERGY: {"": 1, "wh": 1, "kwh": 1000},
    POWER: {"": 1, "w": 1, "kw": 1000},
    CURRENT: {"": 1, "a": 1, "amp": 1, "ma": 0.001},
}
_LINES = {"l1": 0, "l2": 1, "l3": 2}
_BEGIN = "begin"

ByPhase = dict[str, float]  # keyed "l1", "l2", "l3", "n", or "" for no phase


def readings(meter_values: object) -> tuple[Reading, ...]:
    """Oldest first. Samples of one moment count as one reading, however they were grouped."""
    moments: dict[str, dict[str, ByPhase]] = {}
    for meter_value in tables(meter_values):
        found = moments.setdefault(word(meter_value.get("timestamp")), {})
        for sample in tables(meter_value.get("sampledValue") or meter_value.get("values")):
            _note(sample, found)
    result = [_reading(time, found) for time, found in moments.items() if found]
    if len(result) > 1 and all(reading.stamp for reading in result):
        result.sort(key=lambda reading: reading.stamp or ())
    return tuple(result)


def _note(sample: Payload, found: dict[str, ByPhase]) -> None:
    measurand, phase = word(sample.get("measurand")), word(sample.get("phase"))[:2]
    if measurand[-2:] in _LINES:  # Current.Import.L1
        measurand, phase = measurand[:-3], measurand[-2:]
    kind, value = _KINDS.get(measurand), number(sample.get("value"))
    if kind is None or value is None or word(sample.get("location")) in ("ev", "body"):
        return
    unit = table(sample.get("unitOfMeasure"))
    factor = _UNITS[kind].get(word(sample.get("unit") or unit.get("unit")))
    multiplier = number(unit.get("multiplier")) or 0
    if factor is None or abs(multiplier) > 9 or (value < 0 and kind is ENERGY):
        return
    if word(sample.get("context")) == "transaction.begin":
        if kind is not ENERGY:
            return
        kind = _BEGIN
    by_phase = found.setdefault(kind, {})
    by_phase[phase] = max(value * factor * 10**multiplier, by_phase.get(phase, 0))


def _total(by_phase: ByPhase | None) -> float | None:
    if by_phase is None:
        return None
    if "" in by_phase:
        return by_phase[""]
    lines = [value for phase, value in by_phase.items() if phase in _LINES]
    return sum(lines) if lines else by_phase.get("n")


def _reading(time: str, found: dict[str, ByPhase]) -> Reading:
    reading = Reading(
        stamp(time),
        energy_wh=_total(found.get(ENERGY)),
        begin_wh=_total(found.get(_BEGIN)),
        power_w=_total(found.get(POWER)),
    )
    currents = found.get(CURRENT, {})
    if not currents.keys().isdisjoint(_LINES):
        reading.phases_a = tuple(currents.get(line) for line in _LINES)
    elif "" in currents:
        reading.current_a = currents[""]
    elif currents.get("n", 0) >= 1:  # a balanced car puts nothing on the neutral, so 0 says nothing
        reading.phases_a = (currents["n"], None, None)
    return reading
