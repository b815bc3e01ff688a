import asyncio
import os
import ssl
from collections.abc import Callable
from dataclasses import replace
from enum import StrEnum
from itertools import cycle
from pathlib import Path
from random import Random
from typing import TYPE_CHECKING, Annotated, Any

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

REPORT_S = 10
TAG = "LEEWAY"


class Versions(StrEnum):
    MIXED = "mixed"
    V16 = "1.6"
    V201 = "2.0.1"


def emulate(
    config_file: ConfigFile = SITE_FILE,
    url: Annotated[str, typer.Option(help="Each charger adds its id.")] = "ws://127.0.0.1:9000",
    ocpp: Annotated[Versions, typer.Option(help="The version they speak.")] = Versions.MIXED,
    tag: Annotated[
        list[str] | None,
        typer.Option(
            help="The tag that drivers show. Repeat it, and the bays take the tags in turn.",
            show_default=TAG,
        ),
    ] = None,
    fault: Annotated[
        list[str] | None, typer.Option(help="NAME or NAME=NUMBER, for every charger. Repeatable.")
    ] = None,
    duration: Annotated[
        float | None, typer.Option(callback=positive, help="Stop after this many seconds.")
    ] = None,
    ca: Annotated[Path | None, typer.Option(help="Trust this PEM certificate for wss://.")] = None,
    seed: int = 0,
    as_json: Json = False,
    car: Annotated[
        list[str] | None, typer.Option(help="NAME=NUMBER, for every car. Repeatable.")
    ] = None,
    at: Annotated[
        list[str] | None,
        typer.Option(
            help="SECONDS:NAME or SECONDS:NAME=NUMBER happens to every charger. Repeatable."
        ),
    ] = None,
    api: Annotated[
        str | None, typer.Option(help="Send building meter readings to this URL of Leeway's API.")
    ] = None,
    building_a: Annotated[float, typer.Option(help="What each building draws on each line.")] = 0,
    meter: Annotated[
        list[str] | None,
        typer.Option(help="NAME or NAME=NUMBER, for every building's meter. Repeatable."),
    ] = None,
    passwords: Annotated[
        Path | None, typer.Option(help="The installer's sheet, as the Setup page saves it.")
    ] = None,
    modbus: Annotated[
        bool, typer.Option("--modbus", help="Serve the Modbus meters that the site file names.")
    ] = False,
) -> None:
    """Run the site file's chargers, with cars, against any central system.

    Chargers that need a password send theirs from --passwords, or else CSMS_CHARGER_PASSWORD.
    """
    from csms.cli import emulated_meters
    from csms.clock import Clock
    from csms.emulator import Building, Car, Faults, switches
    from csms.replay.password_sheet import read_passwords
    from csms.replay.twin import BOTH, fleet_for
    from csms.tabular import TableError

    config = load_config(config_file)
    tags = tag or [TAG]
    if not all(0 < len(each) <= 20 for each in tags):
        fail("--tag must have 1 to 20 characters, as OCPP 1.6 requires")
    try:
        tls = ssl.create_default_context(cafile=ca) if ca else None
    except OSError as error:
        fail(f"cannot use {ca} as a PEM certificate: {error}")
    versions = tuple(version for version in BOTH if ocpp in (Versions.MIXED, version))
    password = os.environ.get("CSMS_CHARGER_PASSWORD")
    with explaining(TableError):
        sheet = read_passwords(passwords, config) if passwords else {}
    locked = (each.id for site in config.sites for each in site.chargers if each.auth == "password")
    if not password and (id := next((id for id in locked if id not in sheet), None)):
        if passwords:
            fail(
                f"{passwords} has no password for {id}. Add its row, or set CSMS_CHARGER_PASSWORD."
            )
        err.print(f"warning: {id} needs a password, and has none to send. See --passwords.")
    fleet = fleet_for(
        config, Clock(), versions=versions, password=password, passwords=sheet, seed=seed
    )
    with explaining(ValueError):
        faults = switches.parse(Faults, "fault", fault or [])
        traits = switches.parse(Car, "car", car or [])
        meter_faults = switches.parse(Building, "meter", meter or [])
        happenings = [switches.happening(each) for each in at or []]
    if traits.get("phases", 3) not in (1, 2, 3):
        fail("--car phases must be 1, 2 or 3")
    for station in fleet:
        vars(station.faults).update(faults)
    meters = emulated_meters.Meters(config, fleet, api, modbus, building_a, meter_faults)
    cars: list[Car] = []

    async def run() -> None:
        stop = stop_signal()
        if duration:
            asyncio.get_running_loop().call_later(duration, stop.set)
        async with meters.served(), fleet.connected(url, tls=tls), asyncio.TaskGroup() as group:
            bays = [(station, number) for station in fleet for number in station.outlets]
            jobs = [_report(fleet, cars), *(_happen(fleet, *each) for each in happenings)]
            jobs += meters.pushes()
            for (station, number), shown in zip(bays, cycle(tags)):
                random = Random(f"{seed} {station.id} {number}")
                jobs.append(_come_and_go(station, number, shown, traits, random, cars))
            tasks = [group.create_task(job) for job in jobs]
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


async def _happen(fleet: "Fleet", after_s: float, action: "Callable[[Station], object]") -> None:
    await asyncio.sleep(after_s)
    for station in fleet:
        action(station)


async def _come_and_go(
    station: "Station",
    connector: int,
    tag: str,
    traits: dict[str, Any],
    random: Random,
    cars: "list[Car]",
) -> None:
    from csms.emulator import Car

    await asyncio.sleep(random.uniform(0.5, 3))
    while True:
        phases, max_a = random.choice([(3, 16), (3, 32), (3, 32), (1, 32)])
        cars.append(replace(Car(random.uniform(8, 40), phases=phases, max_a=max_a), **traits))
        station.leave(connector)  # `replug` may have brought the last car back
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
