"""Playing a list of visits through the real server, over loopback sockets."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from csms.clock import Clock
from csms.emulator import Car, Fleet
from csms.protocol.server import bind, listen
from csms.replay.twin import fleet_for
from csms.runtime.central import Central
from csms.runtime.runner import Runner
from csms.site.habits.habits import Precedent
from csms.site.layout.config import Config
from csms.site.plans.request import Request

LAZY_COMMIT_S = 600  # on a fast clock, the usual second would mean a write for every reading
PROGRESS_S = 60
SERVED_WITHIN_KWH = 0.1


@dataclass(frozen=True)
class Visit:
    charger: str
    arrival: float
    departure: float
    car: Car
    request: Request | None
    connector: int = 1
    tag: str = "LEEWAY"
    breakdown: tuple[float, float] | None = None  # of its charger, from and until, within the stay


@dataclass(frozen=True)
class Result:
    sessions: int
    sessions_served: int
    energy_needed_kwh: float
    energy_delivered_kwh: float
    peak_kw: float
    overload_s: float
    pauses: int
    profiles_sent: int


@dataclass(frozen=True)
class Stage:
    central: Central
    fleet: Fleet
    clock: Clock

    @property
    def runner(self) -> Runner:
        (runner,) = self.central.runners.values()
        return runner

    def recall(self, past: list[Precedent]) -> None:
        """As if the site had seen those sessions. Their ids are ones that no new session gets."""
        self.runner.site.recall(dict(enumerate(past, -len(past))), self.clock.now())

    async def play(self, visits: list[Visit], progress: Callable[[float], object]) -> Result:
        """`progress` is told the time, now and then."""
        async with asyncio.TaskGroup() as group:
            tasks = [group.create_task(self._visit(visit)) for visit in visits]
            while not all(task.done() for task in tasks):
                await self.clock.sleep(PROGRESS_S)
                progress(self.clock.now())
        cars, meter = [visit.car for visit in visits], self.fleet.meter
        return Result(
            sessions=len(visits),
            sessions_served=sum(
                car.needs_kwh - car.charged_kwh <= SERVED_WITHIN_KWH for car in cars
            ),
            energy_needed_kwh=round(sum(car.needs_kwh for car in cars), 3),
            energy_delivered_kwh=round(sum(car.charged_kwh for car in cars), 3),
            peak_kw=round(meter.peak_kw(self.runner.site.config.circuits[0].id), 2),
            overload_s=round(meter.overload_s, 3),
            pauses=sum(car.pauses for car in cars),
            profiles_sent=sum(station.profiles_received for station in self.fleet),
        )

    async def _visit(self, visit: Visit) -> None:
        station = self.fleet[visit.charger]
        await self.clock.sleep_until(visit.arrival)
        await station.plug_in(visit.car, visit.connector, tag=visit.tag)
        charger = self.central.chargers.get(visit.charger)
        session = charger.connectors[visit.connector].session if charger else None
        if session and visit.request:
            await self.central.set_request(session, visit.request)
        if visit.breakdown:
            await self.clock.sleep_until(visit.breakdown[0])
            station.break_down(visit.connector)
            await self.clock.sleep_until(visit.breakdown[1])
            station.repair(visit.connector)
        await self.clock.sleep_until(visit.departure)
        await station.unplug(visit.connector)


@asynccontextmanager
async def staged(config: Config, clock: Clock) -> AsyncIterator[Stage]:
    """For one site, whose first circuit is its supply."""
    with TemporaryDirectory(prefix="leeway-") as folder:
        async with (
            Central(Path(folder), clock, LAZY_COMMIT_S).running(config) as central,
            await listen(central, bind("127.0.0.1", 0)) as server,
        ):
            port = next(iter(server.sockets)).getsockname()[1]
            async with fleet_for(config, clock).connected(f"ws://127.0.0.1:{port}") as fleet:
                yield Stage(central, fleet, clock)
