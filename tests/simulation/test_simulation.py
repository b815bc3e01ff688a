import pytest

from csms.site.grants.ledger import Ledger
from tests.simulation.day import simulate

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("seed", range(4))
def test_a_day_of_faults(seed):
    assert simulate(seed).sessions > 0


def test_a_seed_replays():
    assert simulate(4) == simulate(4)


def test_it_fails_if_raises_do_not_wait_for_cuts(monkeypatch):
    monkeypatch.setattr(Ledger, "admit", lambda *_: True)
    with pytest.RaisesGroup(pytest.RaisesExc(AssertionError, match="overload")):
        simulate(0)
