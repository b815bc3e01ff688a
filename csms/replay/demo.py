"""The generated workday with its pages, and one bay kept for the visitor's car.

A second server plays the same day on the same clock under equal sharing.
"""

import asyncio
import secrets
import socket
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from dataclasses import dataclass
from datetime import date

from csms.clock import FastClock
from csms.emulator import Car
from csms.replay import workday
from csms.replay.stage import Result, Stage, Visit, staged
from csms.runtime.housekeeping import Housekeeping
from csms.store import driver_links
from csms.web.app import Settings, create_app, serving
from csms.web.token import Token

BEGINS_H, VISITOR_COMES_H, OPENS_H, VISITOR_LEAVES_H = 6, 9.55, 9.6, 19
COPY_S = 30
STEPS = 50


@dataclass(frozen=True)
class Demo:
    token: str
    driver_code: str
    results: "asyncio.Future[tuple[Result, Result]]"  # Leeway's, and equal sharing's

    @staticmethod
    @asynccontextmanager
    async def opened(
        day: date,
        seed: int,
        speed: float,
        listener: socket.socket,
        progress: Callable[[float], object],
    ) -> AsyncIterator["Demo"]:
        """Runs flat out until the morning is busy, and then slows down to `speed`.

        `progress` is told the share of that run that is done.
        """
        clock = FastClock(workday.at(day, BEGINS_H))
        async with (
            staged(workday.office(), clock) as stage,
            staged(workday.office("equal_sharing"), clock) as equal,
        ):
            central, secret, bay = stage.central, secrets.token_urlsafe(16), [*stage.fleet][-1].id
            token, _ = await Token.open(central.access, secret)
            code = (await driver_links.codes(central.database, [(bay, 1)]))[bay, 1]
            central.spawn(_copy_requests(bay, stage, equal))
            plays = _play(stage, day, seed), _play(equal, day, seed)
            results = asyncio.gather(*plays)
            try:
                for step in range(1, STEPS + 1):
                    hour = BEGINS_H + (OPENS_H - BEGINS_H) * step / STEPS
                    await clock.sleep_until(workday.at(day, hour))
                    progress(step / STEPS)
                clock.speed = speed
                app = create_app(central, token, Settings(equal_sharing=equal.runner))
                async with serving(app, listener):
                    yield Demo(secret, code, results)
            finally:
                results.cancel()
                await asyncio.wait(plays)
                await asyncio.gather(results, return_exceptions=True)


def _play(stage: Stage, day: date, seed: int) -> "asyncio.Task[Result]":
    visits = workday.visits(day, seed)
    stay = workday.at(day, VISITOR_COMES_H), workday.at(day, VISITOR_LEAVES_H)
    visits[-1] = Visit(visits[-1].charger, *stay, Car(50, max_a=16), request=None, tag="VISITOR")
    stage.central.spawn(workday.run_building(stage, day))  # so the first sample has a reading
    stage.central.spawn(Housekeeping(stage.central).run())
    return asyncio.create_task(stage.play(visits, lambda _: None))


async def _copy_requests(bay: str, source: Stage, target: Stage) -> None:
    """So that both days are judged by what the visitor asks for."""
    copied = None
    while True:
        own, other = (each.central.chargers[bay].connectors[1].session for each in (source, target))
        if own and other and own.request != copied:
            copied = own.request
            await target.central.set_request(other, copied)
        await source.clock.sleep(COPY_S)
