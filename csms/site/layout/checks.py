"""What can be wrong with a site file whose tables are each well formed."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice
from math import inf

from csms.site.layout.config import (
    LINES,
    CircuitConfig,
    Config,
    MeterConfig,
    ModbusConfig,
    SiteConfig,
    did_you_mean,
)
from csms.site.layout.meters import Meters
from csms.site.layout.quirks import combine
from csms.site.layout.station import Evse, Station
from csms.site.layout.upstream import UpstreamConfig, url_problem
from csms.site.layout.wiring import Wiring
from scheduler.limits import SLACK

HIGHEST_TO_NEUTRAL_V = 350  # 347 on a 600 V supply
MOST_CIRCUITS = 5000  # of one site
LONGEST_CHAIN = 50  # of circuits that feed one another
MOST_IN_ALL = 100_000  # connectors
EIC_LENGTH = 16
MOST_SOUGHT = 100  # problems, since each hint takes time to find

Place = tuple[str | int, ...]


@dataclass(frozen=True)
class Problem:
    place: Place
    text: str


def problems(config: Config) -> list[Problem]:
    sites = [(("sites", index), site) for index, site in enumerate(config.sites)]
    chargers = [
        ((*place, "chargers", index), charger)
        for place, site in sites
        for index, charger in enumerate(site.chargers)
    ]
    if sum(charger.connectors for _, charger in chargers) > MOST_IN_ALL:
        return [Problem(("sites",), f"too many connectors: the limit is {MOST_IN_ALL:,} in all.")]
    found = [
        *_duplicates("site", [(place, site.id) for place, site in sites]),
        *_duplicates("charger", [(place, charger.id) for place, charger in chargers]),
    ]
    bare = [place for place, each in chargers if combine({}, each.preset, each.quirks).bare_path]
    found += [Problem(place, "only one charger can have bare_path") for place in bare[1:]]
    found += islice(_upstreams(sites), MOST_SOUGHT)
    for place, site in sites:
        faults = chain(
            _circuits(site),
            _chargers(site),
            _voltages(site),
            _moving_limits(site, config),
            _money(site, config),
        )
        broken = list(islice(faults, MOST_SOUGHT)) or list(_currents(site))
        found += [Problem(place + problem.place, problem.text) for problem in broken]
    return found


def _duplicates(kind: str, ids: list[tuple[Place, str]]) -> Iterator[Problem]:
    seen = set()
    for place, name in ids:
        if name in seen:
            yield Problem((*place, "id"), f'duplicate id "{name}". Give each {kind} its own.')
        seen.add(name)


def _upstreams(sites: list[tuple[tuple[str, int], SiteConfig]]) -> Iterator[Problem]:
    played_by: dict[tuple[str, str], str] = {}
    for place, site in sites:
        if site.upstream and site.upstream.id:
            yield Problem((*place, "upstream", "id"), "give each charger its own upstream.id.")
            continue
        tables: list[tuple[Place, UpstreamConfig | None]] = [(place, site.upstream)]
        for index, charger in enumerate(site.chargers):
            tables.append(((*place, "chargers", index), charger.upstream))
            if found := site.upstream_of(charger):
                other = played_by.setdefault((found.url.rstrip("/"), found.id), charger.id)
                if other != charger.id:
                    text = "another charger has the same id at that back end."
                    yield Problem((*tables[-1][0], "upstream"), text)
        for here, table in tables:
            if table and table.url is not None and (problem := url_problem(table.url)):
                yield Problem((*here, "upstream", "url"), problem)
            elif table and table.enabled and not (table.url or _has_back_end(site, table)):
                yield Problem((*here, "upstream"), "it names no back end. Add its url.")


def _has_back_end(site: SiteConfig, table: UpstreamConfig) -> bool:
    """A site's table may hold only what is common to its chargers' own."""
    if table is site.upstream:
        return any(each.upstream and each.upstream.url for each in site.chargers)
    return bool(site.upstream and site.upstream.url)


def _no_such_circuit(site: SiteConfig, name: str) -> str:
    known = [circuit.id for circuit in site.circuits]
    hint = (
        did_you_mean(name, known)
        or f"This site has {', '.join(known[:40])}{' and more' * (len(known) > 40)}."
    )
    return f'there is no circuit "{name}". {hint}'


def _circuits(site: SiteConfig) -> Iterator[Problem]:
    if len(site.circuits) > MOST_CIRCUITS:
        yield Problem(("circuits",), f"there are too many: the limit is {MOST_CIRCUITS:,}.")
        return
    yield from _duplicates(
        "circuit", [(("circuits", i), c.id) for i, c in enumerate(site.circuits)]
    )
    parents = {circuit.id: circuit.parent for circuit in site.circuits}
    in_a_loop: set[str] = set()
    for index, circuit in enumerate(site.circuits):
        if circuit.limit_a is None and circuit.limit_kw is None:
            yield Problem(
                ("circuits", index), "it has no limit. Add limit_a, its rating per phase."
            )
        if circuit.parent is not None and circuit.parent not in parents:
            yield Problem(("circuits", index, "parent"), _no_such_circuit(site, circuit.parent))
        path = [circuit.id]
        while (parent := parents.get(path[-1])) and parent not in path:
            path.append(parent)
            if len(path) > LONGEST_CHAIN:
                yield Problem(
                    ("circuits", index, "parent"),
                    f"circuits are nested too deeply: the limit is {LONGEST_CHAIN} in a chain.",
                )
                return
        if parent == circuit.id and circuit.id not in in_a_loop:
            in_a_loop.update(path)
            yield Problem(
                ("circuits", index, "parent"),
                f"the circuits form a loop: {' -> '.join([*path, parent])}. "
                "Remove parent from the one nearest the grid.",
            )


def _moving_limits(site: SiteConfig, config: Config) -> Iterator[Problem]:
    for index, circuit in enumerate(site.circuits):
        place, meter = ("circuits", index), circuit.meter
        for number, period in enumerate(circuit.timetable):
            here = (*place, "timetable", number)
            if period.limit_a is None and period.limit_kw is None:
                yield Problem(here, "it has no limit. Add limit_a or limit_kw.")
            for key in ("limit_a", "limit_kw"):
                if (getattr(period, key) or 0) > (getattr(circuit, key) or inf):
                    yield Problem((*here, key), f"a period can only lower the circuit's {key}.")
        if config.mqtt is None and (circuit.cap_topic or (meter and meter.topic)):
            yield Problem(place, "it names an MQTT topic. Add an [mqtt] table with a host.")
        if circuit.cap_when_on_kw is not None and not circuit.cap_topic:
            yield Problem((*place, "cap_when_on_kw"), "it needs a cap_topic.")
        if meter:
            yield from (Problem((*place, "meter"), text) for text in _meter(circuit, meter))


def _meter(circuit: CircuitConfig, meter: MeterConfig) -> Iterator[str]:
    if 1 < len(meter.topic) != len(meter.path) > 1:
        yield "give one path, or one for each topic."
    elif 1 < (count := max(len(meter.topic), len(meter.path))) != len(meter.phases):
        yield f"it reads {count} values for {len(meter.phases)} lines. Name its lines in phases."
    if not meter.topic and {"path", "unit"} & meter.model_fields_set:
        yield "path and unit are for MQTT. Add a topic."
    if (meter.wiring_a or inf) < (circuit.limit_a or 0):
        yield "wiring_a is below limit_a. Lower limit_a instead."
    if meter.margin_a >= (circuit.limit_a or inf):
        yield "margin_a leaves nothing of limit_a."
    if meter.modbus:
        yield from _modbus(meter, meter.modbus)


def _modbus(meter: MeterConfig, modbus: ModbusConfig) -> Iterator[str]:
    own = {"current": modbus.current, "power": modbus.power}
    if meter.topic:
        yield "it has both modbus and a topic. Keep one."
    if bool(modbus.model) == any(own.values()):
        yield "give modbus either a model, or the registers of its current and power."
    for key, registers in own.items():
        if registers and len(registers.address) != len(meter.phases):
            yield f"modbus.{key} needs an address for each of {', '.join(meter.phases)}."
    if 2 * modbus.every_s > meter.stale_after_s:
        yield "modbus.every_s must be at most half of stale_after_s."


def _money(site: SiteConfig, config: Config) -> Iterator[Problem]:
    if (prices := site.prices) is None:
        return
    is_fetched = prices.source in ("energy-charts", "entsoe")
    if (prices.source == "mqtt") != (prices.topic is not None):
        yield Problem(("prices",), 'source = "mqtt" and topic go together. Add the other.')
    elif prices.topic and config.mqtt is None:
        yield Problem(("prices",), "it names an MQTT topic. Add an [mqtt] table with a host.")
    for key in ("zone", "factor", "url"):
        if getattr(prices, key) and not is_fetched:
            yield Problem(("prices", key), 'it needs source = "energy-charts" or "entsoe".')
    if prices.source == "energy-charts" and not prices.zone:
        yield Problem(("prices",), 'add the bidding zone, like zone = "DE-LU".')
    if prices.source == "entsoe" and len(prices.zone or "") != EIC_LENGTH:
        yield Problem(("prices",), 'add the zone\'s EIC code, like zone = "10YNO-1--------2".')
    if prices.source == "energy-charts" and prices.currency != "EUR" and prices.factor is None:
        yield Problem(
            ("prices",), f"these prices come in EUR. Add factor, the {prices.currency} in one EUR."
        )


def _chargers(site: SiteConfig) -> Iterator[Problem]:
    circuits = {circuit.id for circuit in site.circuits}
    for index, charger in enumerate(site.chargers):
        if charger.circuit not in circuits:
            yield Problem(("chargers", index, "circuit"), _no_such_circuit(site, charger.circuit))
        if len(charger.connector_phases) not in (0, charger.connectors):
            yield Problem(
                ("chargers", index, "connector_phases"),
                f"it needs one list for each of the {charger.connectors} connectors.",
            )


def _voltages(site: SiteConfig) -> Iterator[Problem]:
    """With the line voltage in its place, a limit in watts would give too many amps."""
    to_neutral = any(
        phase in LINES
        for charger in site.chargers
        for n in range(charger.connectors)
        for phase in charger.phases_of(n + 1)
    )
    given: dict[Place, float | None] = {("voltage",): site.voltage if to_neutral else None}
    for index, circuit in enumerate(site.circuits):
        if circuit.meter:
            given["circuits", index, "meter", "voltage"] = circuit.meter.voltage
    for place, volts in given.items():
        if volts and volts > HIGHEST_TO_NEUTRAL_V:
            yield Problem(
                place,
                f"{volts:g} V is between two lines. "
                f"Give the voltage from line to neutral, about {round(volts / 3**0.5, -1):g}.",
            )


def _currents(site: SiteConfig) -> Iterator[Problem]:
    if 0 < site.fallback_a < site.min_a:
        yield Problem(
            ("fallback_a",),
            f"no car charges on {site.fallback_a} A. Set fallback_a to 0, or {site.min_a} or more.",
        )
        return
    wiring = Wiring(site)
    outlets: list[Evse] = []
    for index, config in enumerate(site.chargers):
        outlets += map(Station(config, site, wiring, {}).add, range(1, config.connectors + 1))
        used = {
            line
            for each in outlets[-config.connectors :]
            for phase in each.feed.phases
            for line in phase.split("-")
        }
        for above in wiring.path(config.circuit):
            if above.meter and (absent := sorted(used - set(above.meter.phases))):
                yield Problem(
                    ("chargers", index, "phases"),
                    f'it is on {absent[0]}, which the meter of circuit "{above.id}" does not have.',
                )
        if outlets[-1].min_a() > config.max_a:
            yield Problem(
                ("chargers", index, "max_a"),
                f"max_a is below its minimum of {outlets[-1].min_a()} A. Lower min_a.",
            )
    reserved = wiring.load((each.feed, each.on_all(each.fallback_a)) for each in outlets)
    named = set()
    for row, load, rating in zip(wiring.rows, reserved, Meters(site, wiring).lowest, strict=True):
        if load > rating + SLACK and row.circuit not in named:
            named.add(row.circuit)
            at_worst = " at the worst" if rating < wiring.rating[wiring.index[row]] else ""
            fits_a = int(site.fallback_a * rating / load)
            fix = (
                f"Set fallback_a to {fits_a if fits_a >= site.min_a else 0}"
                if site.fallback_a
                else "Chargers with pauses_at_zero = false always hold their minimum: move some"
            )
            yield Problem(
                ("fallback_a",),
                f"the fallback currents put {load:g} {row.unit} on {row}, "
                f"which carries {rating:g} {row.unit}{at_worst}. {fix}.",
            )
