import pytest

from csms.site.money import booking
from csms.site.money.peak import Peak
from tests.simulation import money, scenario
from tests.simulation.day import simulate
from tests.simulation.test_simulation import says

pytestmark = [pytest.mark.slow, pytest.mark.figures]


def everyone_waits(bids, needs, slots, sunny, now):
    return [car for car, need in needs.items() if need.by], now + 900


@pytest.mark.parametrize(
    ("owner", "name", "fault", "words"),
    [
        (booking, "book", everyone_waits, "a cheaper time"),
        (Peak, "allowed_kw", lambda *_: 1000, "the window from"),
        (Peak, "allowed_kw", lambda *_: 0, "far off"),
    ],
    ids=["price", "peak broken", "peak far off"],
)
def test_a_check_of_money_can_fail(monkeypatch, owner, name, fault, words):
    monkeypatch.setattr(scenario, "HABITS", [])
    monkeypatch.setattr(money, "PRICES" if owner is booking else "PEAKS", 1)
    monkeypatch.setattr(owner, name, fault)
    assert says(simulate(4, mild=True).service, words)
