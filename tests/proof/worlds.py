"""The bounds of the search. Within each world, a run may be of any length.

All faults on both profiles of two outlets would be far too many states. So each world takes some.
"""

from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property

from csms.site.ledger.exposure import Limit
from csms.site.ledger.ledger import Permit

CURRENTS_A = (0, 6, 16)


class Fault(Enum):
    """Besides these, any call may be turned down, and any news may take for ever."""

    LOSS = auto()  # a call is lost or late, or its answer is lost
    LOST_DEFAULT = auto()  # the ledger takes a refused default as a sign that none is held
    CLEARING = auto()  # which may remove any profiles
    LEFTOVER = auto()  # of another back end, until a clearing sweeps it away
    CRASH = auto()  # the disk has all but the cuts that are out
    STALE_DISK = auto()  # at a crash, it may have nothing since the last raise
    NEW_ID = auto()  # a transaction seems to change, while its TxProfile stays in force
    STEP = auto()  # the highest current may have the lowest as its second period


LOSS, LOST_DEFAULT, CLEARING, LEFTOVER, CRASH, STALE_DISK, NEW_ID, STEP = Fault


@dataclass(frozen=True)
class World:
    name: str
    faults: tuple[Fault, ...]
    defaults_a: tuple[int, ...] = CURRENTS_A
    txs_a: tuple[int, ...] = CURRENTS_A
    cars: tuple[tuple[int, ...], ...] = ((0,),)  # by outlet: up to what current they use one phase
    chargers: int = 1  # if there is one, it stands beside any load of others
    calls: int = 1  # that one charger may have out at a time

    @cached_property
    def wishes(self) -> tuple[Permit, ...]:
        """Every call that the driver may ask for."""
        each = [(number,) for number in range(len(self.cars))]
        shared = [(0, 1)] if len(each) > 1 else []
        with_cars = [numbers for numbers, cars in zip(each, self.cars, strict=True) if cars]
        wishes = [
            Permit(numbers, is_tx, limit, False)
            for is_tx, targets in ((False, each + shared), (True, with_cars))
            for numbers in targets
            for limit in self._limits(self.txs_a if is_tx else self.defaults_a)
        ]
        if CLEARING in self.faults:
            wishes += [Permit(named, True, None, True) for named in [(), *with_cars]]
        if LEFTOVER in self.faults:
            wishes.append(Permit((), True, None, True, sweeps=True))
        return tuple(wishes)

    def _limits(self, currents_a: tuple[int, ...]) -> list[Limit]:
        can_step = STEP in self.faults and len(currents_a) > 1
        stepped = [Limit(max(currents_a), 1, min(currents_a))] if can_step else []
        return [*map(Limit, currents_a), *stepped]


USUAL = (LOSS, LOST_DEFAULT, CLEARING, LEFTOVER, CRASH)
TWO_CARS, ONE_CAR = ((0,), (0,)), ((0,), ())

SMALL = [
    World("lost calls", (LOSS, LOST_DEFAULT, CRASH), (0,), (0, 16)),
    World("clearings", (CLEARING, LEFTOVER, CRASH), (6,), (16,), calls=2),
    World("phases", (), (0, 6), (6, 16), cars=((0, 6),)),
    World("stale disk", (CRASH, STALE_DISK, NEW_ID), (0,), (16,)),
    World("steps in defaults", (STEP, CRASH), (0, 16), ()),
    World("steps in TxProfiles", (STEP,), (0,), (0, 16)),
    World("two outlets", (CLEARING,), CURRENTS_A, (), cars=ONE_CAR),
    World("two chargers", (), (0,), (6, 16), chargers=2),
]

LARGE = [
    World("TxProfiles, all usual faults", USUAL, (0,), cars=((0, 6),)),
    World("defaults, all usual faults", USUAL, txs_a=(), calls=2),
    World("both profiles, lost calls", (LOSS,)),
    World("both profiles, clearings", (CLEARING,)),
    World("both profiles, every car", (), cars=(CURRENTS_A,)),
    World("TxProfiles, stale disk", (LOSS, CRASH, STALE_DISK, NEW_ID), (0,), (6, 16)),
    World("defaults, stale disk", (CLEARING, CRASH, STALE_DISK), txs_a=()),
    World("TxProfiles, steps", (STEP, LOSS), (0,), (0, 16)),
    World("defaults, steps", (STEP, LOSS, CRASH), (0, 16), ()),
    World("two outlets, TxProfiles", (CLEARING,), (0,), (16,), cars=TWO_CARS, calls=2),
    World("two outlets, three currents", (), txs_a=(), cars=TWO_CARS),
    World("two outlets, lost calls", (LOSS, CLEARING, CRASH), (6, 16), (), cars=ONE_CAR),
    World("two chargers, TxProfiles", (), (0,), chargers=2),
    World("two chargers, defaults", (LOSS, CLEARING), (6, 16), (), chargers=2),
]
