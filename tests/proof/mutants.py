"""Ledgers that each lack one rule. The search has to find fault with every one."""

from dataclasses import replace
from types import SimpleNamespace

from csms.site.ledger.exposure import Slot
from csms.site.ledger.ledger import Fate, Ledger


class RaiseNeedsNoRoom(Ledger):
    def permit(self, numbers, is_tx, limit, room):
        endless = SimpleNamespace(has=lambda *_, **__: True, take=room().take)
        return super().permit(numbers, is_tx, limit, lambda: endless)


class RaiseLeavesItsRoomFree(Ledger):
    def permit(self, numbers, is_tx, limit, room):
        untouched = SimpleNamespace(has=room().has, take=lambda _: None)
        return super().permit(numbers, is_tx, limit, lambda: untouched)


class RaiseIsNotStored(Ledger):
    def permit(self, *arguments):
        permit = super().permit(*arguments)
        return permit and permit._replace(is_raise=False)


class RaiseCountsOnlyOnceAccepted(Ledger):
    def exposure_a(self, number):
        if self.is_unlimited(number):
            return super().exposure_a(number)
        return replace(self.outlets[number], calling=None).limited_a()


class CallsMayOverlap(Ledger):
    def permit(self, numbers, *arguments):
        for number in numbers:
            self.outlets[number].calling = None
        return super().permit(numbers, *arguments)


class DiskLacksTheCallThatIsOut(Ledger):
    def stored(self, number):
        outlet = self.outlets[number]
        return replace(super().stored(number), default=outlet.default, tx=outlet.tx)


class DiskLacksTheClearingThatIsOut(Ledger):
    def stored(self, number):
        return replace(super().stored(number), has_default=self.outlets[number].has_default)


class SilenceIsRefusal(Ledger):
    def record(self, permit, fate):
        super().record(permit, Fate.NOT_DONE if fate is Fate.UNKNOWN else fate)


class SilenceIsAcceptance(Ledger):
    def record(self, permit, fate):
        super().record(permit, Fate.DONE if fate is Fate.UNKNOWN else fate)


class CarFollowsAtOnce(Ledger):
    def record(self, permit, fate):
        super().record(permit, fate)
        for number in permit.outlets:
            self.note_followed(number)


class NewDefaultReachesTheCarThatRuns(Ledger):
    def record(self, permit, fate):
        super().record(permit, fate)
        for number in permit.outlets:
            self.note_off_old_default(number)


class OldDefaultStepsWithTheNew(Ledger):
    def begin_step(self, number, is_tx):
        outlet = self.outlets[number]
        if not is_tx and outlet.carried_a <= outlet.default.most_a:
            self.note_off_old_default(number)
        super().begin_step(number, is_tx)


class NoDefaultMeansNoCurrent(Ledger):
    def is_unlimited(self, number):
        return self.is_clearing or not self.swept


class LeftoversDoNotCount(Ledger):
    def is_unlimited(self, number):
        return self.is_clearing or not self.outlets[number].has_default


class ClearingCountsOnlyOnceAnswered(Ledger):
    def is_unlimited(self, number):
        return not (self.swept and self.outlets[number].has_default)


class ClearingNeedsNoRoom(Ledger):
    def permit_clearing(self, named, idle, room, sweeps):
        return super().permit_clearing(named, self.outlets, room, sweeps)


class ClearingSparesTheDefaults(Ledger):
    def lose_defaults(self):
        pass


class PhasesHoldOnAnyLimit(Ledger):
    def note_phases(self, number, phases, limit_a):
        super().note_phases(number, phases, limit_a and self.outlets[number].max_a)


class PhasesHoldForTheNextCar(Ledger):
    def forget_phases(self, number):
        pass


class DefaultCountsOnlyOnPhasesInUse(Ledger):
    def exposure_a(self, number):
        outlet, exposure_a = self.outlets[number], super().exposure_a(number)
        is_shown = max(exposure_a) <= outlet.phases_up_to_a
        return (exposure_a[0], 0, 0) if is_shown else exposure_a


class NewTransactionInheritsTheLimit(Ledger):
    def change_transaction(self, number):
        tx = self.outlets[number].tx
        super().change_transaction(number)
        self.outlets[number].tx = tx


class NewTransactionInheritsTheAnswer(Ledger):
    def change_transaction(self, number):
        super().change_transaction(number)
        self.outlets[number].is_call_stale = False


class NewTransactionEmptiesTheSlot(Ledger):
    def change_transaction(self, number):
        super().change_transaction(number)
        self.outlets[number].tx = Slot()


class StepIsTakenAtOnce(Ledger):
    def begin_step(self, number, is_tx):
        super().begin_step(number, is_tx)
        self.note_step_taken(number, is_tx)


class DroppingAStepIsACut(Ledger):
    def permit(self, numbers, is_tx, limit, room):
        outlet = self.outlets[numbers[0]]
        held = (outlet.tx if is_tx else outlet.default).held
        permit = super().permit(numbers, is_tx, limit, room)
        is_no_higher = permit and held and limit.amps <= held.amps
        return permit._replace(is_raise=False) if is_no_higher else permit
