"""An emulated fleet that matches a site file. It takes the wiring from it, and nothing else."""

from typing import Literal

from csms.clock import Clock
from csms.emulator import Charger, Circuit, Fleet
from csms.site.layout.config import Config

Version = Literal["1.6", "2.0.1"]
BOTH: tuple[Version, ...] = ("1.6", "2.0.1")


def fleet_for(
    config: Config,
    clock: Clock,
    *,
    versions: tuple[Version, ...] = BOTH,
    password: str | None = None,
    passwords: dict[str, str] | None = None,
    seed: int = 0,
) -> Fleet:
    """`password` is for the chargers that need one and are not in `passwords`."""
    circuits: list[Circuit] = []
    chargers: list[Charger] = []
    for site in config.sites:
        prefix = f"{site.id}/" if len(config.sites) > 1 else ""
        circuits += [
            Circuit(
                prefix + each.id,
                parent=each.parent and prefix + each.parent,
                limit_a=each.limit_a,
                limit_kw=each.limit_kw,
            )
            for each in site.circuits
        ]
        chargers += [
            Charger(
                each.id,
                each.quirks.version or versions[index % len(versions)],
                circuit=prefix + each.circuit,
                connectors=each.connectors,
                max_a=each.max_a,
                phases=each.phases,
                connector_phases=each.connector_phases,
                voltage=site.voltage,
                dc=each.quirks.dc,
                password=(passwords or {}).get(each.id, password)
                if each.auth == "password"
                else None,
            )
            for index, each in enumerate(site.chargers)
        ]
    return Fleet(chargers, circuits, seed=seed, clock=clock)
