"""What the outlets of one charger share."""

from collections.abc import Callable
from itertools import zip_longest
from random import Random

from csms.clock import Clock
from csms.emulator.messages import CURRENT, ENERGY, POWER, Sample, Transaction
from csms.emulator.meter import Meter
from csms.emulator.profiles import Profiles
from csms.emulator.spec import Charger, Faults
from csms.emulator.uplink import Uplink

OWN_A = 1  # for its electronics and heater, on the first terminal
INLET_LOSS = 1.03


class Cabinet:
    def __init__(
        self, charger: Charger, meter: Meter, clock: Clock, random: Random, uplink: Uplink
    ) -> None:
        self.id, self.charger, self.uplink = charger.id, charger, uplink
        self.meter, self.clock, self.random = meter, clock, random
        self.transactions: list[Transaction] = []
        self.running = 0  # how many of them have not ended
        self.profiles = Profiles()
        self.powered = True
        self.clock_set_by_s = 0.0  # how far the central system has moved its clock
        self.meter_interval_s = charger.meter_interval_s
        self.measurands = [ENERGY, CURRENT, POWER]
        self.gauges: list[Callable[[], Sample]] = []  # each outlet's

    @property
    def faults(self) -> Faults:
        return self.charger.faults

    @property
    def max_a(self) -> float:
        return self.charger.max_a + self.faults.extra_max_a

    @property
    def watts_only(self) -> bool:
        return self.faults.watts_only or self.charger.dc

    @property
    def sampling_s(self) -> int:
        return self.faults.fixed_interval_s or self.meter_interval_s

    def local_time(self) -> float:
        return self.clock.now() + self.faults.clock_offset_s + self.clock_set_by_s

    def inlet(self) -> Sample:
        """What a meter at its supply terminals would show."""
        registers_wh, currents_a, powers_w = zip(*(gauge() for gauge in self.gauges), strict=True)
        return Sample(
            round(sum(registers_wh) * INLET_LOSS),
            tuple(map(sum, zip_longest((OWN_A,), *currents_a, fillvalue=0))),
            sum(powers_w) + OWN_A * self.charger.voltage,
        )
