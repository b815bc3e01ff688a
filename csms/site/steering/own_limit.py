"""Finding a limit that is not ours, by a charger's own sum of its profiles.

The sum only explains why a car draws less than it may. It is never evidence for the ledger.
"""

from dataclasses import dataclass

from csms.site.commands import Amount
from csms.site.ledger.exposure import Limit
from csms.site.moments import Moment
from csms.site.outlets.outlet import Outlet

CONFIRM_S = 5  # a lower sum may only mean that the session has just ended
WATCH_S = 600


@dataclass(slots=True)
class OwnLimit:
    ask_at: Moment = 0
    allowed_a: int = 0  # the most that this car has been shown to be allowed
    said_a: float | None = None  # less than our limit, in the last answer
    limit_a: float | None = None  # and in the one before it too

    def is_open(self, outlet: Outlet) -> bool:
        """Whether the car may be getting less than our limit."""
        if outlet.car is None or not outlet.limit_a:
            return False
        reached_a = max(self.allowed_a, outlet.car.highest_a * (self.said_a is None))
        return outlet.car.surely_a > reached_a + 1

    def hear(
        self, outlet: Outlet, sent: Limit, sent_w: int | None, said: Amount, now: float
    ) -> None:
        station = outlet.station
        if said.in_watts != (sent_w is not None):  # some label amps as watts
            return
        said_a = said.value * sent.amps / sent_w if sent_w else said.value
        is_hardware = said.in_watts and said.value > 0.95 * outlet.evse.max_a * station.site.voltage
        if is_hardware or said_a >= 0.95 * sent.amps - 0.5:
            self.allowed_a, self.said_a, self.limit_a = sent.amps, None, None
            return
        self.limit_a = None if self.said_a is None else said_a
        self.allowed_a, self.said_a = 0, said_a
        self.ask_at = now + (CONFIRM_S if self.limit_a is None else WATCH_S)
