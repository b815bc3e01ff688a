from datetime import UTC, datetime
from typing import Annotated

import typer

from csms.cli.common import Json, err
from csms.cli.replay import play, show


def demo(
    seed: Annotated[int, typer.Option(help="Another number gives another day.")] = 1,
    as_json: Json = False,
) -> None:
    """A generated workday through the real server and an emulated fleet."""
    from csms.replay import workday

    err.print(f"An office with {workday.BAYS} chargers of 32 A, on a 63 A supply.")
    visits = workday.visits(datetime.now(UTC).date(), seed)
    show(play(workday.office(), visits, "A working day"), as_json)
