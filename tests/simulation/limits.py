"""Timetables, caps and a building in the simulation, and what is promised about each."""

from math import inf

from csms.emulator import Building
from csms.emulator.meter import LINES
from tests.simulation.scenario import BUILDING_A, READING_S
from tests.support import NOON

HOUR = 3600
CALM_S = 16 * HOUR  # every link is back by then
FOLLOW_S = 15


def _is_at_the_cap(time_s):
    """A car has 5 s to follow a raise that it was given just before."""
    return CALM_S <= time_s <= CALM_S + 5


class MovingLimits:
    """A scheduled drop is kept whatever fails. What comes unannounced takes time to answer."""

    def __init__(self, day):
        self._day, self._meter, self._clock = day, day.fleet.meter, day.clock
        self._supply = day.site.circuits[0]
        self.moves, self.moved_at, self.meter_failed_at = 0, -inf, -inf
        self.building = self._supply.meter and Building(self._meter, self._supply.id)
        self._loads_a, self._rises_s = dict.fromkeys(LINES, 0), []

    @property
    def building_a(self):
        """With the meter's margin. The server holds on to a peak for ten minutes."""
        if not self.building:
            return self._loads_a
        is_calm = self._day.time_s > max(self.moved_at, self.meter_failed_at) + 900
        margin_a = self._supply.meter.margin_a + 1
        return {n: (a if is_calm else BUILDING_A) + margin_a for n, a in self._loads_a.items()}

    def jobs(self):
        yield from (
            lambda _, each=each: self._timetable(each)
            for each in self._day.site.circuits
            if each.timetable
        )
        yield self._cap
        if self._supply.meter:
            yield from (self._building, self._push_readings, self._kill_meter)

    def check(self, overloads):
        for each in overloads:
            start_s, length_s = each.start - NOON, each.end - each.start
            what = f"at {start_s:.0f} s, for {length_s:.0f} s: {each}"
            if each.circuit != self._supply.id or length_s > self._allowed_s(start_s):
                self._day.safety.fail(f"overload {what}")
            elif not self._has_cause(start_s):
                self._day.safety.fail(f"overload of our own making {what}")

    def _has_cause(self, time_s):
        """A step in the building, or a car that stopped and started while its charger was silent.

        Either is told apart from the other by the chargers' next reports.
        """
        since_s = time_s - self._allowed_s(time_s) - self._day.site.meter_interval_s
        spans = [(id, end) for id, start, end in self._day.disturbances if start <= time_s]
        if any(id and end >= since_s for id, end in spans):
            return True
        since_s -= HOUR * any(end >= since_s for _, end in spans)  # the server was away
        return _is_at_the_cap(time_s) or any(since_s <= at <= time_s for at in self._rises_s)

    def _allowed_s(self, time_s):
        if meter := self._supply.meter:
            # With all well, the building is answered in a reading or two. Otherwise it takes until
            # the leases run out that were given before the meter went stale.
            leases_s = 0 if time_s >= CALM_S else meter.stale_after_s + meter.lease_s
            return 2 * READING_S + FOLLOW_S + leases_s
        return CALM_S + FOLLOW_S - time_s if _is_at_the_cap(time_s) else -1

    def _set(self, circuit, limit_a):
        self._meter.set_limit(circuit.id, limit_a=limit_a, limit_kw=circuit.limit_kw)
        self.moved_at = self._day.time_s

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
        await self._day.server.cap(self._supply.id, limit_a, 0.5 * HOUR + 1)
        await self._clock.sleep(0.5 * HOUR)
        self._set(self._supply, self._supply.limit_a)

    async def _building(self, random):
        while self._day.time_s < 22 * HOUR:
            line, load_a = random.choice(LINES), random.uniform(-8, BUILDING_A)
            self.moves, self.moved_at = self.moves + 1, self._day.time_s
            self._rises_s += [self.moved_at] * (load_a > self._loads_a[line])
            self._loads_a[line] = load_a
            self.building.draw(load_a, [line])
            await self._clock.sleep(random.expovariate(1 / HOUR))
            if self._day.time_s > 16.9 * HOUR:  # a breach gets the stage to itself
                await self._day.at(19.3 * HOUR)

    async def _push_readings(self, random):
        while self._day.time_s < 24 * HOUR:
            if (reading_a := self.building.read()) is None:
                self.meter_failed_at = self._day.time_s
            else:
                self._day.server.read_meter(self._supply.id, reading_a)
            await self._clock.sleep(READING_S)

    async def _kill_meter(self, random):
        async for length_s in self._day.episodes(random, 2 * HOUR):
            self.building.dead = True
            await self._clock.sleep(length_s)
            self.building.dead = False
