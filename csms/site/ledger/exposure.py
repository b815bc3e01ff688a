"""The most that one outlet could draw without hearing from us again."""

from dataclasses import dataclass, field
from math import inf
from typing import NamedTuple

from csms.site.layout.wiring import ALL_TERMINALS
from scheduler.limits import Column

Currents = tuple[float, ...]  # amps on each terminal of an outlet


class Limit(NamedTuple):
    """What a charging profile allows: `amps`, and `step_a` from `step_at` on."""

    amps: int
    step_at: float = inf
    step_a: int = 0

    @property
    def least_a(self) -> int:
        return min(self.amps, self.step_a) if self.step_at < inf else self.amps

    def within(self, other: "Limit") -> "Limit":
        """The nearest limit that never allows more than the other does."""
        amps = min(self.amps, other.amps)
        steps = [each for each in (self, other) if each.step_at < inf and each.step_a < amps]
        if not steps:
            return Limit(amps)
        return Limit(amps, min(each.step_at for each in steps), min(each.step_a for each in steps))


@dataclass(slots=True)
class Slot:
    """The place of one charging profile in a charger."""

    held: Limit | None = None  # the last that the charger accepted
    doubt_a: int | None = None  # the highest that it may hold instead
    lapsed_a: int = 0  # what it allowed before a step that the charger may not have taken

    @property
    def most_a(self) -> int:
        held_a = self.held.amps if self.held else 0
        if self.doubt_a or self.lapsed_a:
            return max(held_a, self.doubt_a or 0, self.lapsed_a)
        return held_a

    @property
    def is_empty(self) -> bool:
        return self.held is None and self.doubt_a is None

    def may_hold(self, limit_a: int) -> None:
        self.doubt_a = max(limit_a, self.doubt_a or 0)


@dataclass(slots=True)
class Exposure:
    """One outlet's part of the ledger. Only `Ledger` changes it."""

    terminals: tuple[Column, ...] = ()  # what one amp on each terminal takes of each row
    max_a: float = 0  # of its hardware
    default: Slot = field(default_factory=Slot)  # the TxDefaultProfile, for whichever car comes
    tx: Slot = field(default_factory=Slot)  # the TxProfile
    has_default: bool = False  # the charger surely holds a default of ours
    calling: tuple[bool, int] | None = None  # a call that is out: whether it is `tx`, and its amps
    is_call_stale: bool = False  # it is for an earlier transaction than the slot is
    fading_a: float = 0  # before a cut that the car may still be following
    carried_a: float = 0  # an earlier default, on which a car may still be running
    excess_a: Currents = ()  # measured above all that
    phases: int = ALL_TERMINALS  # those that the car uses, as a bit mask,
    phases_up_to_a: int = 0  # on any limit up to this

    def limited_a(self) -> Currents:
        """The most on each terminal, if only our profiles are in the charger and it obeys them."""
        any_car_a = max(self.default.most_a, self.carried_a)
        this_car_a = max(self.tx.most_a, self.fading_a, any_car_a)
        if self.calling:
            is_tx, calling_a = self.calling
            this_car_a = max(this_car_a, calling_a)
            any_car_a = any_car_a if is_tx else max(any_car_a, calling_a)
        if this_car_a > self.phases_up_to_a:
            return (this_car_a,) * len(self.terminals)
        bits = range(len(self.terminals))
        return tuple([this_car_a if self.phases >> bit & 1 else any_car_a for bit in bits])
