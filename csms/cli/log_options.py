"""The flags that say how to read a log, shared by every command that reads one."""

import inspect
from collections.abc import Callable
from contextvars import ContextVar
from enum import StrEnum
from functools import wraps
from math import inf
from pathlib import Path
from typing import Annotated, Any

import typer

from csms.cli.common import err, explaining, fail
from csms.planning.logs import Hints, Log, LogError, about_power, read_log

_warned: ContextVar[list[str]] = ContextVar("warned")  # by the command that is running

_FLAGS: dict[str, tuple[str, tuple[str, ...]]] = {
    "arrival": ('The column of plug-in times, or two as "DATE+TIME".', ()),
    "departure": ("The column of unplug times.", ()),
    "duration": ("The column of stays, in place of departures.", ()),
    "energy": ("The column of energy delivered.", ()),
    "meter_start": ("In place of energy, the column of the meter at plug-in...", ()),
    "meter_stop": ("...and at the end.", ()),
    "stated_departure": ("The column of departures that drivers typed.", ()),
    "stated_energy": ("The column of energy that drivers asked for.", ()),
    "driver": ("The column that tells drivers apart, such as a tag.", ()),
    "site": ("Read only this site's rows.", ()),
    "site_column": ("The column that names the site.", ()),
    "energy_unit": ("", ("kwh", "wh", "mwh")),
    "duration_unit": ("", ("hours", "minutes", "seconds", "days")),
    "dates": ("How to read 01/02/2024.", ("day-first", "month-first", "year-first")),
    "decimal": ("The decimal mark.", (".", ",")),
    "timezone": ("The site's zone, like Europe/Oslo.", ()),
    "encoding": ("Like cp1250.", ()),
    "separator": ('One character, or "tab".', ()),
}


def _parameter(name: str, help: str, choices: tuple[str, ...]) -> inspect.Parameter:
    kind: Any = StrEnum(name, {each: each for each in choices}) if choices else str
    option = typer.Option(help=help, rich_help_panel="Reading the log", case_sensitive=False)
    annotation = Annotated[kind | None, option]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )


def reads_logs(command: Callable[..., None]) -> Callable[..., None]:
    """Replaces the command's `hints` parameter by one flag for each hint.

    Warnings are repeated under the result, where the eye lands.
    """

    @wraps(command)
    def with_flags(**given: Any) -> None:
        said = {
            name: value and str(value) for name in _FLAGS if (value := given.pop(name)) is not None
        }
        if said.get("separator") in ("tab", r"\t"):
            said["separator"] = "\t"
        if (separator := said.get("separator", ",")) in '"\r\n' or len(separator) != 1:
            fail('--separator must be one character, or "tab"')
        _warned.set([])
        command(hints=Hints(**said), **given)
        if warnings := _warned.get():
            err.print("\nThis result may be far out:", style="bold red")
            _warn(warnings)

    own = [each for each in inspect.signature(command).parameters.values() if each.name != "hints"]
    parameters = [*own, *(_parameter(name, *flag) for name, flag in _FLAGS.items())]
    vars(with_flags)["__signature__"] = inspect.Signature(parameters)
    with_flags.__annotations__ = {each.name: each.annotation for each in parameters}
    return with_flags


def read(path: Path, hints: Hints, max_kw: float = inf) -> Log:
    """Says on standard error how the log was read. `max_kw` is the most that a car can take."""
    with explaining(LogError):
        log = read_log(path, hints)
    err.print(f"{path}: {len(log.stays)} session{'s' * (len(log.stays) != 1)}", style="bold")
    for line in log.account():
        err.print(f"  {line}")
    log.warnings += about_power(log, max_kw)
    warnings = [f"{path.name}: {each}" for each in log.warnings]
    _warn(warnings)
    _warned.get([]).extend(warnings)
    return log


def _warn(warnings: list[str]) -> None:
    for each in warnings:
        err.print(f"WARNING: {each}", style="bold red")
