"""Meter values of either version, brought to watt-hours, watts and amps."""

from csms.protocol.fields import Payload, number, stamp, tables, whole, word
from csms.site.events import Place, Reading, SessionEvent, Stamp

ENERGY = "Energy.Active.Import.Register"
POWER = "Power.Active.Import"
CURRENT = "Current.Import"
CLOCK = "sample.clock"

_KINDS = {"": ENERGY} | {name.lower(): name for name in (ENERGY, POWER, CURRENT)}
_UNITS: dict[str, dict[str, float]] = {
    ENERGY: {"": 1, "wh": 1, "kwh": 1000},
    POWER: {"": 1, "w": 1, "kw": 1000},
    CURRENT: {"": 1, "a": 1, "amp": 1, "ma": 0.001},
}
_LINES = {"l1": 0, "l2": 1, "l3": 2}
_PLACES = {place.name.lower(): place for place in Place}
_BEGIN = "begin"

ByPhase = dict[str, float]  # keyed "l1", "l2", "l3", "n", or "" for no phase
Source = tuple[Place, bool]  # where a sample was taken, and whether by the clock
Meaning = tuple[Source, str, str, float]  # then its kind, its phase, and the factor to our unit

MOST_LABELS = 1000
_MEANINGS: dict[tuple[object, ...], Meaning | None] = {}


def readings(meter_values: object) -> tuple[Reading, ...]:
    """Oldest first. Samples of one moment and source are one reading, however grouped."""
    moments: dict[str, dict[Source, dict[str, ByPhase]]] = {}
    for meter_value in tables(meter_values):
        time = meter_value.get("timestamp")
        found = moments.setdefault(time if isinstance(time, str) else "", {})
        for sample in _samples(meter_value):
            get = sample.get
            unit, multiplier = get("unit"), None
            if isinstance(measure := get("unitOfMeasure"), dict):
                unit, multiplier = unit or measure.get("unit"), measure.get("multiplier")
            label = (
                get("measurand"),
                get("phase"),
                unit,
                multiplier,
                get("context"),
                get("location"),
            )
            try:
                meaning = _MEANINGS[label]
            except (KeyError, TypeError):
                meaning = _learn(label)
            if meaning is not None and (value := number(get("value"))) is not None:
                source, kind, phase, factor = meaning
                if value >= 0 or kind is POWER or kind is CURRENT:
                    by_phase = found.setdefault(source, {}).setdefault(kind, {})
                    value *= factor
                    if phase not in by_phase or value > by_phase[phase]:
                        by_phase[phase] = value if value > 0 else 0
    result = [
        _reading(time, source, kinds)
        for time, found in moments.items()
        for source, kinds in found.items()
    ]
    if len(result) > 1 and all(reading.stamp for reading in result):
        result.sort(key=lambda reading: reading.stamp or ())
    return tuple(result)


def _last_stamp(meter_values: object) -> Stamp | None:
    """For a message with no usable sample."""
    stamps = (stamp(each.get("timestamp")) for each in tables(meter_values))
    return max(filter(None, stamps), default=None)


def is_by_the_clock(meter_values: object) -> bool:
    """Whether all samples that name a context say so, also those of no use."""
    samples = (each for value in tables(meter_values) for each in _samples(value))
    contexts = filter(None, (word(each.get("context")) for each in samples))
    return next(contexts, None) == CLOCK and all(each == CLOCK for each in contexts)


def meter_event(call: Payload, connector: object) -> SessionEvent:
    """Of MeterValues, which has the same form in both versions."""
    said = call.get("meterValue")
    values = readings(said)
    return SessionEvent(
        "update",
        connector=whole(connector) or None,
        stamp=values[-1].stamp if values else _last_stamp(said),
        readings=values,
        by_the_clock=is_by_the_clock(said),
    )


def _samples(meter_value: Payload) -> list[Payload]:
    return tables(meter_value.get("sampledValue") or meter_value.get("values"))


def _learn(label: tuple[object, ...]) -> Meaning | None:
    """A fleet uses a few dozen labels, millions of times."""
    meaning = _meaning(*label)
    small = all(
        part is None or (isinstance(part, str | int) and len(repr(part)) < 50) for part in label
    )
    if small:
        if len(_MEANINGS) >= MOST_LABELS:
            _MEANINGS.clear()
        _MEANINGS[label] = meaning
    return meaning


def _meaning(*label: object) -> Meaning | None:
    measurand, phase, unit, _, context, location = map(word, label)
    if measurand[-2:] in _LINES:  # Current.Import.L1
        measurand, phase = measurand[:-3], measurand[-2:]
    kind, multiplier = _KINDS.get(measurand), number(label[3]) or 0
    if kind is None or unit not in _UNITS[kind] or abs(multiplier) > 9:
        return None
    factor = _UNITS[kind][unit] * 10**multiplier
    source = (_PLACES.get(location, Place.OUTLET), context == CLOCK)
    if context == "transaction.begin":
        return (source, _BEGIN, phase[:2], factor) if kind is ENERGY else None
    return source, kind, phase[:2], factor


def _total(by_phase: ByPhase | None) -> float | None:
    if by_phase is None:
        return None
    if "" in by_phase:
        return by_phase[""]
    lines = [value for phase, value in by_phase.items() if phase in _LINES]
    return sum(lines) if lines else by_phase.get("n")


def _reading(time: str, source: Source, found: dict[str, ByPhase]) -> Reading:
    get = found.get
    reading = Reading(stamp(time), _total(get(ENERGY)), _total(get(_BEGIN)), _total(get(POWER)))
    reading.place = source[0]
    currents = get(CURRENT, {})
    if (lines := (currents.get("l1"), currents.get("l2"), currents.get("l3"))) != (
        None,
        None,
        None,
    ):
        reading.phases_a = lines
    elif "" in currents:
        reading.current_a = currents[""]
    elif currents.get("n", 0) >= 1:  # a balanced car puts nothing on the neutral, so 0 says nothing
        reading.phases_a = (currents["n"], None, None)
    return reading
