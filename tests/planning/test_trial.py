import json
from datetime import UTC, date, datetime, timedelta

import pytest

from csms.planning import trial
from csms.planning.logs import Hints, read_log
from csms.planning.playing import Outlet
from tests.cli.test_replay import replay
from tests.support import csms

DAYS = 14


@pytest.fixture
def log(tmp_path):
    """Each day Ann says 8 hours and leaves after 2. Bob says 3, and stays for 8."""
    lines = ["arrival,departure,kwh,estimated_departure,requested_kwh,user"]
    for day in range(DAYS):
        start = datetime(2026, 3, 2, 8, tzinfo=UTC) + timedelta(day)
        for name, stay_h, said_h in [("Ann", 2, 8), ("Bob", 8, 3)]:
            left, said = start + timedelta(hours=stay_h), start + timedelta(hours=said_h)
            lines.append(f"{start},{left},12,{said},12,{name}")
    (path := tmp_path / "log.csv").write_text("\n".join(lines))
    return path


def tried(log, *flags):
    result = csms("trial", log, "--json", *flags)
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


def test_a_trial_learns_only_from_what_has_already_happened(log):
    stays = read_log(log, Hints()).stays

    def fates(stays, **options):
        return trial.run([trial.Spell(stays, 7.36)], Outlet.of(7.36), "stated", **options).leeway

    learnt, plain = fates(stays), fates(stays, learn=False)
    assert learnt[:20] == plain[:20]
    assert learnt[:24] == fates(stays[:24])
    assert plain[-2].got_kwh < 6 < 10 < learnt[-2].got_kwh


@pytest.mark.figures
def test_the_real_server_confirms_a_trial(log):
    stays = read_log(log, Hints()).stays
    last = trial.run([trial.Spell(stays, 7.36)], Outlet.of(7.36), "stated").leeway[-2:]
    day = (log, date(2026, 3, 1) + timedelta(DAYS), 7.36, "--inputs", "stated")
    served = replay(*day)["energy_delivered_kwh"]
    assert served == pytest.approx(sum(fate.got_kwh for fate in last), abs=0.3)
    assert replay(*day, "--no-learn")["energy_delivered_kwh"] < served - 4


def test_true_inputs_serve_everyone_where_equal_sharing_cannot(log):
    result = tried(log, "--max-kw", 7.36, "--supply-kw", 7.36, "--inputs", "true")
    assert result["leeway"]["fully_served"] == 1
    assert result["equal_sharing"] == pytest.approx(
        {"energy_delivered": (7.36 + 12) / 24, "under_half": 0, "fully_served": 0.5}, abs=1e-4
    )


@pytest.mark.parametrize(
    ("flags", "said"), [([], "either --supply-kw or"), (["--supply-factor", 1.1], "15 or more")]
)
def test_a_trial_that_cannot_be_run_says_why(log, flags, said):
    result = csms("trial", log, *flags)
    assert (result.returncode, said in result.stderr) == (1, True)


@pytest.mark.figures
def test_on_what_drivers_typed_it_loses_under_two_thirds_of_what_equal_sharing_does(shared):
    log = shared / "data/caltech-2019-autumn.csv"
    result = tried(log, "--max-kw", 6.656, "--supply-factor", 1.1)
    ours, equal = result["leeway"], result["equal_sharing"]
    assert 1 - ours["energy_delivered"] <= 2 / 3 * (1 - equal["energy_delivered"])
    assert ours["under_half"] <= equal["under_half"] + 0.002
    assert ours["pauses_per_session"] <= 0.6
    assert ours["changes_per_session"] <= 15
