import pytest

from csms.upstream.outbox import Outbox
from tests.simulation import back_end
from tests.simulation.day import simulate
from tests.simulation.test_simulation import says


@pytest.mark.figures
def test_it_fails_if_a_backlog_does_not_outlive_a_crash(monkeypatch):
    monkeypatch.setattr(back_end, "SHARE_OF_DAYS", 1)
    monkeypatch.setattr(back_end, "FAULTS", ("down",))
    monkeypatch.setattr(Outbox, "restore", lambda *_: None)
    assert says(simulate(64, mild=True).service, "the back end lacks")
