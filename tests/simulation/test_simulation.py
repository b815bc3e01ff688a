import pytest

from csms.protocol.link import Link
from csms.site.ledger.ledger import Ledger
from csms.site.ledger.limit_history import LimitHistory
from csms.site.ledger.room import Room
from csms.site.status import outlets
from csms.site.steering.delivery import Delivery
from csms.site.steering.restarts import Restart
from tests.simulation import scenario
from tests.simulation.day import simulate
from tests.simulation.server import Server
from tests.simulation.soak import attempt
from tests.simulation.watch import Watch

pytestmark = pytest.mark.slow


def says(failures, words):
    return any(words in each for each in failures)


@pytest.mark.figures
def test_a_seed_replays():
    assert simulate(2) == simulate(2)


@pytest.mark.parametrize(
    ("habit", "taken_out", "words"),
    [
        ({"buffered_readings_s": 100}, [(LimitHistory, "highest_a", 0)], "false alert"),
        (
            {"zero_ends_session": True},
            [(Restart, "await_turn", None), (outlets, "_why_cut_short", None)],
            "waits in silence",
        ),
        (
            {},
            [
                (Ledger, "note_stop", None),
                (Delivery, "_take_back", None),
                (outlets, "_refusals", ()),
            ],
            "for no car",
        ),
    ],
    ids=["false alert", "waiting", "share"],
)
def test_a_check_fails_without_its_fix(monkeypatch, habit, taken_out, words):
    monkeypatch.setattr(scenario, "HABITS", [(1, habit)])
    for owner, name, result in taken_out:
        monkeypatch.setattr(owner, name, lambda *_, result=result: result)
    assert says(simulate(2, mild=True).service, words)


@pytest.mark.figures
def test_it_fails_if_a_car_is_never_charged(monkeypatch):
    monkeypatch.setattr(scenario, "HABITS", [])
    monkeypatch.setattr(Room, "has", lambda *_, **__: False)
    monkeypatch.setattr(Server, "alerts", lambda *_: [])
    monkeypatch.setattr(Watch, "check_waiting", lambda *_: None)
    assert says(simulate(2, mild=True).service, "was not charged")


@pytest.mark.figures
def test_it_fails_if_raises_do_not_wait_for_cuts(monkeypatch):
    monkeypatch.setattr(Room, "has", lambda *_, **__: True)
    monkeypatch.setattr(scenario, "HABITS", [])
    assert says(simulate(2, mild=False).safety, "overload")


def test_a_failed_day_shows_what_the_server_logged(monkeypatch, capsys):
    monkeypatch.setattr(Link, "command", lambda *_: 1 / 0)
    assert attempt(2)["unsafe"] == 1
    verdict, *logged = capsys.readouterr().out.splitlines()
    assert verdict.startswith("seed 2 failed SAFETY: ")
    assert "    ZeroDivisionError: division by zero" in logged
