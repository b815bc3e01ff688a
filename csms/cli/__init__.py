"""The `csms` command. Each subcommand imports what it needs when it runs, to start quickly."""

import gc
from importlib.metadata import version
from typing import Annotated

import typer

from csms.cli import data, demo, emulate, planning, replay, serve, site_file, trial

app = typer.Typer(
    help="Leeway: many chargers on a small grid connection, and every car ready on time.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for command in (
    demo.demo,
    site_file.init,
    site_file.check,
    serve.serve,
    data.token,
    data.backup,
    data.restore,
    data.migrate,
    emulate.emulate,
    replay.replay,
    planning.compare,
    planning.size,
    trial.trial,
):
    app.command()(command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"Leeway {version('leeway-csms')}")
        raise typer.Exit


@app.callback()
def options(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    # Importing makes many objects and no garbage. Collecting less often saves a fifth of a start.
    gc.set_threshold(100_000, 20, 20)
    app(prog_name="csms")
