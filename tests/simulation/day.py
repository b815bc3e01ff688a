"""One site-day of the real runtime against a random fleet, with the checks that it must pass.

From hour 0 to 15 links, chargers, meters, the disk and the server fail at random. On some days one
charger then ignores its limits for two hours. From hour 20 all is well, and every car that is
still there must be charged.
"""

import asyncio
import logging
from contextlib import AsyncExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory
from unittest.mock import patch

from csms.clock import FastClock, FastLoop
from csms.emulator.meter import LINES
from csms.replay.twin import fleet_for
from csms.runtime.central import Central
from csms.site.cars.request import Request
from csms.store import history
from csms.store.database import StoreError
from tests.simulation.limits import MovingLimits
from tests.simulation.pipes import Network
from tests.simulation.scenario import random_car, random_site
from tests.support import BREAK_WRITES, MEND_WRITES, NOON, run_sql

MEMORY = Path("/dev/shm")
HOUR = 3600
FAULTS_END, ROGUE_FROM, ROGUE_TO, LAST_CALL, DAY = (h * HOUR for h in (15, 17, 19, 20, 24))
MOST_PROFILES = 400  # for one connector in such a day
REACTION_S = 15  # after the meter report: the calls, and the cars following them


@dataclass(frozen=True)
class Tally:
    sessions: int
    energy_wh: int
    frames: int
    faults: int
    crashes: int
    limit_moves: int
    excused_overloads: int
    stranded_on_watts: int


def simulate(seed):
    # Checking the emulator's frames against the schemas would take a third of the time, and every
    # other test does it. The server still checks all that it sends.
    with (
        patch("ocpp.messages._validate_payload", lambda *_: None),
        TemporaryDirectory(dir=MEMORY if MEMORY.is_dir() else None) as folder,
        asyncio.Runner(loop_factory=FastLoop) as runner,
    ):
        return runner.run(Day(seed, Path(folder)).run())


class Errors(logging.Handler):
    """Collects the exceptions that the server logs and survives."""

    def __init__(self):
        super().__init__()
        self.found = []

    def emit(self, record):
        if record.exc_info:
            self.found.append(self.format(record))


class Day:
    def __init__(self, seed, folder):
        self.seed, self.folder, self.random = seed, folder, Random(seed)
        self.config, self.habits = random_site(self.random)
        self.site = self.config.sites[0]
        self.faults = self.crashes = self.stranded = 0

    def at(self, time_s):
        return self.clock.sleep_until(NOON + time_s)

    @property
    def time_s(self):
        return self.clock.now() - NOON

    async def run(self):
        self.clock, errors = FastClock(NOON), Errors()
        self.network = Network(self.clock, Random(self.seed))
        versions = tuple(self.random.choices(["1.6", "2.0.1"], k=6))
        self.fleet = fleet_for(self.config, self.clock, versions=versions, seed=self.seed)
        for station in self.fleet:
            vars(station.faults).update(self.habits[station.id])
            station.meter_interval_s = self.site.meter_interval_s
        for name in ("csms", "asyncio"):
            logging.getLogger(name).addHandler(errors)
        await self.start_server()
        try:
            async with self.fleet.connected(self.network.dial):
                await self.at(60)  # a charger that has never had a limit is outside the promise
                async with asyncio.TaskGroup() as self.group:
                    self.populate()
                await self.check_sessions()
        finally:
            await self.crash_server()
            for name in ("csms", "asyncio"):
                logging.getLogger(name).removeHandler(errors)
        assert errors.found + [error for each in self.fleet for error in each.errors] == []
        for station in self.fleet:
            assert station.profiles_received < MOST_PROFILES * len(station.outlets), (
                "profiles churn"
            )
        transactions = [each for station in self.fleet for each in station.transactions]
        return Tally(
            len(transactions),
            sum(each.stop_wh - each.start_wh for each in transactions),
            self.network.frames,
            self.faults,
            self.crashes,
            self.limits.moves,
            len(self.fleet.meter.overloads),
            self.stranded,
        )

    def populate(self):
        def begin(job, *arguments):
            self.group.create_task(job(Random(self.random.random()), *arguments))

        for station in self.fleet:
            begin(self.trouble_charger, station)
            for outlet in station.outlets.values():
                begin(self.come_and_go, station, outlet)
        begin(self.trouble_server)
        begin(self.watch_overloads)
        self.limits = MovingLimits(self)
        for job in self.limits.jobs():
            begin(job)

    async def start_server(self):
        self.server = AsyncExitStack()
        central = Central(self.folder, self.clock, lazy_commit_s=900)
        self.network.central = await self.server.enter_async_context(central.running(self.config))

    async def crash_server(self):
        if central := self.network.central:
            central.journal.abandon()  # what is not on disk by now is lost
            await self.network.cut_off_server()
            await self.server.aclose()

    async def come_and_go(self, random, station, outlet):
        await self.clock.sleep(random.uniform(0, 3 * HOUR))
        while self.time_s < LAST_CALL:
            car, stay_s = (
                random_car(random),
                random.choice([0.05, 1, 3, 6]) * HOUR * random.uniform(0.1, 1.5),
            )
            leaves_s = self.time_s + stay_s
            station.arrive(car, outlet.number, f"{random.getrandbits(32):X}")
            for _ in range(random.randint(0, 2)):
                await self.at(min(self.time_s + random.uniform(1, stay_s / 2), LAST_CALL))
                await self.ask(station, outlet, random)
            if leaves_s >= LAST_CALL:
                await self.at(LAST_CALL)
                outlet.count()
                car.needs_kwh = min(car.needs_kwh, car.charged_kwh + 0.5)
                outlet._follow(outlet._followed_a)
                await self.at(DAY - HOUR / 4)
                outlet.count()
                # A known limit: such a car needs up to 30 A free, and these sites promise 18.
                needs_more = station.faults.watts_only and len(outlet.phases) == 3 and car.min_a > 6
                assert car.full or needs_more, f"{station.id} {outlet.number} did not resume"
                self.stranded += not car.full
            await self.at(leaves_s if leaves_s < LAST_CALL else 0)
            station.leave(outlet.number)
            await self.clock.sleep(random.choice([5, 60, HOUR, 2 * HOUR]))

    async def ask(self, station, outlet, random):
        request = Request(self.clock.now() + random.uniform(0, 8 * HOUR), random.uniform(1e3, 4e4))
        central = self.network.central
        if session := central and central.chargers[station.id].connectors[outlet.number].session:
            with suppress(StoreError):
                await central.set_request(session, request)

    async def episodes(self, random, mean_gap_s):
        """Yields the lengths of faults, all of which are over in time."""
        while True:
            length_s = random.choice([1, 4, 20, 300, 2400]) * random.uniform(0.5, 1.5)
            start_s = self.time_s + random.expovariate(1 / mean_gap_s)
            if start_s + length_s > FAULTS_END:
                return
            await self.at(start_s)
            self.faults += 1
            yield length_s

    async def trouble_charger(self, random, station):
        async for length_s in self.episodes(random, 1.5 * HOUR):
            kind = random.choice(
                ["drop_link", "reboot", "silent", "lost_frames", "late_replies", "refused_profiles"]
            )
            if kind in ("drop_link", "reboot"):
                getattr(station, kind)(length_s)
                await self.clock.sleep(length_s)
            else:
                setattr(station.faults, kind, random.choice([0.3, 0.6, 1]))
                await self.clock.sleep(length_s)
                setattr(station.faults, kind, 0)

    async def trouble_server(self, random):
        async for length_s in self.episodes(random, 2 * HOUR):
            if random.random() < 0.3:
                run_sql(self.folder, BREAK_WRITES)
                await self.clock.sleep(length_s)
                if random.random() < 0.5:
                    run_sql(self.folder, MEND_WRITES)
                    continue
            self.crashes += 1
            await self.crash_server()
            run_sql(self.folder, MEND_WRITES)
            await self.clock.sleep(length_s)
            await self.start_server()

    async def watch_overloads(self, random):
        meter = self.fleet.meter
        await self.at(ROGUE_FROM)
        self.limits.check(meter.overloads)
        # Power alone does not say which line a car is on.
        metered = [each for each in self.fleet if not each.faults.no_current_samples]
        if metered and random.random() < 0.3:
            await self.go_rogue(random.choice(metered))
        await self.at(ROGUE_TO + 10)
        known = len(meter.overloads)
        await self.at(DAY)
        self.limits.check(meter.overloads[known:])
        assert all(each.end is not None for each in meter.overloads)

    async def go_rogue(self, rogue):
        rogue.faults.ignores_limits = True
        rogue.refresh()
        drawn, since_s = None, 0
        while self.time_s < ROGUE_TO:
            now_drawn = [each.car and each.car.current_a for each in rogue.outlets.values()]
            rose = drawn is None or any(
                (a or 0) > (b or 0) for a, b in zip(now_drawn, drawn, strict=True)
            )
            culprits = list(self.adding_to_an_overload(rogue))
            drawn, since_s = now_drawn, self.time_s if rose or not culprits else since_s
            waited_s = self.time_s - since_s
            assert waited_s <= self.site.meter_interval_s + REACTION_S, f"{culprits} not cut"
            await self.clock.sleep(3)
        rogue.faults.ignores_limits = False
        rogue.refresh()

    def adding_to_an_overload(self, rogue):
        meter = self.fleet.meter
        for station in self.fleet:
            for outlet in station.outlets.values():
                if station is not rogue and outlet.car and outlet.car.current_a:
                    lines = "-".join(outlet.phases[: outlet._in_use()]).split("-")
                    for circuit in meter.path(station.charger.circuit):
                        amps = max(meter.current_a(circuit.id)[LINES.index(line)] for line in lines)
                        # Leeway lets a reading exceed its limit by 0.5 A, for the meter's error.
                        over_kw = meter.power_kw(circuit.id) - (circuit.limit_kw or 1e9)
                        if amps > circuit.limit_a + 1 or over_kw > 0.7:
                            yield station.id, circuit.id

    async def check_sessions(self):
        central = self.network.central
        await central.journal.commit()
        for station in self.fleet:
            stored = await history.page(
                central.database, history.Filter(charger=station.id), None, 10_000
            )
            ours = sorted((s.tag, round(s.energy_wh), s.ended_at is not None) for s in stored)
            theirs = sorted((t.tag, t.stop_wh - t.start_wh, True) for t in station.transactions)
            assert ours == theirs, (
                f"sessions of {station.id}: {set(ours) ^ set(theirs) or (ours, theirs)}"
            )
