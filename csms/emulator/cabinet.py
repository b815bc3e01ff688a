"""What the outlets of one charger share."""

from random import Random

from csms.clock import Clock
from csms.emulator.messages import Transaction
from csms.emulator.meter import Meter
from csms.emulator.profiles import Profiles
from csms.emulator.spec import Charger
from csms.emulator.uplink import Uplink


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
        self.meter_interval_s = charger.meter_interval_s

    def local_time(self) -> float:
        return self.clock.now() + self.charger.faults.clock_offset_s
