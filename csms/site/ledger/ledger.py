"""The only source of a permit to change what a charger allows.

1. An exposure rises on any doubt, and falls only on the evidence listed at the end of `Ledger`.
2. A call that may allow more than its slot last accepted is a raise. It needs room, counts from
   the moment of its permit, and is stored before it is sent. A cut needs neither room nor store.
3. A clearing may remove more than it names, so it raises every outlet of its charger to the
   hardware maximum. It needs room for that wherever a car runs.
4. A phase counts as unused only up to the limit at which it was seen unused.

The ledger has no clock. Its caller says when a car has had time to follow, or a step is due.
"""

from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from enum import Enum, auto
from typing import NamedTuple

from csms.site.layout.wiring import ALL_TERMINALS
from csms.site.ledger.exposure import Currents, Exposure, Limit, Slot
from csms.site.ledger.room import Room
from scheduler.limits import Column


class Fate(Enum):
    DONE = auto()
    NOT_DONE = auto()
    UNKNOWN = auto()


class Permit(NamedTuple):
    """For one call. A clearing has no `limit`, and names the TxProfiles of its `outlets`."""

    outlets: tuple[int, ...]
    is_tx: bool
    limit: Limit | None
    is_raise: bool  # the ledger must be on disk before the call is sent
    sweeps: bool = False  # it removes the last of what another back end may have left


class Ledger:
    """The outlets of one charger, by number."""

    __slots__ = ("counts", "is_clearing", "outlets", "swept")

    def __init__(self, *, counts: bool, swept: bool) -> None:
        self.counts = counts  # unless it has never connected, or an operator has released it
        self.swept = swept  # no other back end's profile can outrank ours
        self.is_clearing = False
        self.outlets: dict[int, Exposure] = {}

    def is_unlimited(self, number: int) -> bool:
        return self.is_clearing or not (self.swept and self.outlets[number].has_default)

    def granted_a(self, number: int) -> Currents:
        """The most that each terminal could carry if the charger obeys."""
        outlet = self.outlets[number]
        if not self.counts:
            return (0,) * len(outlet.terminals)
        if self.is_unlimited(number):
            return (outlet.max_a,) * len(outlet.terminals)
        return outlet.limited_a()

    def exposure_a(self, number: int) -> Currents:
        granted_a, excess_a = self.granted_a(number), self.outlets[number].excess_a
        return tuple(map(max, granted_a, excess_a)) if excess_a and self.counts else granted_a

    def stored(self, number: int) -> Exposure:
        """What a successor must assume, since it will hear no answer to a call that is out."""
        outlet = self.outlets[number]
        copy = replace(outlet, default=replace(outlet.default), tx=replace(outlet.tx), calling=None)
        if outlet.calling:
            (copy.tx if outlet.calling[0] else copy.default).may_hold(outlet.calling[1])
        copy.is_call_stale = False
        copy.has_default &= not self.is_clearing
        return copy

    # Permits

    def permit(
        self, numbers: tuple[int, ...], is_tx: bool, limit: Limit, room: Callable[[], Room]
    ) -> Permit | None:
        """For one profile, which may be the default of several outlets."""
        outlets = [self.outlets[number] for number in numbers]
        if any(each.calling for each in outlets):
            return None
        if is_raise := not all(_is_cut(each, is_tx, limit) for each in outlets):
            if self.is_clearing or not self.counts:
                return None
            needed = self._needed((n, self._after_a(n, is_tx, limit.amps)) for n in numbers)
            held = (outlets[0].tx if is_tx else outlets[0].default).held
            if not room().has(needed, renews=held is not None and held.amps == limit.amps):
                return None
            room().take(needed)
        for outlet in outlets:
            outlet.calling = (is_tx, limit.amps)
        return Permit(numbers, is_tx, limit, is_raise)

    def permit_clearing(
        self, named: tuple[int, ...], idle: Collection[int], room: Callable[[], Room], sweeps: bool
    ) -> Permit | None:
        """`idle` are the outlets on which no car runs that a limit of ours holds back."""
        if self.is_clearing or any(each.calling for each in self.outlets.values()):
            return None
        most_a = {n: (each.max_a,) * len(each.terminals) for n, each in self.outlets.items()}
        running = [each for each in most_a.items() if each[0] not in idle]
        if running and not (self.counts and room().has(self._needed(running))):
            return None
        if any((needed := self._needed(most_a.items())).values()):
            room().take(needed)
        self.is_clearing = True
        return Permit(named, True, None, True, sweeps)

    def record(self, permit: Permit, fate: Fate) -> None:
        """Every permit comes back here, whether or not its call was sent."""
        if permit.limit is None:
            self._record_clearing(permit, fate)
            return
        for number in filter(self.outlets.__contains__, permit.outlets):
            outlet = self.outlets[number]
            is_stale, outlet.calling, outlet.is_call_stale = outlet.is_call_stale, None, False
            if fate is Fate.UNKNOWN or (fate is Fate.DONE and is_stale):
                (outlet.tx if permit.is_tx else outlet.default).may_hold(permit.limit.amps)
            elif fate is Fate.DONE:
                self._accept(number, permit.is_tx, permit.limit)

    def _accept(self, number: int, is_tx: bool, limit: Limit) -> None:
        outlet, is_unlimited = self.outlets[number], self.is_unlimited(number)
        if is_tx:
            before_a = outlet.max_a if is_unlimited else max(outlet.limited_a())
            outlet.tx = Slot(limit)
            if before_a > limit.amps:
                outlet.fading_a = before_a
        else:
            before_a = outlet.max_a if is_unlimited else outlet.default.most_a
            before_a = max(before_a, outlet.carried_a)
            outlet.default, outlet.has_default = Slot(limit), True
            outlet.carried_a = before_a if before_a > limit.least_a else 0

    def _record_clearing(self, permit: Permit, fate: Fate) -> None:
        self.is_clearing = False
        if fate is not Fate.NOT_DONE:
            self.lose_defaults()
        if fate is Fate.DONE:
            self.swept |= permit.sweeps
            for number in filter(self.outlets.__contains__, permit.outlets):
                self.outlets[number].tx = Slot()

    def _after_a(self, number: int, is_tx: bool, limit_a: int) -> Currents:
        """That limit on the terminals that it would reach, and nothing on the others."""
        outlet = self.outlets[number]
        phases = outlet.phases if is_tx and limit_a <= outlet.phases_up_to_a else ALL_TERMINALS
        return tuple(limit_a * (phases >> bit & 1) for bit in range(len(outlet.terminals)))

    def _needed(self, raised: Iterable[tuple[int, Currents]]) -> dict[int, float]:
        needed: dict[int, float] = {}
        for number, after_a in raised:
            terminals = self.outlets[number].terminals
            for column, new_a, old_a in zip(
                terminals, after_a, self.exposure_a(number), strict=True
            ):
                for row, weight in column if new_a else ():
                    needed[row] = needed.get(row, 0) + weight * max(new_a - old_a, 0)
        return needed

    # Doubt, which lowers no exposure

    def wire(
        self, number: int, terminals: tuple[Column, ...], max_a: float, stored: Exposure | None
    ) -> Exposure:
        """An outlet that is new to the ledger, or one that the site file now wires another way."""
        outlet = self.outlets.setdefault(number, stored or Exposure())
        if outlet.excess_a and len(outlet.excess_a) != len(terminals):
            outlet.excess_a = (max(outlet.excess_a),) * len(terminals)
        outlet.terminals, outlet.max_a = terminals, max_a
        return outlet

    def count(self) -> None:
        self.counts = True

    def fear_leftovers(self) -> None:
        self.swept = False

    def lose_defaults(self) -> None:
        for number in self.outlets:
            self.lose_default(number)

    def lose_default(self, number: int) -> None:
        self.outlets[number].has_default = False

    def fear_anything(self, number: int) -> None:
        """The ledger comes from a backup, and the charger may have been sent any limit since."""
        outlet = self.outlets[number]
        outlet.has_default = False
        outlet.tx.may_hold(int(outlet.max_a))
        self.forget_phases(number)

    def change_transaction(self, number: int) -> None:
        """What the slot holds was for another transaction, which may still be going on."""
        outlet = self.outlets[number]
        outlet.tx = Slot(None, None if outlet.tx.is_empty else outlet.tx.most_a)
        outlet.is_call_stale = outlet.calling is not None and outlet.calling[0]
        self.forget_phases(number)

    def forget_phases(self, number: int) -> None:
        self.note_phases(number, ALL_TERMINALS, 0)

    def begin_step(self, number: int, is_tx: bool) -> None:
        """Its second period is due, so that sending the first again is a raise."""
        slot = self.outlets[number].tx if is_tx else self.outlets[number].default
        if slot.held:
            slot.held, slot.lapsed_a = Limit(slot.held.step_a), max(slot.held.amps, slot.lapsed_a)

    def move_steps(self, by_s: float) -> None:
        """The times of steps are given by a clock that has been set."""
        for slot in (slot for each in self.outlets.values() for slot in (each.default, each.tx)):
            slot.held = slot.held and slot.held._replace(step_at=slot.held.step_at + by_s)

    # Evidence. Besides an accepted call, nothing else lowers an exposure

    def note_followed(self, number: int) -> None:
        """The car has had time to follow the last cut that its TxProfile accepted."""
        self.outlets[number].fading_a = 0

    def note_off_old_default(self, number: int) -> None:
        """Since the default was cut, the outlet has shown that no car runs on the old one."""
        self.outlets[number].carried_a = 0

    def note_stop(self, number: int) -> None:
        """The charger says that the slot's transaction is over, and a TxProfile ends with it."""
        self.outlets[number].tx = Slot()
        self.forget_phases(number)

    def note_step_taken(self, number: int, is_tx: bool) -> None:
        """A charger that is known to follow second periods has had time to."""
        (self.outlets[number].tx if is_tx else self.outlets[number].default).lapsed_a = 0

    def note_no_leftovers(self) -> None:
        """The site file says that this charger is not to be swept."""
        self.swept = True

    def note_phases(self, number: int, phases: int, limit_a: int) -> None:
        """On that limit of its TxProfile, the car uses no other phases."""
        outlet = self.outlets[number]
        outlet.phases, outlet.phases_up_to_a = phases, limit_a

    def note_excess(self, number: int, measured_a: Currents) -> None:
        """What readings show above the grant, or nothing once they are in order."""
        self.outlets[number].excess_a = measured_a

    def release(self) -> None:
        """An operator says that the charger draws nothing."""
        self.counts = False

    def remove(self, number: int) -> None:
        """The charger has no such outlet."""
        del self.outlets[number]


def _is_cut(outlet: Exposure, is_tx: bool, limit: Limit) -> bool:
    """An outlet that never had a default counts at its maximum, on disk too."""
    held = (outlet.tx if is_tx else outlet.default).held
    if held is None:
        return limit.amps == 0 or not is_tx
    return limit.within(held) == limit
