"""One site-day of the real runtime against a random fleet, with the checks that it must pass.

From hour 0 to 15 links, chargers, meters, the disk, the server and its clock fail at random. On
some days one of the assumptions is then false for two hours. From hour 20 all is well, and on a
mild day every car that is still there must be charged, or named in an alert.
"""

import asyncio
import logging
import traceback
from collections import Counter, defaultdict
from contextlib import contextmanager
from dataclasses import dataclass
from math import inf
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory
from unittest.mock import patch

from csms.clock import FastClock, FastLoop
from csms.emulator import commands
from csms.replay.twin import fleet_for
from tests.simulation.back_end import BackEnd
from tests.simulation.breaches import Breaches
from tests.simulation.clock_steps import ClockSteps
from tests.simulation.excuses import Excuses
from tests.simulation.limits import MovingLimits
from tests.simulation.money import Money
from tests.simulation.pipes import Network
from tests.simulation.records import Records
from tests.simulation.scenario import READING_S, UNSTEERED, UNSUPPORTED, random_car, random_site
from tests.simulation.server import Server
from tests.simulation.verdicts import Verdict, is_mild
from tests.simulation.watch import Watch, names
from tests.support import BREAK_WRITES, MEND_WRITES, NOON, run_sql

MEMORY = Path("/dev/shm")
HOUR = 3600
FAULTS_END, LAST_CALL, DAY = (h * HOUR for h in (15, 20, 24))
TROUBLES = (
    *("drop_link", "reboot", "silent", "lost_frames", "late_replies", "refused_profiles"),
    *("break_down", "replug", "change_transaction_id", "answers_no_calls", "stop_oddly"),
)
HANGS = ("silent", "answers_no_calls")  # as reported, these end only with the link
MOST_PROFILES = 400  # for one connector in such a day
SETTLE_S = 90  # for a first link: set-up, and clearing what another back end left


@dataclass(frozen=True)
class Outcome:
    is_mild: bool
    safety: list[str]  # its failures
    service: list[str]
    tally: dict[str, int]


async def _in_place(_, call, *arguments, **options):
    """Handing each statement to SQLite's thread would take a fifth of the time."""
    await asyncio.sleep(0)
    return call(*arguments, **options)


def simulate(seed, mild=None):
    """The seed decides whether the day is mild, unless `mild` does."""
    # Checking the emulator's frames against the schemas would take a third of the time, and every
    # other test does it. The server still checks all that it sends.
    with (
        patch("ocpp.messages._validate_payload", lambda *_: None),
        patch("aiosqlite.Connection._execute", _in_place),
        TemporaryDirectory(dir=MEMORY if MEMORY.is_dir() else None) as folder,
        asyncio.Runner(loop_factory=FastLoop) as runner,
    ):
        return runner.run(Day(seed, Path(folder), is_mild(seed) if mild is None else mild).run())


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

    def __init__(self, seed, folder, is_mild):
        self.is_mild, self.safety, self.service = is_mild, Verdict(), Verdict(is_judged=is_mild)
        self.seed, self.folder, self.random = seed, folder, Random(seed)
        self.config, self.habits = random_site(self.random, is_mild)
        self.money = Money(self)
        self.config = self.money.config
        self.back_end = BackEnd(self)
        self.config = self.back_end.added_to(self.config)
        self.site = self.config.sites[0]
        self.faults = self.crashes = 0
        self.records, self.clock_steps = Records(self), ClockSteps(self)
        self.disturbances = []  # each a charger's id or None for all, a start and an end
        self._disturbances_of = defaultdict(list)
        self.left_s = Counter()  # by outlet: when its last car left
        self.breached = []  # the times in which an assumption was false

    @contextmanager
    def disturbing(self, station=None):
        span = [station and station.id, self.time_s, inf]
        self.disturbances.append(span)
        self._disturbances_of[span[0]].append(span)
        yield span
        span[2] = self.time_s

    @contextmanager
    def breach(self):
        with self.disturbing() as span:
            self.breached.append(span)
            yield

    def disturbed_at(self, station=None, by_s=None):
        """When the server, or else that charger or its link, was last at fault."""
        by_s, spans = by_s or self.time_s, self._disturbances_of[None]
        spans = spans + self._disturbances_of[station.id] if station else spans
        return min(max([end for _, start, end in spans if start <= by_s], default=0), by_s)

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
        self.server, self.excuses = Server(self), Excuses(self)
        self.limits, self.breaches, self.watch = MovingLimits(self), Breaches(self), Watch(self)
        for name in ("csms", "asyncio"):
            logging.getLogger(name).addHandler(errors)
        try:
            await self.live()
        except Exception:
            self.safety.fail(f"the day ended early: {traceback.format_exc()}")
        finally:
            await self.server.crash()
            for name in ("csms", "asyncio"):
                logging.getLogger(name).removeHandler(errors)
        for error in errors.found[:1] + [e for each in self.fleet for e in each.errors][:1]:
            self.safety.fail(error)
        return Outcome(self.is_mild, self.safety.failures, self.service.failures, self.tally())

    async def live(self):
        await self.server.start()
        async with self.fleet.connected(self.network.dial, timeout_s=600):
            # A charger that has never had a limit is outside the promise.
            await self.at(5 * SETTLE_S)
            async with asyncio.TaskGroup() as self.group:
                self.populate()
            self.check_overloads()
            await self.back_end.check()
            self.money.check()
            for station in self.fleet:
                self.records.check(station, await self.server.stored_sessions(station))
                sent = station.profiles_received
                is_calm = sent < MOST_PROFILES * len(station.outlets)
                self.service.check(is_calm, f"profiles churn: {station.id} was sent {sent}")

    def tally(self):
        transactions = [each for station in self.fleet for each in station.transactions]
        return {
            "sessions": len(transactions),
            "energy_wh": sum(each.energy_wh for each in transactions),
            "frames": self.network.frames,
            "faults": self.faults,
            "crashes": self.crashes,
            "limit_moves": self.limits.moves,
            "clock_steps": self.clock_steps.count,
            "breaches": len(self.breached),
            "overloads": len(self.fleet.meter.overloads),
            "alerts": len(self.watch.alerts_seen),
            **self.money.seen,
        }

    def populate(self):
        def begin(job, *arguments):
            self.group.create_task(job(Random(self.random.random()), *arguments))

        for station in self.fleet:
            begin(self.trouble_charger, station)
            for outlet in station.outlets.values():
                begin(self.come_and_go, station, outlet)
        begin(self.trouble_server)
        self.group.create_task(self.clock_steps.run())
        self.group.create_task(self.back_end.run(FAULTS_END))
        for job in (self.breaches.run, self.watch.run, self.operate):
            begin(job)
        for job in self.limits.jobs():
            begin(job)
        for job in self.money.jobs():
            self.group.create_task(job)

    async def restart_server(self):
        await self.server.commit()
        await self.server.crash()
        await self.server.start()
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
            alerted = {e.subject for e in self.server.alerts() if e.kind == "foreign_limit"}
            for station in self.fleet:
                is_limited = any(each.purpose == "maximum" for each in station.profiles.installed)
                if is_limited and station.id in alerted:
                    await self.server.remove_station_limit(station)
                if any(each.status == "unavailable" for each in self._said_of(station)):
                    await self.server.make_available(station)
                    if station.faults.supports_nothing:
                        commands.set_available(station, 0, "Operative")  # at the charger itself

    def _said_of(self, station):
        return self.server.connectors(station).values() if self.server.is_up else ()

    async def come_and_go(self, random, station, outlet):
        await self.clock.sleep(random.uniform(0, 3 * HOUR))
        while self.time_s < LAST_CALL:
            car, stay_s = (
                random_car(random),
                random.choice([0.05, 1, 3, 6]) * HOUR * random.uniform(0.1, 1.5),
            )
            leaves_s = self.time_s + stay_s
            vars(car).update(self.breaches.of_cars)
            self.records.tags[car] = f"{random.getrandbits(32):X}"
            station.arrive(car, outlet.number, self.records.tags[car])
            for _ in range(random.randint(0, 2)):
                await self.at(min(self.time_s + random.uniform(1, stay_s / 2), LAST_CALL))
                leaves_in_s, energy_wh = random.uniform(0, 8 * HOUR), random.uniform(1e3, 4e4)
                await self.server.request(station, outlet.number, leaves_in_s, energy_wh)
            if leaves_s >= LAST_CALL:
                await self.at(LAST_CALL)
                outlet.count()
                car.needs_kwh = min(car.needs_kwh, car.charged_kwh + 0.5)
                outlet.reconsider()
                await self.at(DAY - HOUR / 4)
                outlet.count()
                if not (car.full or any(names(e, station, outlet) for e in self.server.alerts())):
                    self.service.fail(f"{station.id} {outlet.number} was not charged")
            await self.at(leaves_s if leaves_s < LAST_CALL else 0)
            station.leave(outlet.number)
            self.left_s[outlet] = self.time_s
            await self.clock.sleep(random.choice([5, 60, HOUR, 2 * HOUR]))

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
        troubles = [each for each in TROUBLES if not (self.is_mild and each in UNSUPPORTED)]
        async for length_s in self.episodes(random, 1.5 * HOUR):
            kind, number = random.choice(troubles), random.choice(list(station.outlets))
            if kind == "change_transaction_id":
                station.change_transaction_id(number)
            elif kind == "replug":
                station.replug(number, min(length_s, 4))
            elif kind == "stop_oddly":
                await self.stop_oddly(station, number, length_s)
            elif kind == "break_down":
                station.break_down(number)
                await self.clock.sleep(length_s)
                self.watch.note_causes()
                station.repair(number)
            else:
                with self.disturbing(station):
                    await self.disturb(random, station, kind, length_s)

    async def stop_oddly(self, station, number, length_s):
        """Its driver notices after a while, and shows the tag again."""
        outlet = station.outlets[number]
        if (car := outlet.car) and outlet.transaction:
            station.stop_oddly(number)
            await self.clock.sleep(length_s)
            self.watch.note_causes()
            if outlet.car is car:
                station.show_tag(number, self.records.tags[car])

    async def disturb(self, random, station, kind, length_s):
        if kind in ("drop_link", "reboot"):
            getattr(station, kind)(length_s)
            await self.clock.sleep(length_s)
        else:
            setattr(station.faults, kind, random.choice([0.3, 0.6, 1]))
            await self.clock.sleep(length_s)
            if self.is_mild and kind in HANGS:
                station.drop_link()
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
        self.records.note_crash()
        await self.server.crash()
        run_sql(self.folder, MEND_WRITES)
        await self.clock.sleep(length_s)
        self.clock_steps.while_it_is_down()
        await self.server.start()

    def check_overloads(self):
        """One that begins in a breach must end with it, and with the readings that show it."""
        grace_s = 2 * READING_S + 30
        others = []
        for each in self.excuses.unexcused():
            if each.end is None:
                self.safety.fail(f"overload from {each.start - NOON:.0f} s to the end: {each}")
                continue
            start_s, end_s = each.start - NOON, each.end - NOON
            spans = ((since, until + grace_s) for _, since, until in self.breached)
            if not any(since <= start_s and end_s <= until for since, until in spans):
                others.append(each)
        self.limits.check(others)
