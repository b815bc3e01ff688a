"""One site-day of the real runtime against a random fleet, with the checks that it must pass.

From hour 0 to 15 links, chargers, meters, the disk and the server fail at random. On some days one
of the assumptions is then false for two hours. From hour 20 all is well, and every car that is
still there must be charged.
"""

import asyncio
import logging
from collections import Counter
from contextlib import AsyncExitStack, contextmanager, suppress
from dataclasses import dataclass
from math import inf
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory
from unittest.mock import patch

from csms.clock import FastClock, FastLoop
from csms.emulator import commands
from csms.protocol.link import CallError, NoReplyError, NotConnectedError
from csms.replay.twin import fleet_for
from csms.runtime import calls
from csms.runtime.central import Central
from csms.site.cars.request import Request
from csms.site.profiles.commands import ClearKind
from csms.store.database import StoreError
from tests.simulation.back_end import BackEnd
from tests.simulation.breaches import Breaches
from tests.simulation.limits import MovingLimits
from tests.simulation.money import Money
from tests.simulation.pipes import Network
from tests.simulation.records import check_sessions
from tests.simulation.scenario import READING_S, UNSTEERED, random_car, random_site
from tests.simulation.watch import Watch
from tests.support import BREAK_WRITES, MEND_WRITES, NOON, run_sql

MEMORY = Path("/dev/shm")
HOUR = 3600
FAULTS_END, LAST_CALL, DAY = (h * HOUR for h in (15, 20, 24))
TROUBLES = (
    *("drop_link", "reboot", "silent", "lost_frames", "late_replies", "refused_profiles"),
    *("break_down", "replug", "change_transaction_id"),
)
MOST_PROFILES = 400  # for one connector in such a day
LAZY_COMMIT_S = 900  # in place of one second, so that the day runs fast
MOST_UNSAVED_WH = 22_000 * (LAZY_COMMIT_S + 600) / HOUR
SETTLE_S = 90  # for a first link: set-up, and clearing what another back end left


@dataclass(frozen=True)
class Tally:
    sessions: int
    energy_wh: int
    frames: int
    faults: int
    crashes: int
    limit_moves: int
    breaches: int
    excused_overloads: int
    alerts: int
    price_waits: int = 0
    served_after_a_wait: int = 0
    peak_waits: int = 0
    peak_windows: int = 0


async def _in_place(_, call, *arguments, **options):
    """Handing each statement to SQLite's thread would take a fifth of the time."""
    await asyncio.sleep(0)
    return call(*arguments, **options)


def simulate(seed):
    # Checking the emulator's frames against the schemas would take a third of the time, and every
    # other test does it. The server still checks all that it sends.
    with (
        patch("ocpp.messages._validate_payload", lambda *_: None),
        patch("aiosqlite.Connection._execute", _in_place),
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
    LENGTH_S = DAY

    def __init__(self, seed, folder):
        self.seed, self.folder, self.random = seed, folder, Random(seed)
        self.config, self.habits = random_site(self.random)
        self.money = Money(self)
        self.config = self.money.config
        self.back_end = BackEnd(self)
        self.config = self.back_end.added_to(self.config)
        self.site = self.config.sites[0]
        self.faults = self.crashes = 0
        self.unsaved_wh = Counter()  # readings that were lost in crashes, by charger
        self.disturbances = []  # each a charger's id or None for all, a start and an end
        self.left_s = Counter()  # by outlet: when its last car left
        self.breached = []  # the times in which an assumption was false

    @contextmanager
    def disturbing(self, station=None):
        span = [station and station.id, self.time_s, inf]
        self.disturbances.append(span)
        yield span
        span[2] = self.time_s

    @contextmanager
    def breach(self):
        with self.disturbing() as span:
            self.breached.append(span)
            yield

    def disturbed_at(self, station=None, by_s=None):
        """When the server, or else that charger or its link, was last at fault."""
        by_s, ids = by_s or self.time_s, (None, station and station.id)
        spans = (each for each in self.disturbances if each[0] in ids and each[1] <= by_s)
        return max((min(end, by_s) for _, _, end in spans), default=0)

    def is_unsteered(self, station):
        return any(getattr(station.faults, name) for name in UNSTEERED)

    @property
    def outlets(self):
        return [each for station in self.fleet for each in station.outlets.values()]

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
            async with self.fleet.connected(self.network.dial, timeout_s=600):
                await self.at(
                    5 * SETTLE_S
                )  # a charger that has never had a limit is outside the promise
                async with asyncio.TaskGroup() as self.group:
                    self.populate()
                self.check_overloads()
                await self.back_end.check()
                self.money.check()
                await check_sessions(self.network.central, self.fleet, self.unsaved_wh)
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
            sum(round(each.energy_wh) for each in transactions),
            self.network.frames,
            self.faults,
            self.crashes,
            self.limits.moves,
            len(self.breached),
            len(self.fleet.meter.overloads),
            len(self.watch.alerts_seen),
            **self.money.seen,
        )

    def populate(self):
        def begin(job, *arguments):
            self.group.create_task(job(Random(self.random.random()), *arguments))

        for station in self.fleet:
            begin(self.trouble_charger, station)
            for outlet in station.outlets.values():
                begin(self.come_and_go, station, outlet)
        begin(self.trouble_server)
        self.group.create_task(self.back_end.run(FAULTS_END))
        self.limits, self.breaches, self.watch = MovingLimits(self), Breaches(self), Watch(self)
        for job in (self.breaches.run, self.watch.run, self.operate):
            begin(job)
        for job in self.limits.jobs():
            begin(job)
        for job in self.money.jobs():
            self.group.create_task(job)

    async def start_server(self):
        self.server = AsyncExitStack()
        central = Central(self.folder, self.clock, lazy_commit_s=LAZY_COMMIT_S)
        central.upstreams.dial = self.back_end.dial
        self.network.central = await self.server.enter_async_context(central.running(self.config))

    async def crash_server(self):
        if central := self.network.central:
            for session in central.runners["lot"].site.changes.readings:
                self.unsaved_wh[session.charger] += min(session.energy_wh, MOST_UNSAVED_WH)
            central.journal.abandon()  # what is not on disk by now is lost
            await self.network.cut_off_server()
            await self.server.aclose()

    async def restart_server(self):
        await self.network.central.journal.commit()
        await self.crash_server()
        await self.start_server()
        for station in self.fleet:
            await self.linked(station)
        await self.clock.sleep(SETTLE_S)

    async def linked(self, station):
        while not self.network.is_open(station.id):
            await self.clock.sleep(10)

    async def operate(self, _):
        """What an operator does about two of the alerts, once the faults are over."""
        for time_s in range(FAULTS_END + 1200, DAY, 1200):
            await self.at(time_s)
            central = self.network.central
            for id, link in list(central.links.items() if central else ()):
                charger, adapter = central.chargers[id], link.adapter
                asks = [adapter.command(ClearKind("station"), 0)] * charger.steering.holds_own_limit
                if any(each.bay.status == "unavailable" for each in charger.connectors.values()):
                    asks.append(adapter.set_available(None, True))
                for request in asks:
                    with suppress(CallError, NoReplyError, NotConnectedError):
                        await calls.call(central, charger, request)
                if asks and (station := self.fleet[id]).faults.supports_nothing:
                    commands.set_available(station, 0, "Operative")  # at the charger itself

    async def come_and_go(self, random, station, outlet):
        await self.clock.sleep(random.uniform(0, 3 * HOUR))
        while self.time_s < LAST_CALL:
            car, stay_s = (
                random_car(random),
                random.choice([0.05, 1, 3, 6]) * HOUR * random.uniform(0.1, 1.5),
            )
            leaves_s = self.time_s + stay_s
            vars(car).update(self.breaches.of_cars)
            station.arrive(car, outlet.number, f"{random.getrandbits(32):X}")
            for _ in range(random.randint(0, 2)):
                await self.at(min(self.time_s + random.uniform(1, stay_s / 2), LAST_CALL))
                await self.ask(station, outlet, random)
            if leaves_s >= LAST_CALL:
                await self.at(LAST_CALL)
                outlet.count()
                car.needs_kwh = min(car.needs_kwh, car.charged_kwh + 0.5)
                outlet.reconsider()
                await self.at(DAY - HOUR / 4)
                outlet.count()
                assert car.full, f"{station.id} {outlet.number} was not charged"
            await self.at(leaves_s if leaves_s < LAST_CALL else 0)
            station.leave(outlet.number)
            self.left_s[outlet] = self.time_s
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
        if station.faults.first_dial_s:
            with self.breach():
                for _ in range(5):  # the server may be away when it first dials
                    await self.linked(station)
                    await self.clock.sleep(SETTLE_S)
        async for length_s in self.episodes(random, 1.5 * HOUR):
            kind, number = random.choice(TROUBLES), random.choice(list(station.outlets))
            if kind == "change_transaction_id":
                station.change_transaction_id(number)
            elif kind == "replug":
                station.replug(number, min(length_s, 4))
            elif kind == "break_down":
                station.break_down(number)
                await self.clock.sleep(length_s)
                self.watch.note_causes()
                station.repair(number)
            else:
                with self.disturbing(station):
                    await self.disturb(random, station, kind, length_s)

    async def disturb(self, random, station, kind, length_s):
        if kind in ("drop_link", "reboot"):
            getattr(station, kind)(length_s)
            await self.clock.sleep(length_s)
        else:
            setattr(station.faults, kind, random.choice([0.3, 0.6, 1]))
            await self.clock.sleep(length_s)
            setattr(station.faults, kind, 0)

    async def trouble_server(self, random):
        async for length_s in self.episodes(random, 2 * HOUR):
            with self.disturbing():
                await self.fail_server(random, length_s)

    async def fail_server(self, random, length_s):
        if random.random() < 0.3:
            run_sql(self.folder, BREAK_WRITES)
            await self.clock.sleep(length_s)
            if random.random() < 0.5:
                run_sql(self.folder, MEND_WRITES)
                return
        elif (meter := self.site.circuits[0].meter) and random.random() < 0.5:
            length_s = meter.lease_s * random.uniform(0.2, 1.3)  # on either side of a step-down
        self.crashes += 1
        await self.crash_server()
        run_sql(self.folder, MEND_WRITES)
        await self.clock.sleep(length_s)
        await self.start_server()

    def check_overloads(self):
        """One that begins in a breach must end with it, and with the readings that show it."""
        grace_s = 2 * READING_S + 30
        others = []
        for each in self.fleet.meter.overloads:
            assert each.end is not None, f"overload to the end: {each}"
            start_s, end_s = each.start - NOON, each.end - NOON
            spans = ((since, until + grace_s) for _, since, until in self.breached)
            if not any(since <= start_s and end_s <= until for since, until in spans):
                others.append(each)
        self.limits.check(others)
