"""Timetables, caps and a building in the simulation, and what is promised about each."""

from contextlib import suppress

from csms.emulator.meter import LINES
from csms.feeds.limits import read_meter, set_cap
from csms.store.database import StoreError
from tests.simulation.scenario import BUILDING_A, READING_S
from tests.support import NOON

HOUR = 3600
CALM_S = 16 * HOUR  # every link is back by then
FOLLOW_S = 15


class MovingLimits:
    """A scheduled drop is kept whatever fails. What comes unannounced takes time to answer."""

    def __init__(self, day):
        self._day, self._meter, self._clock = day, day.fleet.meter, day.clock
        self._supply = day.site.circuits[0]
        self.moves = 0

    def jobs(self):
        yield from (
            lambda _, each=each: self._timetable(each)
            for each in self._day.site.circuits
            if each.timetable
        )
        yield self._cap
        if self._supply.meter:
            self._meter_is_dead = False
            yield from (self._building, self._push_readings, self._kill_meter)

    def check(self, overloads):
        for each in overloads:
            length_s = (each.end or self._clock.now()) - each.start
            allowed_s = (
                self._allowed_s(each.start - NOON) if each.circuit == self._supply.id else -1
            )
            assert length_s <= allowed_s, f"overload: {each}"

    def _allowed_s(self, time_s):
        if meter := self._supply.meter:
            # With all well, the building is answered in a reading or two. Otherwise it takes until
            # the leases run out that were given before the meter went stale.
            leases_s = 0 if time_s >= CALM_S else meter.stale_after_s + meter.lease_s
            return 2 * READING_S + FOLLOW_S + leases_s
        return FOLLOW_S if time_s == CALM_S else -1

    def _set(self, circuit, limit_a):
        self._meter.set_limit(circuit.id, limit_a=limit_a, limit_kw=circuit.limit_kw)

    async def _timetable(self, circuit):
        (period,) = circuit.timetable
        for time, limit_a in [(period.from_, period.limit_a), (period.to, circuit.limit_a)]:
            await self._day.at((time.hour - 12) % 24 * HOUR + time.minute * 60)
            self._set(circuit, limit_a)
            self.moves += 1

    async def _cap(self, random):
        await self._day.at(CALM_S)
        limit_a = self._supply.limit_a - random.choice([5, 12, 18])
        self.moves += 1
        self._set(self._supply, limit_a)
        with suppress(StoreError):
            until = self._clock.now() + 0.5 * HOUR + 1
            await set_cap(self._runner(), self._supply.id, "operator", limit_a, until=until)
        await self._clock.sleep(0.5 * HOUR)
        self._set(self._supply, self._supply.limit_a)

    def _runner(self):
        return self._day.network.central and self._day.network.central.runners["lot"]

    async def _building(self, random):
        loads_a = dict.fromkeys(LINES, 0)
        while self._day.time_s < 22 * HOUR:
            line, load_a = random.choice(LINES), random.uniform(-8, BUILDING_A)
            self.moves += 1
            self._meter.add(self._supply.id, [line], load_a - loads_a[line], 230)
            loads_a[line] = load_a
            await self._clock.sleep(random.expovariate(1 / HOUR))
            if self._day.time_s > 16.9 * HOUR:  # a rogue charger gets the stage to itself
                await self._day.at(19.1 * HOUR)

    async def _push_readings(self, random):
        while self._day.time_s < 24 * HOUR:
            if (runner := self._runner()) and not self._meter_is_dead:
                read_meter(runner, self._supply.id, self._meter.current_a(self._supply.id))
            await self._clock.sleep(READING_S)

    async def _kill_meter(self, random):
        async for length_s in self._day.episodes(random, 2 * HOUR):
            self._meter_is_dead = True
            await self._clock.sleep(length_s)
            self._meter_is_dead = False
