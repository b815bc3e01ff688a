"""One reading from each Modbus meter, for an installer to hold against a clamp meter."""

import asyncio
from contextlib import closing
from typing import NamedTuple

from csms.feeds.modbus.gateway import Gateway
from csms.feeds.modbus.meter import ModbusMeter
from csms.site.layout.config import LINES, CircuitConfig, Config, SiteConfig
from csms.site.supply.building import Building


class LiveLine(NamedTuple):
    site: str
    circuit: str
    line: str
    current_a: float | None
    power_w: float | None
    fault: str | None


def read_all(config: Config) -> list[LiveLine]:
    return [
        line
        for site in config.sites
        for circuit in site.circuits
        for line in asyncio.run(_read(site, circuit))
    ]


async def _read(site: SiteConfig, circuit: CircuitConfig) -> list[LiveLine]:
    if (meter := circuit.meter) is None or meter.modbus is None:
        return []
    with closing(Gateway(meter.modbus.host, meter.modbus.port)) as gateway:
        readings = await ModbusMeter(meter, meter.voltage or site.voltage, gateway).read()
    found, building = [], Building(meter, circuit.limit_a)
    for line, (amps, watts) in readings.items():
        place = (site.id, circuit.id, LINES[line])
        if isinstance(amps, str):
            found.append(LiveLine(*place, None, watts, amps))
        elif not building.is_plausible(amps):
            found.append(LiveLine(*place, None, watts, f"reads {amps:g} A, which cannot be right"))
        else:
            found.append(LiveLine(*place, round(amps, 3), watts, None))
    return found


def in_words(lines: list[LiveLine]) -> tuple[list[str], list[str]]:
    """What the meters show, and what is wrong with them."""
    shown, faults = [], dict[tuple[str, str], list[str]]()
    for each in lines:
        meter = f'The meter of circuit "{each.circuit}" in site "{each.site}"'
        if each.fault is not None:
            faults.setdefault((meter, each.fault), []).append(each.line)
        elif each.current_a is not None:
            power = "" if each.power_w is None else f", {abs(each.power_w) / 1000:.2f} kW"
            way = "to the grid" if each.current_a < 0 else "from the grid"
            shown.append(f"{meter}, {each.line}: {abs(each.current_a):.1f} A{power} {way}")
    return shown, [f"{meter} {fault} ({', '.join(on)})." for (meter, fault), on in faults.items()]
