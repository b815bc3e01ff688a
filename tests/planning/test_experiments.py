import csv
import json
import re
from datetime import date
from random import Random

import pytest

from csms.planning import playing, sizing
from csms.planning.ladder import Point
from csms.planning.logs import Stay
from csms.planning.playing import Outlet
from tests.cli.test_replay import LOG, replay
from tests.support import csms

OUTLET = Outlet.of(7.36)


def stay(arrival_h, departure_h, kwh):
    return Stay(1e9 + arrival_h * 3600, 1e9 + departure_h * 3600, kwh, date(2001, 9, 9))


@pytest.mark.figures
def test_compare_matches_the_reference_on_the_four_acn_logs(shared):
    logs = [*shared.glob("data/*-summer.csv"), *shared.glob("data/*-autumn.csv")]
    result = json.loads(csms("compare", *logs, "--max-kw", 6.656, "--json").stdout)
    with (shared / "data/reference-days.csv").open() as file:
        reference = list(csv.DictReader(file))
    ours = {(day["file"], day["day"]): day["min_power_kw"] for day in result["by_day"]}
    theirs = {(day["file"], day["day"]): float(day["min_power_kw"]) for day in reference}
    assert ours == pytest.approx(theirs, rel=1e-3)
    for name, outcome in result["algorithms"].items():
        column = "epsilon_es" if name == "equal_sharing" else f"epsilon_{name}"
        extras = [float(day[column]) for day in reference]
        assert outcome["success_rate"] == pytest.approx(extras.count(0) / len(extras), abs=0.02)
        assert outcome["power_augmentation"] == pytest.approx(max(extras), rel=0.05, abs=0.005)


def test_sizing_a_case_that_can_be_worked_out_by_hand():
    stays = [stay(0, 1, 7.36), stay(0, 10, 7.36), stay(0, 10, 7.36)]
    supply = sizing.size(stays, OUTLET, 3, lambda _: None).supply_kw
    assert (supply["no_control"], supply["perfect_foresight"]) == (22.1, 7.3)  # for 7.26 kWh
    assert supply["equal_sharing"] == pytest.approx(3 * 7.26, rel=0.015)
    assert 7.36 <= supply["leeway"] <= 10.3  # 10.12 with 6 A for each other car, found to 1 %


@pytest.mark.figures
def test_playing_only_the_short_stretches_again_changes_no_figure():
    random = Random(1)
    arrivals = sorted(24 * day + random.gauss(18, 2) for day in range(12) for _ in range(5))
    stays = [stay(at, at + random.uniform(2, 30), random.uniform(3, 30)) for at in arrivals]
    sized = sizing.size(stays, OUTLET, 3, lambda _: None)
    for name, play in {
        "equal_sharing": playing.by_equal_sharing,
        "leeway": playing.by_leeway,
    }.items():
        for point in sized.curves[name]:
            whole = Point.of(point.supply_kw, play(OUTLET, stays, point.supply_kw))
            assert vars(whole) == pytest.approx(vars(point), abs=1e-3)


@pytest.mark.parametrize(
    ("command", "figures"), [(["size"], 4), (["compare", "--algorithms", "sllf,olp"], 7)]
)
def test_a_report_is_one_page_that_loads_nothing(tmp_path, command, figures):
    (log := tmp_path / "<log>.csv").write_text(LOG)
    result = csms(*command, log, "--report", tmp_path / "report.html", "--json")
    page = (tmp_path / "report.html").read_text()
    assert (json.loads(result.stdout)["sessions"], page.count("<svg")) == (3, figures)
    assert not re.search("src=|href=|<log>", page)
    assert csms(*command, log, "--report", log).returncode == 2


@pytest.mark.parametrize(
    ("policy", "serves_all"),
    [("llf", True), ("edf", True), ("equal_sharing", False), ("rep", False)],
)
def test_a_replay_can_run_a_rival_under_the_same_ledger(tmp_path, policy, serves_all):
    (log := tmp_path / "log.csv").write_text(LOG)
    result = replay(log, "2026-03-02", 7.4, "--policy", policy)
    assert (result["sessions_served"] == 2, result["overload_s"]) == (serves_all, 0)
