import asyncio
import os
import ssl
from enum import StrEnum
from math import inf
from pathlib import Path
from random import Random
from typing import TYPE_CHECKING, Annotated

import typer

from csms.cli.common import (
    SITE_FILE,
    ConfigFile,
    Json,
    err,
    explaining,
    fail,
    load_config,
    out,
    positive,
    print_json,
    stop_signal,
)

if TYPE_CHECKING:
    from csms.emulator import Car, Fleet, Station
    from csms.emulator.spec import Faults

REPORT_S = 10


class Versions(StrEnum):
    MIXED = "mixed"
    V16 = "1.6"
    V201 = "2.0.1"


def emulate(
    config_file: ConfigFile = SITE_FILE,
    url: Annotated[str, typer.Option(help="Each charger adds its id.")] = "ws://127.0.0.1:9000",
    ocpp: Annotated[Versions, typer.Option(help="The version they speak.")] = Versions.MIXED,
    tag: Annotated[str, typer.Option(help="The tag that every driver shows.")] = "LEEWAY",
    fault: Annotated[
        list[str] | None, typer.Option(help="NAME or NAME=NUMBER, for every charger. Repeatable.")
    ] = None,
    duration: Annotated[
        float | None, typer.Option(callback=positive, help="Stop after this many seconds.")
    ] = None,
    ca: Annotated[Path | None, typer.Option(help="Trust this PEM certificate for wss://.")] = None,
    seed: int = 0,
    as_json: Json = False,
) -> None:
    """Run the site file's chargers, with cars, against any central system.

    Chargers that need a password send CSMS_CHARGER_PASSWORD.
    """
    from csms.clock import Clock
    from csms.replay.twin import BOTH, fleet_for

    config = load_config(config_file)
    if not 0 < len(tag) <= 20:
        fail("--tag must have 1 to 20 characters, as OCPP 1.6 requires")
    try:
        tls = ssl.create_default_context(cafile=ca) if ca else None
    except OSError as error:
        fail(f"cannot use {ca} as a PEM certificate: {error}")
    versions = tuple(version for version in BOTH if ocpp in (Versions.MIXED, version))
    password = os.environ.get("CSMS_CHARGER_PASSWORD")
    fleet = fleet_for(config, Clock(), versions=versions, password=password, seed=seed)
    for station in fleet:
        _switch_on(station.faults, fault or [])
    cars: list[Car] = []

    async def run() -> None:
        stop = stop_signal()
        if duration:
            asyncio.get_running_loop().call_later(duration, stop.set)
        async with fleet.connected(url, tls=tls), asyncio.TaskGroup() as group:
            bays = [(station, number) for station in fleet for number in station.outlets]
            tasks = [group.create_task(_report(fleet, cars))]
            for station, number in bays:
                random = Random(f"{seed} {station.id} {number}")
                tasks.append(group.create_task(_come_and_go(station, number, tag, random, cars)))
            await stop.wait()
            for task in tasks:
                task.cancel()
            # Leave no session open on the central system.
            leaving = [group.create_task(station.unplug(number)) for station, number in bays]
            for late in (await asyncio.wait(leaving, timeout=5))[1] if leaving else ():
                late.cancel()

    with explaining(ConnectionError, ValueError):
        asyncio.run(run())
    result = {
        "sessions": sum(len(station.transactions) for station in fleet),
        "energy_delivered_kwh": round(sum(car.charged_kwh for car in cars), 3),
        "overload_s": round(fleet.meter.overload_s, 3),
        "pauses": sum(car.pauses for car in cars),
        "profiles_sent": sum(station.profiles_received for station in fleet),
        "errors": [f"{station.id} {error}" for station in fleet for error in station.errors],
    }
    if as_json:
        print_json(result)
    else:
        out.print("\n".join(f"{name}: {value}" for name, value in result.items()))


def _switch_on(faults: "Faults", switches: list[str]) -> None:
    for switch in switches:
        name, _, value = switch.replace("-", "_", switch.partition("=")[0].count("-")).partition(
            "="
        )
        if name not in vars(faults):
            fail(f"there is no fault {name!r}. Choose from {', '.join(vars(faults))}.")
        is_switch = isinstance(getattr(faults, name), bool)
        try:
            number = True if is_switch and not value else float(value)
        except ValueError:
            number = inf
        if not abs(number) < inf:
            fail(f"write --fault {name}" + ("" if is_switch else "=NUMBER"))
        setattr(faults, name, number)


async def _come_and_go(
    station: "Station", connector: int, tag: str, random: Random, cars: "list[Car]"
) -> None:
    from csms.emulator import Car

    await asyncio.sleep(random.uniform(0.5, 3))
    while True:
        phases, max_a = random.choice([(3, 16), (3, 32), (3, 32), (1, 32)])
        cars.append(Car(random.uniform(8, 40), phases=phases, max_a=max_a))
        await station.plug_in(cars[-1], connector, tag=tag)
        await asyncio.sleep(random.uniform(1, 8) * 3600)
        await station.unplug(connector)
        await asyncio.sleep(random.uniform(1, 30) * 60)


async def _report(fleet: "Fleet", cars: "list[Car]") -> None:
    while True:
        drawing = [f"{car.current_a:.0f}" for car in cars if car.current_a]
        amps = f" at {', '.join(drawing)} A" if 0 < len(drawing) <= 12 else ""
        err.print(
            f"{sum(station.online for station in fleet)} chargers online, "
            f"{len(drawing)} cars charging{amps}, {fleet.meter.overload_s:.0f} s of overload"
        )
        await asyncio.sleep(REPORT_S)
