import asyncio
import logging
import socket
from contextlib import AsyncExitStack, suppress
from dataclasses import asdict
from datetime import UTC, datetime
from functools import partial
from typing import Annotated

import typer

from csms.cli.common import Json, err, out, positive, progress_bar, stop_signal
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
    """A generated workday beside equal sharing, on loopback. With --json, only the results."""
    from csms.clock import FastLoop
    from csms.replay import workday
    from csms.replay.demo import Demo

    day = datetime.now(UTC).date()
    if as_json:
        building = partial(workday.run_building, day=day)
        own, equal = (
            play(config, workday.visits(day, seed), label, building)
            for label, config in (
                ("A working day", workday.office()),
                ("Under equal sharing", workday.office("equal_sharing")),
            )
        )
        show(own, as_json, equal_sharing=asdict(equal))
        return

    async def run(listener: socket.socket) -> None:
        stop, address = stop_signal(), url("http", listener)
        async with AsyncExitStack() as stack:
            with progress_bar("Playing the morning") as progress:
                opening = Demo.opened(day, seed, speed, listener, progress)
                running = await stack.enter_async_context(opening)
            out.print(f"\n  Console      {address}/login#token={running.token}", style="bold")
            out.print(f"  Be a driver  {address}/d/{running.driver_code}\n", style="bold")
            out.print(f"The clock runs {speed:g} times too fast. Ctrl-C stops it.")
            running.results.add_done_callback(lambda _: stop.set())
            await stop.wait()
            if running.results.done():
                own, equal = running.results.result()
                show(own, as_json=False)
                out.print(f"Equal sharing fully served {equal.sessions_served} of the same cars.")

    logging.basicConfig(level=logging.ERROR)
    err.print(f"An office with {workday.BAYS} chargers of 32 A is filling up...")
    with _loopback(port) as listener, asyncio.Runner(loop_factory=FastLoop) as runner:
        runner.run(run(listener))


def _loopback(port: int) -> socket.socket:
    from csms.protocol.server import bind

    with suppress(OSError):
        return bind("127.0.0.1", port)
    return bind("127.0.0.1", 0)
