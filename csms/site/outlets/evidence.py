"""What an outlet's readings have shown, since its car came."""

from dataclasses import dataclass
from math import inf
from typing import Literal

from csms.site.ledger.exposure import Currents
from csms.site.moments import Moment
from csms.site.outlets.draw import Draw

# What makes a meter doubtful: more current or more energy than the hardware can give, a current
# with no phase that may be the sum of three, or a car that skips a terminal.
MeterFault = Literal["impossible", "runaway", "summed", "rotated"]


@dataclass(slots=True)
class Lapse:
    """A time in which only a second period held the car down. Readings show whether it did."""

    limit_a: int
    since: Moment
    until: Moment = inf
    held_down: bool = False  # by one reading, which teaches nothing yet


@dataclass(slots=True)
class Evidence:
    draw: Draw | None = None  # the last reading
    at: Moment = 0
    stamp: float | None = None  # its time by the charger's clock
    sure_a: Currents = ()  # what it proves of each terminal
    lowest_a: float = inf  # of the limits that were sent since
    energy_mark: tuple[float, float] | None = None  # a time, and the session's Wh then
    over_by_energy: bool = False  # the last time that its register was held against the limits
    in_order: int = 0  # readings in a row, since one was above its limit
    exceeded_a: float = 0  # the limit that the last such reading was above
    offences: int = 0  # readings above a limit that the car had had time to follow
    phases: int = 0  # all that the car has been seen to use, as a bit mask
    lapse: Lapse | None = None
    meter_fault: MeterFault | None = None

    def forget_draw(self) -> None:
        self.draw, self.sure_a, self.energy_mark = None, (), None
