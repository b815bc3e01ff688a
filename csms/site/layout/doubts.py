"""Values that can be served, but cannot be meant.

They stop no server, since a file that a release served must go on being served. Each text names
its own place, to be read away from the file.
"""

from collections.abc import Iterator
from math import inf

from csms.site.layout.checks import Place, Problem
from csms.site.layout.config import LINES, NUMBER, CircuitConfig, Config, SiteConfig

LARGEST_BREAKER_A = 6300  # at low voltage
LARGEST_SUPPLY_KW = 5000  # about what that carries
LARGEST_BATTERY_KWH = 1000
KWH_PER_100_KM = (3, 150)  # from a moped to a lorry
LONGEST_SILENCE_S = 3600

Doubts = Iterator[tuple[Place, str]]


def doubts(config: Config) -> list[Problem]:
    found = []
    for index, site in enumerate(config.sites):
        for place, text in (*_amounts(site), *_circuits(site), *_chargers(site)):
            found.append(Problem(("sites", index, *place), f'site "{site.id}", {text}'))
    return found


def _amounts(site: SiteConfig) -> Doubts:
    for key in ("default_energy_kwh", "head_start_kwh"):
        if (kwh := getattr(site, key)) > LARGEST_BATTERY_KWH:
            yield (key,), f"{key}: no car holds {kwh:g} kWh. Is that in Wh?"
    if not KWH_PER_100_KM[0] <= (kwh := site.kwh_per_100_km) <= KWH_PER_100_KM[1]:
        yield ("kwh_per_100_km",), f"kwh_per_100_km: no car uses {kwh:g}. Most use 15 to 25."


def _circuits(site: SiteConfig) -> Doubts:
    parents, feeding = {each.id: each.parent for each in site.circuits}, set[str]()
    for charger in site.chargers:
        id: str | None = charger.circuit
        while id is not None and id not in feeding:
            feeding.add(id)
            id = parents[id]
    for index, circuit in enumerate(site.circuits):
        too_small = _too_small(site, circuit) if circuit.id in feeding else ()
        for place, text in (*too_small, *_too_large(site, circuit), *_meter(circuit)):
            yield ("circuits", index, *place), f'circuit "{circuit.id}", {place[-1]}: {text}'


def _too_small(site: SiteConfig, circuit: CircuitConfig) -> Doubts:
    never = f"so no car would ever charge: one needs {site.min_a} A."
    limit_a, meter = circuit.limit_a or inf, circuit.meter
    if limit_a < site.min_a:
        yield ("limit_a",), f"it is only {limit_a:g} A, {never}"
    elif meter and (left_a := limit_a - meter.margin_a) < site.min_a:
        yield ("meter", "margin_a"), f"it leaves {left_a:g} A, and a car needs {site.min_a} A."
    if (circuit.limit_kw or inf) * 1000 < site.min_a * site.voltage:
        yield ("limit_kw",), f"it is only {circuit.limit_kw:g} kW, {never}"
    if circuit.peak and circuit.peak.target_kw * 1000 < site.min_a * site.voltage:
        yield (
            ("peak", "target_kw"),
            f"it is only {circuit.peak.target_kw:g} kW: one car needs more.",
        )


def _too_large(site: SiteConfig, circuit: CircuitConfig) -> Doubts:
    if (circuit.limit_a or 0) > LARGEST_BREAKER_A:
        yield ("limit_a",), f"no breaker carries {circuit.limit_a:g} A. Is that in watts?"
    # A figure somewhat above the fuse may be a contract's. Ten times above is another unit.
    carried_kw = (circuit.limit_a or inf) * len(LINES) * site.voltage / 1000
    powers: dict[Place, float | None] = {
        ("limit_kw",): circuit.limit_kw,
        ("cap_when_on_kw",): circuit.cap_when_on_kw,
    }
    powers["peak", "target_kw"] = circuit.peak.target_kw if circuit.peak else None
    powers |= {("timetable", n, "limit_kw"): p.limit_kw for n, p in enumerate(circuit.timetable)}
    for place, kw in powers.items():
        own_kw = inf if place == ("limit_kw",) else circuit.limit_kw or inf
        if kw and kw > min(10 * carried_kw, 10 * own_kw, LARGEST_SUPPLY_KW):
            yield place, f"{kw:g} kW would never limit anything. Is that in watts?"


def _meter(circuit: CircuitConfig) -> Doubts:
    if (meter := circuit.meter) is None:
        return
    if meter.assume_a > (circuit.limit_a or LARGEST_BREAKER_A):
        carries = f"{circuit.limit_a:g} A" if circuit.limit_a else "less"
        yield (
            ("meter", "assume_a"),
            f"the building cannot draw {meter.assume_a:g} A from a circuit that carries {carries}. "
            "Give its highest load on one line, or limit_a to stop all cars without the meter.",
        )
    if meter.stale_after_s > LONGEST_SILENCE_S:
        yield (
            ("meter", "stale_after_s"),
            f"a dead meter would be believed for {meter.stale_after_s / 3600:.1f} hours. "
            "Is that in milliseconds?",
        )


def _chargers(site: SiteConfig) -> Doubts:
    named: dict[str, str] = {}
    for index, charger in enumerate(site.chargers):
        found = {}
        for key in ("id", "name"):
            if NUMBER in (getattr(charger, key) or ""):
                found[key] = f'{NUMBER} is only filled in for a range. Add numbers = "1-12".'
        if (first := named.setdefault(charger.label, charger.id)) != charger.id:
            found["name"] = f'people could not tell it from {first}: both are "{charger.label}".'
        if charger.certificate_name and charger.auth != "certificate":
            found["certificate_name"] = 'no certificate is checked without auth = "certificate".'
        for key, text in found.items():
            yield ("chargers", index, key), f'charger "{charger.id}", {key}: {text}'
