from dataclasses import asdict
from math import isfinite
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from rich.table import Table as RichTable

from csms.cli.common import Json, err, fail, out, positive, print_json, progress_bar
from csms.cli.log_options import read, reads_logs
from csms.planning.logs import Hints, Stay

if TYPE_CHECKING:
    from csms.planning.playing import Outlet
    from csms.planning.report import Figure, Table
    from csms.planning.wording import Lead

MaxKw = Annotated[float, typer.Option(callback=positive, help="The most that one car can take.")]
Voltage = Annotated[float | None, typer.Option(callback=positive, help="Sets what 6 A is worth.")]
Phases = Annotated[int | None, typer.Option(min=1, max=3, help="By default 3 above 8 kW.")]


def _writable(path: Path | None) -> Path | None:
    if path is not None and (path.is_dir() or not path.parent.is_dir()):
        raise typer.BadParameter("it must be a file in a folder that exists")
    if path is not None and path.exists() and path.suffix.lower() not in (".html", ".htm"):
        raise typer.BadParameter(f"{path} exists and is no HTML page, so it is left alone")
    return path


Report = Annotated[Path | None, typer.Option(callback=_writable, help="Also write this HTML page.")]


@reads_logs
def compare(
    logs: Annotated[list[Path], typer.Argument(help="Charging logs.")],
    hints: Hints,
    max_kw: MaxKw = 7.4,
    algorithms: Annotated[
        str, typer.Option(help="Add olp, which is slow.")
    ] = "sllf,llf,edf,equal_sharing,rep",
    report: Report = None,
    as_json: Json = False,
) -> None:
    """The paper's experiment: how much more than the optimum each policy needs, day by day."""
    from csms.planning import compare as experiment
    from csms.planning.report import comparison_figures, comparison_table

    names = list(dict.fromkeys(name.strip().lower() for name in algorithms.split(",")))
    if unknown := [name for name in names if name not in experiment.POLICIES]:
        fail(f"--algorithms: no {unknown[0]!r}. Choose from {','.join(experiment.POLICIES)}.")
    found = [(path.name, read(path, hints, max_kw)) for path in logs]
    with progress_bar("Least power") as progress:
        days = experiment.days_of([(name, log.stays) for name, log in found], max_kw, progress)
    if not days:
        fail("no session lasts 10 to 720 minutes, and the experiment takes only those")
    sessions = sum(len(day.stays) for day in days)
    left_out = sum(len(log.stays) for _, log in found) - sessions
    warnings = [f"{name}: {each}" for name, log in found for each in log.warnings]
    method = f"Cars take up to {max_kw:g} kW. Left out: {left_out} stays under 10 min or over 12 h"
    err.print(method)
    outcomes = {}
    for name in names:
        with progress_bar(experiment.LABELS[name]) as progress:
            outcomes[name] = experiment.run(days, name, progress)

    def extra(epsilon: float) -> float | None:
        return round(epsilon, 4) if isfinite(epsilon) else None

    result = {
        "days": len(days),
        "sessions": sessions,
        "skipped": sum(log.skipped_rows for _, log in found),
        "left_out": left_out,
        "warnings": warnings,
        "algorithms": {
            name: {
                "success_rate": outcome.success_rate(),
                "success_rate_2_percent_extra": outcome.success_rate(0.02),
                "power_augmentation": extra(outcome.power.epsilon),
                "power_rate_augmentation": extra(outcome.power_and_rate.epsilon),
            }
            for name, outcome in outcomes.items()
        },
        "by_day": [
            {
                "file": d.log,
                "day": str(d.day),
                "sessions": len(d.stays),
                "min_power_kw": round(d.least_kw, 4),
            }
            for d in days
        ],
    }
    tables = [comparison_table(days, outcomes)]
    show(result if as_json else tables)
    if report:
        notes = [f"{name}: {line}" for name, log in found for line in log.account()]
        notes += [method, "Each day's limit is the least on which perfect foresight serves it."]
        _write(
            report,
            "Scheduling policies compared",
            notes,
            tables,
            comparison_figures(days, outcomes),
            warnings,
        )


@reads_logs
def size(
    log: Annotated[Path, typer.Argument(help="A charging log.")],
    hints: Hints,
    max_kw: MaxKw = 7.4,
    voltage: Voltage = None,
    phases: Phases = None,
    head_start_kwh: Annotated[
        float, typer.Option(callback=positive, help="Tried on typed requests.")
    ] = 3,
    service: Annotated[
        float,
        typer.Option(min=50, max=100, callback=positive, help="Per cent of cars to serve fully."),
    ] = 98,
    growth: Annotated[
        float,
        typer.Option(
            min=1, max=10, callback=positive, help="Also size for this many times the cars."
        ),
    ] = 2,
    report: Report = None,
    as_json: Json = False,
) -> None:
    """The supply that a site needs, from its own log."""
    from csms.planning import advice, sizing, wording
    from csms.planning.playing import SERVED_WITHIN_KWH, Outlet
    from csms.planning.report import sizing_figures, sizing_tables

    found, outlet = read(log, hints, max_kw), Outlet.of(max_kw, voltage, phases)
    notes = outlet_notes(found.stays, outlet)
    err.print("\n".join(notes))
    with progress_bar("Sizing") as progress:
        sized = sizing.size(found.stays, outlet, head_start_kwh, progress)
    with progress_bar("Recommendation") as progress:
        truthful = sized.curves["leeway"]
        advised = advice.advise(found.stays, outlet, service / 100, growth, truthful, progress)
    result = {
        "sessions": len(found.stays),
        "skipped": found.skipped_rows,
        "energy_kwh": round(sum(stay.energy_kwh for stay in found.stays), 3),
        "capped": sum(map(outlet.caps, found.stays)),
        "warnings": found.warnings,
        "skipped_by_cause": {cause: len(lines) for cause, lines in found.skipped.items()},
        "recommendation": asdict(advised),
    } | asdict(sized)
    tables, lead = sizing_tables(sized), wording.lead(advised, found.stays, outlet)
    if not as_json:
        out.print(f"\n{lead.headline}", style="bold")
        out.print("\n".join([*lead.paragraphs, "\nWhat this assumes"]), soft_wrap=False)
        out.print("\n".join(f"- {each}" for each in lead.assumptions), soft_wrap=False)
    show(result if as_json else tables)
    if report:
        notes += [*found.account(), f"Fully served means within {SERVED_WITHIN_KWH} kWh."]
        title = f"The supply for {hints.site or log.name}"
        _write(report, title, notes, tables, sizing_figures(sized), found.warnings, lead)


def outlet_notes(stays: list[Stay], outlet: "Outlet") -> list[str]:
    least_kw = 6 * outlet.max_kw / outlet.max_a
    notes = [f"Cars take 6 to {outlet.max_a} A: {least_kw:.2f} to {outlet.max_kw:g} kW"]
    if capped := sum(map(outlet.caps, stays)):
        notes.append(f"{capped} sessions took more than that allows, and are capped. See --max-kw")
    return notes


def show(result: "dict[str, object] | list[Table]") -> None:
    if isinstance(result, dict):
        print_json(result)
        return
    for table in result:
        out.print(f"\n{table.title}", style="bold")
        shown = RichTable(table.header[0], box=None, padding=(0, 1))
        for name in table.header[1:]:
            shown.add_column(name, justify="right")
        for row in table.rows:
            shown.add_row(*row)
        out.print(shown, soft_wrap=False)


def _write(
    path: Path,
    title: str,
    notes: list[str],
    tables: "list[Table]",
    figures: "list[Figure]",
    warnings: list[str],
    lead: "Lead | None" = None,
) -> None:
    from csms.planning.report import page

    try:
        path.write_text(page(title, notes, tables, figures, warnings=warnings, lead=lead), "utf-8")
    except OSError as error:
        fail(f"cannot write {path}: {error.strerror}")
    err.print(f"Wrote {path}")
