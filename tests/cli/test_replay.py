import json

import pytest

from tests.support import csms

LOG = """arrival,departure,delivered_energy (kWh),requested_energy (kWh),estimated_departure,claimed
2026-03-02 08:00:00+01:00,2026-03-02 12:00:00+01:00,8,8,2026-03-02 12:00:00+01:00,False
2026-03-02 08:10:00+01:00,2026-03-02 09:10:00+01:00,6,6,2026-03-02 17:00:00+01:00,True
2026-03-03 08:00:00+01:00,2026-03-03 08:30:00+01:00,50,50,2026-03-03 08:30:00+01:00,False
"""


def replay(log, day, limit_kw, *more):
    result = csms("replay", log, "--day", day, "--limit-kw", limit_kw, "--json", *more)
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


@pytest.mark.figures
def test_a_real_day_on_little_more_than_its_optimum(shared):
    log = shared / "data/caltech-2019-summer.csv"
    result = replay(log, "2019-05-01", 35, "--voltage", 208, "--max-a", 32)
    assert (result["sessions"], result["overload_s"]) == (38, 0)
    assert result["energy_delivered_kwh"] >= 0.995 * result["energy_needed_kwh"]
    assert result["pauses"] <= 38
    assert result["profiles_sent"] <= 25 * 38


@pytest.mark.figures
def test_a_replay_repeats_exactly_and_typed_inputs_change_it(tmp_path):
    (log := tmp_path / "log.csv").write_text(LOG)
    true = replay(log, "2026-03-02", 7.4)
    assert true["energy_delivered_kwh"] == true["energy_needed_kwh"] == 14
    assert replay(log, "2026-03-02", 7.4) == true
    assert replay(log, "2026-03-02", 7.4, "--inputs", "stated")["energy_delivered_kwh"] < 12


def test_a_car_needs_at_most_what_its_stay_allows(tmp_path):
    (log := tmp_path / "log.csv").write_text(LOG)
    assert replay(log, "2026-03-03", 50)["energy_needed_kwh"] == 3.68


def test_a_day_that_the_log_lacks_is_explained(tmp_path):
    (log := tmp_path / "log.csv").write_text(LOG)
    result = csms("replay", log, "--day", "2020-01-01", "--limit-kw", 9)
    assert (result.returncode, "from 2026-03-02 to 2026-03-03" in result.stderr) == (1, True)
