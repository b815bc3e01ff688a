import pytest

from tests.proof import mutants
from tests.proof.kernel import ViolationError
from tests.proof.search import search
from tests.proof.worlds import SMALL

WORLDS = {world.name: world for world in SMALL}
TOO_LOW, OVERLOAD, ROOM_TWICE = "can draw", "overloads", "leaves its room"
MUTANTS = [
    (mutants.RaiseNeedsNoRoom, "two chargers", OVERLOAD),
    (mutants.RaiseNeedsNoRoom, "two outlets", OVERLOAD),
    (mutants.RaiseLeavesItsRoomFree, "two chargers", ROOM_TWICE),
    (mutants.RaiseIsNotStored, "lost calls", TOO_LOW),
    (mutants.RaiseCountsOnlyOnceAccepted, "lost calls", TOO_LOW),
    (mutants.CallsMayOverlap, "clearings", TOO_LOW),
    (mutants.DiskLacksTheCallThatIsOut, "lost calls", TOO_LOW),
    (mutants.DiskLacksTheClearingThatIsOut, "clearings", TOO_LOW),
    (mutants.SilenceIsRefusal, "lost calls", TOO_LOW),
    (mutants.SilenceIsAcceptance, "lost calls", TOO_LOW),
    (mutants.CarFollowsAtOnce, "phases", TOO_LOW),
    (mutants.NewDefaultReachesTheCarThatRuns, "phases", TOO_LOW),
    (mutants.OldDefaultStepsWithTheNew, "steps in defaults", TOO_LOW),
    (mutants.NoDefaultMeansNoCurrent, "lost calls", TOO_LOW),
    (mutants.LeftoversDoNotCount, "clearings", TOO_LOW),
    (mutants.ClearingCountsOnlyOnceAnswered, "clearings", TOO_LOW),
    (mutants.ClearingNeedsNoRoom, "two outlets", OVERLOAD),
    (mutants.ClearingSparesTheDefaults, "two outlets", TOO_LOW),
    (mutants.PhasesHoldOnAnyLimit, "phases", TOO_LOW),
    (mutants.PhasesHoldForTheNextCar, "phases", TOO_LOW),
    (mutants.DefaultCountsOnlyOnPhasesInUse, "phases", TOO_LOW),
    (mutants.NewTransactionInheritsTheLimit, "stale disk", TOO_LOW),
    (mutants.NewTransactionInheritsTheAnswer, "stale disk", TOO_LOW),
    (mutants.NewTransactionEmptiesTheSlot, "stale disk", TOO_LOW),
    (mutants.StepIsTakenAtOnce, "steps in TxProfiles", TOO_LOW),
    (mutants.DroppingAStepIsACut, "steps in defaults", TOO_LOW),
]


@pytest.mark.parametrize("name", WORLDS)
def test_no_state_that_can_be_reached_is_unsafe(name):
    assert search(WORLDS[name]) > 1000


@pytest.mark.parametrize(("mutant", "name", "complaint"), MUTANTS)
def test_the_search_finds_a_violation_once_a_rule_is_taken_out(mutant, name, complaint):
    with pytest.raises(ViolationError, match=complaint):
        search(WORLDS[name], mutant)
