from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from rich.tree import Tree

from csms.cli.common import SITE_FILE, Json, err, explaining, fail, out, print_json

if TYPE_CHECKING:
    from csms.site.layout.config import ChargerConfig, CircuitConfig, PricesConfig, SiteConfig

File = Annotated[Path, typer.Argument(help="The site file.")]


def init(file: File = SITE_FILE) -> None:
    """Write a commented site file to start from."""
    from csms.sitefile import template

    try:
        with file.open("x", encoding="utf-8") as new:
            new.write(template())
    except FileExistsError:
        fail(f"{file} already exists, and was left as it is. Name another file.")
    except OSError as error:
        fail(f"cannot write {file}: {error.strerror}")
    out.print(f"Wrote {file}. Describe your wiring in it, then run: csms check {file}")


def check(
    file: File = SITE_FILE,
    as_json: Json = False,
    live: Annotated[
        bool, typer.Option("--live", help="Also take one reading from each Modbus meter.")
    ] = False,
) -> None:
    """Check a site file, and print its wiring.

    It also fails on values that `serve` takes but that cannot be meant. With --json it only warns.
    """
    from csms import sitefile

    with explaining(sitefile.SiteFileError):
        config, objections = sitefile.review(file)
    meters = [each.meter for site in config.sites for each in site.circuits if each.meter]
    has_modbus = any(meter.modbus for meter in meters)
    if live and not has_modbus:
        fail(f"--live reads Modbus meters, and {file} names none")
    readings, shown = {}, list[str]()
    if live:
        from csms.cli import live_meters

        lines = live_meters.read_all(config)
        shown, faults = live_meters.in_words(lines)
        readings, objections = {"readings": [each._asdict() for each in lines]}, objections + faults
    if as_json:
        for each in objections:
            err.print(f"warning: {each}", style="yellow")
        print_json(config.model_dump(mode="json", by_alias=True) | readings)
        return
    for site in config.sites:
        tree = Tree(f"{site.id}: {site.voltage:g} V, {site.timezone}, fallback {site.fallback_a} A")
        if site.prices:
            tree.add(_prices(site.prices))
        _grow(tree, site, None)
        out.print(tree, soft_wrap=False)
    for each in shown:
        out.print(each)
    if objections:
        fail("\n".join(objections))
    out.print(f"{file} is in order.", style="green")
    if has_modbus and not live:
        out.print("No meter was read. Add --live to take a reading.")


def _grow(tree: Tree, site: "SiteConfig", parent: str | None) -> None:
    for circuit in site.circuits:
        if circuit.parent == parent:
            branch = tree.add(_circuit(circuit))
            for charger in site.chargers:
                if charger.circuit == circuit.id:
                    branch.add(_charger(site, charger))
            _grow(branch, site, circuit.id)


def _prices(prices: "PricesConfig") -> str:
    parts = [f"{prices.per_kwh:g} {prices.currency} a kWh"]
    parts += ["a weekly tariff"] * bool(prices.tariff)
    parts += [f"market prices from {prices.source or 'api'}"] * prices.expects_market
    return f"prices: {' plus '.join(parts)}" + ", which cars follow" * prices.follow


def _circuit(circuit: "CircuitConfig") -> str:
    limits = {"A per phase": circuit.limit_a, "kW": circuit.limit_kw}
    notes = [f"{limit:g} {unit}" for unit, limit in limits.items() if limit]
    if meter := circuit.meter:
        paths = f" at {' '.join(meter.path)}" if any(meter.path) else ""
        source = f"{meter.unit} from {' '.join(meter.topic)}{paths}" if meter.topic else "pushed"
        if modbus := meter.modbus:
            model = modbus.model or "own registers"
            source = f"{model} at {modbus.host} port {modbus.port}, unit {modbus.unit}"
        assumed = f"{meter.assume_a:g} A assumed without it"
        notes.append(f"a meter on {' '.join(meter.phases)} ({source}; {assumed})")
    if circuit.cap_topic:
        notes.append(f"caps from {circuit.cap_topic}")
    if peak := circuit.peak:
        notes.append(f"a billed peak of {peak.target_kw:g} kW over {peak.window_min} minutes")
    for period in circuit.timetable:
        lower = {"A": period.limit_a, "kW": period.limit_kw}
        notes += [
            f"{limit:g} {unit} on {' '.join(period.days)} {period.from_:%H:%M}-{period.to:%H:%M}"
            for unit, limit in lower.items()
            if limit is not None
        ]
    return f"{circuit.id}: {', '.join(notes)}"


def _charger(site: "SiteConfig", charger: "ChargerConfig") -> str:
    wiring = " | ".join(" ".join(phases) for phases in charger.connector_phases or [charger.phases])
    auth = {"none": "no password", "password": "password", "certificate": "certificate"}
    notes = [f"{charger.connectors} x {charger.max_a:g} A on {wiring}", auth[charger.auth]]
    if upstream := site.upstream_of(charger):
        notes.append(f"played to {upstream.host} as {upstream.id}")
    if charger.preset:
        notes.append(f"preset {charger.preset} (untested on hardware)")
    return f"{charger.full_name}: {', '.join(notes)}"
