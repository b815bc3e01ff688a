"""Two hours in which one of the assumptions in docs/safety.md is false, on some days.

Overloads are then expected, for no longer than the breach. Where the charger's readings show it,
all other cars on the line must stop.
"""

from csms.emulator.meter import LINES
from tests.simulation.scenario import UNSUPPORTED

HOUR = 3600
FROM, TO = 17 * HOUR, 19 * HOUR
REACTION_S = 15  # after the meter report: the calls, and the cars following them
# Readings such as these cannot show that an outlet ignores its limit, or on which line.
BLIND = (
    *("no_current_samples", "no_usable_samples", "no_readings", "no_evse", "omits_start"),
    *("summed_current", "currents_by_grid_line", "runaway_register_kw"),
)
SEEN = ({"ignores_limits": True}, {"ignores_below_a": 8})
UNSEEN = (
    {"ignores_limits": True, "extra_max_a": 8},
    {"forgets_profiles": True},
    {"reboot_forgets_profiles": True},
    {"unlimited_until_boot": True},
    {"reordered_calls": 0.3},
    {"phase_shift": 1},
    {"clock_offset_s": -5000},
)
CARS = ({"follow_s": 20}, {"one_phase_for_s": 1500})
METERS = ({"frozen": True}, {"scale": -1}, {"omits_chargers": True}, {"late_readings": 2})


class Breaches:
    def __init__(self, day):
        self._day, self._clock = day, day.clock
        self.station, self.switches, self.of_cars = None, {}, {}

    async def run(self, random):
        day, kind = self._day, random.random()
        await day.at(FROM)
        stations = [each for each in day.fleet if not each.faults.phantom_readings_s]
        stations = [each for each in stations if day.habits[each.id].room]
        unseen = [each for each in UNSEEN if not day.is_mild or UNSUPPORTED.isdisjoint(each)]
        metered = [each for each in stations if not any(getattr(each.faults, n) for n in BLIND)]
        if kind < 0.3 and metered:
            await self._of_a_charger(random.choice(metered), random.choice(SEEN), self._watch)
        elif 0.3 <= kind < 0.5 and stations:
            await self._of_a_charger(random.choice(stations), random.choice(unseen), self._outages)
        elif 0.5 <= kind < 0.55:
            await self._of_the_cars(random.choice(CARS))
        elif 0.55 <= kind < 0.8 and day.limits.building:
            await self._of_the_meter(day.limits.building, random.choice(METERS))
        elif 0.8 <= kind < 0.83:
            await self._of_a_release(random.choice(list(day.fleet)))

    async def _of_a_charger(self, station, switches, during):
        self.station, self.switches = station, switches
        before = {name: getattr(station.faults, name) for name in switches}
        with self._day.breach():
            self._switch(station, switches)
            await during(station)
            self._switch(station, before)
            if during == self._outages:
                station.drop_link()  # on a new link it is sent its profiles again
                await self._clock.sleep(120)
            if self._day.limits.building:
                await self._day.restart_server()  # the meter may have been doubted

    def _switch(self, station, switches):
        vars(station.faults).update(switches)
        station.refresh()
        for outlet in station.outlets.values():
            outlet.reconsider()

    async def _outages(self, station):
        for happen in (station.drop_link, station.reboot):
            await self._clock.sleep(HOUR / 2)
            happen(600)
        await self._day.at(TO)

    async def _of_the_cars(self, habits):
        with self._day.breach():
            self.of_cars = habits
            await self._day.at(TO - HOUR / 2)
            self.of_cars = {}
            for outlet in self._day.outlets:
                if car := outlet.car:
                    car.follow_s, car.one_phase_for_s = min(car.follow_s, 4.9), 0
                    outlet.reconsider()
            await self._day.at(TO)

    async def _of_the_meter(self, building, switches):
        self.switches = switches
        before = {name: getattr(building, name) for name in switches}
        with self._day.breach():
            vars(building).update(switches)
            await self._day.at(TO)
            vars(building).update(before)
            await self._day.restart_server()  # as its alert says

    async def _of_a_release(self, station):
        with self._day.breach():
            station.drop_link(HOUR)
            await self._clock.sleep(900)
            await self._day.server.release_if_offline(station)
            await self._day.at(TO)

    async def _watch(self, rogue):
        day, drawn, since_s = self._day, None, 0
        while day.time_s < TO:
            now_drawn = [each.car and each.car.current_a for each in rogue.outlets.values()]
            rose = drawn is None or any(
                (a or 0) > (b or 0) for a, b in zip(now_drawn, drawn, strict=True)
            )
            culprits = list(self._adding_to_an_overload(rogue))
            drawn, since_s = now_drawn, day.time_s if rose or not culprits else since_s
            reported_s = rogue.sampling_s + rogue.faults.buffered_readings_s
            if day.time_s - since_s > reported_s + REACTION_S:
                day.safety.fail(f"{culprits} not cut at {day.time_s:.0f} s, beside {rogue.id}")
                await day.at(TO)
            await self._clock.sleep(3)

    def _adding_to_an_overload(self, rogue):
        meter, excuses = self._day.fleet.meter, self._day.excuses
        for station in self._day.fleet:
            if station is rogue or self._day.is_unsteered(station):
                continue
            for outlet in station.outlets.values():
                is_uncut = excuses.uncut_a(station, outlet) or excuses.unguarded_a(station, outlet)
                if outlet.car and outlet.car.current_a and not is_uncut:
                    lines = "-".join(outlet.car_phases).split("-")
                    for circuit in meter.path(station.charger.circuit):
                        amps = max(meter.current_a(circuit.id)[LINES.index(line)] for line in lines)
                        # Leeway lets a reading exceed its limit by 0.5 A, for the meter's error.
                        over_kw = meter.power_kw(circuit.id) - (circuit.limit_kw or 1e9)
                        if amps > circuit.limit_a + 1 or over_kw > 0.7:
                            yield station.id, circuit.id
