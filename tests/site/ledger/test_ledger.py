import pytest

from csms.site.ledger.exposure import Limit
from csms.site.ledger.ledger import Fate, Ledger
from csms.site.ledger.room import Room

TERMINALS = ([(0, 1.0)], [(1, 1.0)], [(2, 1.0)])
MAXIMUM, NOTHING = (32, 32, 32), (0, 0, 0)


def room(*free_a, doubt_a=0):
    """The same on each line, unless all three are given."""
    one = Room(list(free_a * 3)[:3], [doubt_a] * 3)
    return lambda: one


def send(ledger, limit, fate=Fate.DONE, *, is_tx=True, outlet=1):
    ledger.record(ledger.permit((outlet,), is_tx, limit, room(100)), fate)


@pytest.fixture
def new():
    ledger = Ledger(counts=True, swept=True)
    for number in (1, 2):
        ledger.wire(number, TERMINALS, 32, None)
    return ledger


@pytest.fixture
def ledger(new):
    """Both outlets have a default of 0 A, and the car on the first has 16 A."""
    for number in (1, 2):
        send(new, Limit(0), is_tx=False, outlet=number)
        new.note_off_old_default(number)
    send(new, Limit(16))
    return new


def test_an_outlet_with_no_default_counts_at_its_maximum(new):
    assert new.exposure_a(1) == MAXIMUM


def test_so_does_one_that_another_back_end_may_outrank(ledger):
    ledger.fear_leftovers()
    assert ledger.exposure_a(2) == MAXIMUM


def test_a_raise_needs_room_for_what_it_adds_and_counts_at_once(ledger):
    assert ledger.permit((1,), True, Limit(20), room(3)) is None
    assert ledger.permit((1,), True, Limit(20), room(4)).is_raise
    assert ledger.exposure_a(1) == (20, 20, 20)


def test_two_raises_cannot_have_the_same_room(ledger):
    shared = room(6)
    assert ledger.permit((2,), True, Limit(6), shared)
    assert ledger.permit((1,), True, Limit(17), shared) is None


def test_a_shared_default_needs_room_for_each_outlet(ledger):
    assert ledger.permit((1, 2), False, Limit(20), room(23)) is None
    assert ledger.permit((1, 2), False, Limit(20), room(24))


def test_a_cut_needs_neither_room_nor_the_disk(ledger):
    assert not ledger.permit((1,), True, Limit(6), room(-10)).is_raise


def test_a_cut_frees_room_once_it_is_accepted_and_followed(ledger):
    send(ledger, Limit(6))
    assert ledger.exposure_a(1) == (16, 16, 16)
    ledger.note_followed(1)
    assert ledger.exposure_a(1) == (6, 6, 6)


def test_a_cut_is_not_taken_back_while_the_row_is_over_its_limit(ledger):
    send(ledger, Limit(6))
    assert ledger.permit((1,), True, Limit(16), room(-1)) is None


@pytest.mark.parametrize(("fate", "exposure_a"), [(Fate.UNKNOWN, 20), (Fate.NOT_DONE, 16)])
def test_a_raise_that_fails_is_given_back_only_if_it_surely_did(ledger, fate, exposure_a):
    send(ledger, Limit(20), fate)
    assert ledger.exposure_a(1) == (exposure_a,) * 3


def test_the_disk_counts_a_call_that_is_out(ledger):
    ledger.permit((1,), True, Limit(20), room(100))
    assert ledger.stored(1).limited_a() == (20, 20, 20)


def test_an_old_default_counts_until_no_car_runs_on_it(ledger):
    send(ledger, Limit(10), is_tx=False, outlet=2)
    send(ledger, Limit(0), is_tx=False, outlet=2)
    assert ledger.exposure_a(2) == (10, 10, 10)
    ledger.note_off_old_default(2)
    assert ledger.exposure_a(2) == NOTHING


def test_a_clearing_needs_room_for_the_maximum_only_where_a_car_runs(ledger):
    assert ledger.permit_clearing((), {2}, room(15), sweeps=False) is None
    assert ledger.permit_clearing((), {2}, room(16), sweeps=False)


def test_after_a_clearing_every_outlet_needs_a_new_default(ledger):
    ledger.record(ledger.permit_clearing((1,), {1, 2}, room(0), sweeps=False), Fate.DONE)
    assert ledger.exposure_a(1) == ledger.exposure_a(2) == MAXIMUM


def test_a_phase_is_unused_only_up_to_the_limit_at_which_it_was_seen_so(ledger):
    ledger.note_phases(1, 0b001, 16)
    assert ledger.exposure_a(1) == (16, 0, 0)
    assert ledger.permit((1,), True, Limit(17), room(1, 16, 16)) is None
    assert ledger.permit((1,), True, Limit(17), room(1, 17, 17))


def test_a_stop_frees_the_outlet(ledger):
    ledger.note_stop(1)
    assert ledger.exposure_a(1) == NOTHING


def test_a_new_transaction_frees_nothing_and_inherits_nothing(ledger):
    ledger.change_transaction(1)
    assert ledger.exposure_a(1) == (16, 16, 16)
    assert ledger.permit((1,), True, Limit(16), room(0)).is_raise


def test_putting_off_a_step_is_a_raise(ledger):
    send(ledger, Limit(16, step_at=100, step_a=6))
    assert ledger.permit((1,), True, Limit(16, step_at=200, step_a=6), room(0)).is_raise


def test_room_that_a_building_may_be_using_renews_a_limit_but_raises_none(ledger):
    send(ledger, Limit(16, step_at=100, step_a=6))
    assert ledger.permit((1,), True, Limit(17), room(5, doubt_a=5)) is None
    assert ledger.permit((1,), True, Limit(16), room(0, doubt_a=5))


def test_a_measured_excess_counts_until_readings_are_in_order(ledger):
    ledger.note_excess(1, (20, 0, 0))
    assert ledger.exposure_a(1) == (20, 16, 16)
    ledger.note_excess(1, ())
    assert ledger.exposure_a(1) == (16, 16, 16)


def test_a_released_charger_counts_for_nothing_and_gets_no_raise(ledger):
    ledger.release()
    assert ledger.exposure_a(1) == NOTHING
    assert ledger.permit((1,), True, Limit(20), room(100)) is None


def test_after_a_backup_a_new_default_frees_nothing(ledger):
    ledger.fear_anything(1)
    send(ledger, Limit(0), is_tx=False)
    ledger.note_off_old_default(1)
    assert ledger.exposure_a(1) == MAXIMUM
