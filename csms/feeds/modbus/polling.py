"""Reading each Modbus meter of the sites that run here, over and over."""

import asyncio
import logging
from collections import defaultdict
from contextlib import closing

from csms.feeds import limits
from csms.feeds.modbus.gateway import Gateway
from csms.feeds.modbus.meter import ModbusMeter
from csms.runtime.central import Central
from csms.runtime.runner import Runner
from csms.site.layout.config import MeterConfig

log = logging.getLogger(__name__)

Metered = tuple[Runner, str, MeterConfig]


async def follow(central: Central) -> None:
    """Polls what the site file names, also after a reload."""
    while True:
        central.reconfigured.clear()
        polls = [central.spawn(_serve(*at, meters)) for at, meters in _by_address(central).items()]
        await central.reconfigured.wait()
        for poll in polls:
            poll.cancel()


def _by_address(central: Central) -> dict[tuple[str, int], list[Metered]]:
    found = defaultdict[tuple[str, int], list[Metered]](list)
    for runner in central.runners.values():
        for circuit in runner.site.config.circuits:
            if (meter := circuit.meter) and meter.modbus:
                found[meter.modbus.host, meter.modbus.port].append((runner, circuit.id, meter))
    return found


async def _serve(host: str, port: int, meters: list[Metered]) -> None:
    """Many gateways take only one connection, and one request at a time."""
    turn = asyncio.Lock()
    with closing(Gateway(host, port)) as gateway:
        await asyncio.gather(*(_poll(*each, gateway, turn) for each in meters))


async def _poll(
    runner: Runner, circuit: str, config: MeterConfig, gateway: Gateway, turn: asyncio.Lock
) -> None:
    assert config.modbus is not None
    meter = ModbusMeter(config, runner.site.supply.meters.voltage(circuit), gateway)
    while True:
        began = runner.clock.steady()
        try:
            async with turn:
                with runner.clock.held():
                    readings = await meter.read()
            _pass_on(runner, circuit, {line: each.current_a for line, each in readings.items()})
        except Exception:  # the meter goes stale meanwhile, and must not stay so
            log.exception("reading the meter of circuit %s failed", circuit)
            gateway.close()
        await runner.clock.sleep(began + config.modbus.every_s - runner.clock.steady())


def _pass_on(runner: Runner, circuit: str, found: dict[int, float | str]) -> None:
    """One missed poll cuts nobody: a line's last reading stands until it is stale."""
    if (building := runner.site.supply.buildings.get(circuit)) is None:
        return  # a reload has just taken it away
    news = {
        line: amps
        for line, amps in found.items()
        if line in building.lines
        and not (isinstance(amps, str) and building.faults.get(line, amps) == amps)
    }
    if news:
        limits.read_lines(runner, circuit, news)
