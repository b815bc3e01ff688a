"""What the commands share: errors, output, and stopping."""

import asyncio
import json
import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from math import isfinite
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer
from rich.console import Console
from rich.progress import Progress

if TYPE_CHECKING:
    from csms.site.layout.config import Config

# Text from files and chargers must not be read as Rich's markup.
out = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
err = Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=True)

Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
ConfigFile = Annotated[Path, typer.Option("--config", help="The site file.")]
DataFolder = Annotated[Path, typer.Option("--data", help="The folder of the database.")]

DatabaseUrl = Annotated[
    str | None,
    typer.Option("--database", envvar="CSMS_DATABASE", help="A cluster's postgresql:// URL."),
]

SITE_FILE, DATA_FOLDER = Path("site.toml"), Path("leeway-data")


def fail(message: object) -> NoReturn:
    err.print(f"error: {message}", style="red")
    raise typer.Exit(1)


@contextmanager
def explaining(*kinds: type[Exception]) -> Iterator[None]:
    """These errors are written for the user, and need no traceback."""
    try:
        yield
    except kinds as error:
        fail(error)


def need_cluster_packages() -> None:
    if not (find_spec("asyncpg") and find_spec("nats")):
        fail("a cluster needs two more packages. In Leeway's folder, run: pip install '.[cluster]'")


def positive(value: float | None) -> float | None:
    if value is not None and not (isfinite(value) and value > 0):
        raise typer.BadParameter("it must be a number above 0")
    return value


def load_config(path: Path) -> "Config":
    from csms import sitefile

    with explaining(sitefile.SiteFileError):
        return sitefile.load(path)


def print_json(result: object) -> None:
    print(json.dumps(result, allow_nan=False))


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """Gives a function to call with the part done, from 0 to 1. It writes to standard error."""
    if err.is_terminal:
        with Progress(console=err, transient=True) as progress:
            task = progress.add_task(label, total=1)
            yield lambda part: progress.update(task, completed=part)
        return
    shown = 0

    def show(part: float) -> None:
        nonlocal shown
        if (fifths := min(int(part * 5), 5)) > shown:
            shown = fifths
            err.print(f"{label}: {20 * fifths} %")

    yield show


def stop_signal() -> asyncio.Event:
    """Set by Ctrl-C or SIGTERM."""
    stop = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        with suppress(NotImplementedError):  # on Windows, where Ctrl-C cancels instead
            asyncio.get_running_loop().add_signal_handler(number, stop.set)
    return stop
