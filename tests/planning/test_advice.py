import json
from collections import Counter
from datetime import UTC, datetime, timedelta
from random import Random

import pytest

from csms.planning import advice, trial
from csms.planning.ladder import Point
from csms.planning.logs import Hints, read_log
from csms.planning.playing import Outlet
from tests.support import csms


@pytest.fixture
def log(tmp_path):
    """Two weeks of four cars a day, whose drivers say nothing."""
    random, lines = Random(2), ["arrival,departure,kwh"]
    for day in range(14):
        for _ in range(4):
            at = datetime(2026, 3, 2, 8, tzinfo=UTC) + timedelta(day, minutes=random.randrange(180))
            lines.append(
                f"{at},{at + timedelta(hours=random.randint(2, 6))},{random.randint(3, 12)}"
            )
    (path := tmp_path / "log.csv").write_text("\n".join(lines))
    return path


def test_the_recommended_supply_gives_drivers_as_they_are_the_stated_service(log, tmp_path):
    report = tmp_path / "size.html"
    result = csms("size", log, "--max-kw", 7.36, "--service", 90, "--report", report, "--json")
    advised = json.loads(result.stdout)["recommendation"]
    supply_kw, stays = advised["supply_kw"], read_log(log, Hints()).stays

    def served(kw):
        tried = trial.run([trial.Spell(stays, kw)], Outlet.of(7.36), "none")
        return Point.of(kw, tried.leeway).fully_served

    assert served(0.85 * supply_kw) < 0.9 <= served(supply_kw) == advised["outcome"]["fully_served"]
    assert advised["truthful_kw"] < supply_kw < advised["growth"]["supply_kw"] <= 2.2 * supply_kw
    page = report.read_text()
    assert page.index(f"Allow {supply_kw:g} kW") < page.index("<table")


def test_amps_are_rounded_up_for_each_way_of_wiring():
    assert advice.Amps.of(22, 230) == advice.Amps(230, 32, 56, 96)


def test_growth_adds_cars_on_the_same_weekdays(log):
    stays = read_log(log, Hints()).stays
    more = advice.grown(stays, 2.5)
    assert Counter(stay.day.weekday() for stay in more) == dict.fromkeys(range(7), 20)
