"""The generated workday with its pages, and one bay kept for the visitor's car."""

import asyncio
import secrets
import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass
from datetime import date

from csms.clock import FastClock
from csms.emulator import Car
from csms.replay import workday
from csms.replay.stage import Result, Visit, staged
from csms.runtime.housekeeping import Housekeeping
from csms.store import driver_links
from csms.web.app import create_app, serving
from csms.web.token import Token

BEGINS_H, VISITOR_COMES_H, OPENS_H, VISITOR_LEAVES_H = 5, 9.2, 9.25, 19


@dataclass(frozen=True)
class Demo:
    token: str
    driver_code: str
    result: "asyncio.Task[Result]"

    @staticmethod
    @asynccontextmanager
    async def opened(
        day: date, seed: int, speed: float, listener: socket.socket
    ) -> AsyncIterator["Demo"]:
        """Runs flat out until the morning is busy, and then slows down to `speed`."""
        clock, visits = FastClock(workday.at(day, BEGINS_H)), workday.visits(day, seed)
        bay, car = visits.pop().charger, Car(50, max_a=16)
        stay = workday.at(day, VISITOR_COMES_H), workday.at(day, VISITOR_LEAVES_H)
        visits.append(Visit(bay, *stay, car, request=None, tag="VISITOR"))
        async with staged(workday.office(), clock) as stage:
            central, secret = stage.central, secrets.token_urlsafe(16)
            token, _ = await Token.open(central.access, secret)
            code = (await driver_links.codes(central.database, [(bay, 1)]))[bay, 1]
            central.spawn(workday.run_building(stage, day))  # so the first sample has a reading
            central.spawn(Housekeeping(central).run())
            result = asyncio.create_task(stage.play(visits, lambda _: None))
            try:
                await clock.sleep_until(workday.at(day, OPENS_H))
                clock.speed = speed
                async with serving(create_app(central, token), listener):
                    yield Demo(secret, code, result)
            finally:
                result.cancel()
                await asyncio.wait([result])
