from dataclasses import asdict
from enum import StrEnum
from pathlib import Path
from statistics import fmean
from typing import Annotated

import typer

from csms.cli.common import Json, err, explaining, fail, positive, progress_bar
from csms.cli.log_options import read, reads_logs
from csms.cli.planning import MaxKw, Phases, Voltage, outlet_notes, show
from csms.planning.logs import Hints, LogError


class Inputs(StrEnum):
    STATED = "stated"
    TRUE = "true"
    NONE = "none"


@reads_logs
def trial(
    log: Annotated[Path, typer.Argument(help="A charging log.")],
    hints: Hints,
    max_kw: MaxKw = 7.4,
    supply_kw: Annotated[
        float | None, typer.Option(callback=positive, help="The supply to try.")
    ] = None,
    supply_factor: Annotated[
        float | None,
        typer.Option(callback=positive, help="Or give each day this times the least it needs."),
    ] = None,
    inputs: Annotated[
        Inputs, typer.Option(help="What drivers tell Leeway: what they typed, the truth, nothing.")
    ] = Inputs.STATED,
    learn: Annotated[bool, typer.Option(help="As in the site file.")] = True,
    head_start_kwh: Annotated[
        float, typer.Option(min=0, max=1000, help="As in the site file.")
    ] = 0,
    prices: Annotated[
        Path | None,
        typer.Option(help="A table of start times and prices. Adds the cost and the peak."),
    ] = None,
    follow: Annotated[bool, typer.Option(help="With --prices, cars wait for cheap hours.")] = True,
    voltage: Voltage = None,
    phases: Phases = None,
    as_json: Json = False,
) -> None:
    """What a log's drivers would get on a supply, from Leeway and from equal sharing."""
    from csms.planning import compare
    from csms.planning import trial as trials
    from csms.planning.ladder import Point
    from csms.planning.playing import Outlet, stated_request
    from csms.planning.price_file import read_prices
    from csms.planning.report import trial_table

    if (supply_kw is None) == (supply_factor is None):
        fail("give either --supply-kw or --supply-factor")
    found, outlet = read(log, hints, max_kw), Outlet.of(max_kw, voltage, phases)
    err.print("\n".join(outlet_notes(found.stays, outlet)))
    if inputs is Inputs.STATED and not any(map(stated_request, found.stays)):
        err.print("The log has nothing that drivers typed, so they are taken to say nothing")
    with explaining(LogError):
        price_list, notes = read_prices(prices, hints, found.stays) if prices else ([], [])
    for note in notes:
        err.print(note)
    if supply_kw is not None:
        spells, title = [trials.Spell(found.stays, supply_kw)], f"On {supply_kw:g} kW"
    else:
        assert supply_factor is not None
        with progress_bar("Least power") as progress:
            days = compare.days_of([(log.name, found.stays)], max_kw, progress)
        spells = trials.day_by_day(days, supply_factor)
        title = f"On {supply_factor:g} times each day's least power"
        if not any(spell.counts for spell in spells):
            fail(
                f"--supply-factor counts days with {trials.BUSY_DAY_SESSIONS} or more stays of "
                f"10 to 720 minutes, and {log} has none. Use --supply-kw."
            )
    with progress_bar("Trial") as progress:
        tried = trials.run(
            spells,
            outlet,
            inputs.value,
            learn=learn,
            head_start_kwh=head_start_kwh,
            prices=price_list,
            follow=follow,
            progress=progress,
        )

    points = {
        "leeway": Point.of(0, tried.leeway),
        "equal_sharing": Point.of(0, tried.equal_sharing),
    }
    shares = {name: asdict(point) for name, point in points.items()}
    for each in shares.values():
        del each["supply_kw"]
    loads = (tried.leeway_load, tried.equal_sharing_load)
    bills = [load.bill(price_list) for load in loads if price_list]
    for each, bill in zip(shares.values(), bills, strict=False):
        each |= bill._asdict()
    wear = {
        "pauses_per_session": round(fmean(fate.pauses for fate in tried.leeway), 3),
        "changes_per_session": round(fmean(fate.changes for fate in tried.leeway), 3),
    }
    result = {
        "sessions": len(tried.stays),
        "days": len({stay.day for stay in tried.stays}),
        "skipped": found.skipped_rows,
        "warnings": found.warnings,
        "leeway": shares["leeway"] | wear,
        "equal_sharing": shares["equal_sharing"],
    }
    pauses, changes = wear.values()
    title += f": {len(tried.stays)} sessions"
    show(result if as_json else [trial_table(title, points, pauses, changes, bills)])
