import asyncio
import logging
import socket
from contextlib import suppress
from datetime import UTC, datetime
from functools import partial
from typing import Annotated

import typer

from csms.cli.common import Json, err, out, positive, stop_signal
from csms.cli.replay import play, show
from csms.cli.serve import url


def demo(
    port: Annotated[
        int, typer.Option(min=0, max=65535, help="Any free one, if it is taken.")
    ] = 8080,
    speed: Annotated[float, typer.Option(callback=positive, help="Times real time.")] = 20,
    seed: Annotated[int, typer.Option(help="Another number gives another day.")] = 1,
    as_json: Json = False,
) -> None:
    """A generated workday, with the console, on loopback. With --json, only its result."""
    from csms.clock import FastLoop
    from csms.replay import workday
    from csms.replay.demo import Demo

    day = datetime.now(UTC).date()
    if as_json:
        visits, building = workday.visits(day, seed), partial(workday.run_building, day=day)
        show(play(workday.office(), visits, "A working day", building), as_json)
        return

    async def run(listener: socket.socket) -> None:
        stop, address = stop_signal(), url("http", listener)
        async with Demo.opened(day, seed, speed, listener) as running:
            out.print(f"\n  Console      {address}/login#token={running.token}", style="bold")
            out.print(f"  Be a driver  {address}/d/{running.driver_code}\n", style="bold")
            out.print(f"The clock runs {speed:g} times too fast. Ctrl-C stops it.")
            running.result.add_done_callback(lambda _: stop.set())
            await stop.wait()
            if running.result.done():
                show(running.result.result(), as_json=False)

    logging.basicConfig(level=logging.ERROR)
    err.print(f"An office with {workday.BAYS} chargers of 32 A is filling up...")
    with _loopback(port) as listener, asyncio.Runner(loop_factory=FastLoop) as runner:
        runner.run(run(listener))


def _loopback(port: int) -> socket.socket:
    from csms.protocol.server import bind

    with suppress(OSError):
        return bind("127.0.0.1", port)
    return bind("127.0.0.1", 0)
