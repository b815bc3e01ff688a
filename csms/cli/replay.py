import asyncio
import logging
from collections.abc import Callable, Coroutine
from dataclasses import asdict
from datetime import datetime
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from rich.table import Table

from csms.cli.common import Json, fail, out, positive, print_json, progress_bar
from csms.cli.log_options import read, reads_logs
from csms.planning.logs import Hints

if TYPE_CHECKING:
    from csms.replay.stage import Result, Stage, Visit
    from csms.site.habits.habits import Precedent
    from csms.site.layout.config import Config

LEAD_IN_S = 60


class Inputs(StrEnum):
    TRUE = "true"
    STATED = "stated"


class Policy(StrEnum):
    SLLF = "sllf"
    LLF = "llf"
    EDF = "edf"
    EQUAL_SHARING = "equal_sharing"
    REP = "rep"


@reads_logs
def replay(
    log: Annotated[Path, typer.Argument(help="A charging log.")],
    hints: Hints,
    day: Annotated[datetime, typer.Option(formats=["%Y-%m-%d"], help="The day of arrival.")],
    limit_kw: Annotated[float, typer.Option(callback=positive, help="The site's supply.")],
    voltage: Annotated[float, typer.Option(min=90, max=700, callback=positive)] = 230,
    max_a: Annotated[float, typer.Option(min=6, max=1000, callback=positive)] = 32,
    inputs: Annotated[
        Inputs, typer.Option(help="Schedule on what happened, or on what drivers typed.")
    ] = Inputs.TRUE,
    policy: Policy = Policy.SLLF,
    head_start_kwh: Annotated[float, typer.Option(min=0, max=1000)] = 0,
    learn: Annotated[
        bool, typer.Option(help="With stated inputs, start from the log's earlier days.")
    ] = True,
    as_json: Json = False,
) -> None:
    """Drive a logged day through the real server and emulated single-phase chargers."""
    from csms.planning.playing import stated_request
    from csms.replay.logged import logged_day, logged_past

    found = read(log, hints, voltage * max_a / 1000)
    every = found.stays
    stays = [stay for stay in every if stay.day == day.date()]
    if not stays:
        days = sorted(stay.day for stay in every)
        fail(f"no car in {log} arrives on {day.date()}. It runs from {days[0]} to {days[-1]}.")
    if inputs is Inputs.STATED and not any(map(stated_request, every)):
        fail(
            f"--inputs stated: {log} has nothing that drivers typed. "
            "Name the columns with --stated-departure and --stated-energy."
        )
    config, visits = logged_day(
        stays,
        limit_kw=limit_kw,
        voltage=voltage,
        max_a=max_a,
        stated=inputs is Inputs.STATED,
        head_start_kwh=head_start_kwh,
        policy=policy.value,
        learn=learn,
    )
    earlier = [stay for stay in every if stay.day < day.date() and inputs is Inputs.STATED]
    past = logged_past(earlier, stays)
    show(
        play(config, visits, f"Replaying {day.date()}", past=past), as_json, warnings=found.warnings
    )


def play(
    config: "Config",
    visits: "list[Visit]",
    label: str,
    beside: "Callable[[Stage], Coroutine[None, None, None]] | None" = None,
    past: "list[Precedent] | None" = None,
) -> "Result":
    from csms.clock import FastClock, FastLoop
    from csms.replay.stage import staged

    logging.basicConfig(level=logging.ERROR)
    start = min(visit.arrival for visit in visits) - LEAD_IN_S
    length_s = max(visit.departure for visit in visits) - start

    async def run() -> "Result":
        with progress_bar(label) as progress:
            async with staged(config, FastClock(start)) as stage:
                stage.recall(past or [])
                if beside is not None:
                    stage.central.spawn(beside(stage))
                return await stage.play(visits, lambda now: progress((now - start) / length_s))

    with asyncio.Runner(loop_factory=FastLoop) as runner:
        return runner.run(run())


def show(result: "Result", as_json: bool, **more: object) -> None:
    if as_json:
        print_json(asdict(result) | more)
        return
    needed, delivered = result.energy_needed_kwh, result.energy_delivered_kwh
    share = 100 * delivered / needed if needed else 100
    table = Table(show_header=False, box=None)
    table.add_row("Sessions", f"{result.sessions}, of which {result.sessions_served} fully served")
    table.add_row("Energy", f"{delivered:.1f} of {needed:.1f} kWh ({share:.2f} %)")
    table.add_row("Peak", f"{result.peak_kw:.1f} kW")
    table.add_row("Overload", f"{result.overload_s:g} s, by the independent meter")
    for name, count in {"Pauses": result.pauses, "Profiles": result.profiles_sent}.items():
        table.add_row(name, f"{count} ({count / result.sessions:.2f} a session)")
    out.print(table, soft_wrap=False)
