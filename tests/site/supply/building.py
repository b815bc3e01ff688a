"""A metered site for tests: a building beside the emulated cars."""

from collections import deque

from csms.emulator import Car
from csms.emulator.meter import LINES
from csms.feeds.limits import read_meter
from csms.protocol.samples import ENERGY
from tests.support import site

METER = "meter = { stale_after_s = 30, assume_a = 40 }"
READING_S = 2


class Building:
    """A load beside the cars, and a meter that pushes their sum, `late_by` readings behind."""

    def __init__(self, world, fleet, load_a):
        self.world, self.meter, self._load_a = world, fleet.meter, 0
        self.silent, self.late_by = False, 0
        self.shows = lambda total_a: total_a
        self.draw(load_a)
        self.start_meter()

    def start_meter(self):
        """It stops with the server."""
        self.world.central.spawn(self._push())

    def draw(self, load_a):
        self.meter.add("main", LINES, load_a - self._load_a, 230)
        self._load_a = load_a

    async def _push(self):
        readings = deque()
        while True:
            readings.append([self.shows(amps) for amps in self.meter.current_a("main")])
            if len(readings) > self.late_by:
                reading = readings.popleft()
                if not self.silent:  # through HTTP, these thousands would take thrice as long
                    read_meter(self.world.central.runners["lot"], "main", reading)
            await self.world.sleep(READING_S)


def push(world, *current_a):
    return world.api.put("/sites/lot/circuits/main/meter", json={"current_a": current_a})


async def metered(start, load_a, cars=2, circuits=METER, *, report_s=30, measurand=None, **options):
    """A 63 A site, five minutes after its cars came. `cars` is a number, or the cars.

    With a `measurand`, the chargers report only that and their energy.
    """
    cars = [Car(500) for _ in range(cars)] if isinstance(cars, int) else cars
    world = await start(site(len(cars), limit_a=63, circuits=circuits, **options))
    fleet = await world.fleet()
    building = Building(world, fleet, load_a)
    for station, car in zip(fleet, cars, strict=True):
        station.meter_interval_s = report_s
        if measurand:
            station.measurands = [ENERGY, measurand]
        await station.plug_in(car)
    await world.sleep(300)
    return world, fleet, building, cars


def total_a(cars):
    return sum(car.current_a for car in cars)
