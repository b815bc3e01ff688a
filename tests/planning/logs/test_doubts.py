import json

import pytest
from typer.testing import CliRunner

from csms.cli import app


def log(end="2025-06-{day} 17:00", kwh="9", more=""):
    row = f"2025-06-{{day}} 08:00,{end},{kwh}\n"
    return "start,end,kWh\n" + "".join(row.format(day=day) for day in range(10, 22)) + more


@pytest.mark.parametrize(("text", "warning"), [
    (log(more="2025-06-01 08:00,,9\n2025-06-02 08:00,,9"), "2 of 14 rows (14%) were skipped"),
    (log(end="2025-07-{day} 08:00"), "12 of 12 sessions last over 14 days"),
    (log(end="2025-06-{day} 08:05"), "last under 10 minutes"),
    (log(kwh="600"), "took over 250 kWh"),
    (log(kwh="0.009"), "took under 0.2 kWh"),
    (log(end="2025-06-{day} 08:15", kwh="200"), "at over 400 kW"),
    (log(kwh="1{day}"), "a meter's total"),
    (log() + log(), "12 of 24 rows repeat"),
])  # fmt: skip
def test_what_is_implausible_is_warned_of(read, text, warning):
    assert warning in read(text).warnings[0]


def test_a_row_of_totals_is_no_cause_for_alarm(read):
    assert read(log(more="Total,,108")).warnings == []


def run(tmp_path, text, command, *flags):
    (tmp_path / "log.csv").write_text(text)
    result = CliRunner().invoke(app, [command, str(tmp_path / "log.csv"), *map(str, flags)])
    assert result.exit_code == 0, result.output
    return result


MOSTLY_SKIPPED = log(end="", more="2025-06-01 08:00,2025-06-01 08:20,1")


@pytest.mark.parametrize(("command", "flags"), [
    ("size", []),
    ("compare", ["--algorithms", "sllf"]),
    ("replay", ["--day", "2025-06-01", "--limit-kw", 10]),
])  # fmt: skip
def test_a_warning_is_in_the_json_and_is_the_last_thing_on_the_terminal(tmp_path, command, flags):
    result = run(tmp_path, MOSTLY_SKIPPED, command, *flags, "--json")
    assert "12 of 13 rows" in json.loads(result.stdout)["warnings"][0]
    assert result.stderr.splitlines()[-1].startswith("WARNING: log.csv: 12 of 13 rows")


@pytest.mark.parametrize("command", ["size", "compare"])
def test_a_report_opens_with_the_warning(tmp_path, command):
    run(tmp_path, MOSTLY_SKIPPED, command, "--report", tmp_path / "report.html")
    assert "12 of 13 rows" in (tmp_path / "report.html").read_text().split("<h1>")[0]


def test_energy_that_the_cars_power_cannot_deliver_is_warned_of(tmp_path):
    text = "start,end,kWh\n2025-06-01 08:00,2025-06-01 09:00,20"
    assert "63% of the log's energy" in run(tmp_path, text, "size").stderr
    assert "WARNING" not in run(tmp_path, text, "size", "--max-kw", 22).stderr
