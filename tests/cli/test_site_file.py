import re
from pathlib import Path

import pytest
from typer.testing import CliRunner

from csms import sitefile
from csms.cli import app
from tests.support import site

TEMPLATE = sitefile.template()


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)))


def test_init_writes_a_file_that_checks_and_never_overwrites(tmp_path):
    file = tmp_path / "site.toml"
    assert run("init", file).exit_code == 0
    assert "CP2: 1 x 32 A on L2 L3 L1" in run("check", file).output
    file.write_text("mine")
    assert (run("init", file).exit_code, file.read_text()) == (1, "mine")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "limit_a = 32",
            "limt_a = 32",
            'circuit "row-1", limt_a: unknown key. Did you mean "limit_a"?',
        ),
        ('circuit = "row-1"\nconn', 'circiut = "row-1"\nconn', 'Did you mean "circuit"?'),
        ('id = "CP2"', 'id = "CP1"', 'duplicate id "CP1"'),
        ('id = "main"', 'parent = "row-1"\nid = "main"', "loop: main -> row-1 -> main"),
        ('parent = "main"', 'parent = "mian"', 'no circuit "mian". Did you mean "main"?'),
        (
            "fallback_a = 0",
            "fallback_a = 20",
            '40 A on circuit "row-1" on L1, which carries 32 A. Set fallback_a to 16',
        ),
        ("voltage = 230", "voltage = 400", "line to neutral, about 230"),
        ("fallback_a = 0", "fallback_a = 3", "no car charges on 3 A"),
        ("limit_a = 32", "limit_a = -5", "-5 will not do: it should be greater than 0"),
        ("limit_a = 32", "limit_a = nan", "finite"),
        ("limit_a = 32", "limit_a = true", "a number is needed"),
        ("limit_a = 32", "limit_a = 31,5", "Write decimals with a point"),
        ("limit_a = 32", "limit_a = 32A", "the unit is in the key"),
        ('"Europe/Oslo"', '"Europe/Olso"', 'Did you mean "Europe/Oslo"?'),
        ('"Europe/Oslo"', "\u201cEurope/Oslo\u201d", "straight quotes"),
        ('["L2", "L3", "L1"]', '["L2", "L2"]', "name each grid line once"),
        ("connectors = 1", "fallback_a = 6", "belongs right under [[sites]]"),
        ("connectors = 1", 'unit = "W"', "quirks.unit"),
        ("connectors = 1", 'preset = "wallbx"', 'Did you mean "wallbox"?'),
    ],
)
def test_a_mistake_is_named_with_its_line_and_the_likely_fix(tmp_path, old, new, message):
    text = TEMPLATE.replace(old, new)
    line = TEMPLATE[: TEMPLATE.index(old)].count("\n") + 1
    (tmp_path / "site.toml").write_text(text)
    result = run("check", tmp_path / "site.toml")
    (problem,) = result.output.splitlines()
    assert (result.exit_code, f"site.toml, line {line}: " in problem, message in problem) == (
        1,
        True,
        True,
    )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_file_saved_on_windows_reads_like_a_clean_one(tmp_path, encoding):
    (tmp_path / "site.toml").write_text(f"# Tromsø\n{TEMPLATE}", encoding, newline="\r\n")
    assert sitefile.load(tmp_path / "site.toml") == sitefile.parse(TEMPLATE)


def test_an_id_in_an_unknown_code_page_is_not_guessed(tmp_path):
    (tmp_path / "site.toml").write_text(TEMPLATE.replace("office", "Tromsø"), "cp1252")
    with pytest.raises(sitefile.SiteFileError, match="line 4: this is not UTF-8"):
        sitefile.load(tmp_path / "site.toml")


@pytest.mark.parametrize("text", ["", "[sites]\nid = 'a'", "sites = 3", "sites = [3]", "[[sites]]"])
def test_a_file_of_the_wrong_shape_is_explained(text):
    with pytest.raises(sitefile.SiteFileError, match="line 1: site"):
        sitefile.parse(text)


@pytest.mark.parametrize(
    ("key", "text"),
    [
        ("assume_a", site(limit_a=63, circuits="meter.assume_a = 70")),
        ("margin_a", site(circuits="meter = { assume_a = 9, margin_a = 30 }")),
        ("stale_after_s", site(circuits="meter = { assume_a = 9, stale_after_s = 30000 }")),
        ("limit_a", site(limit_a=3.2)),
        ("limit_a", site(limit_a=22000)),
        ("limit_kw", site(circuits="limit_kw = 1")),
        ("limit_kw", site(circuits="limit_kw = 3700")),
        ("limit_kw", site(circuits='timetable = [{from = "1:00", to = "2:00", limit_kw = 4200}]')),
        ("default_energy_kwh", site(settings="default_energy_kwh = 14000")),
        ("kwh_per_100_km", site(settings="kwh_per_100_km = 0.18")),
        ("name", site(["", 'name = "CP1"'])),
        ("name", site(['name = "Bay {n}"'])),
        ("certificate_name", site(['certificate_name = "cp1"'])),
    ],
    ids=lambda value: value[:18],
)
def test_check_objects_to_what_cannot_be_meant_though_the_file_still_opens(tmp_path, key, text):
    (file := tmp_path / "site.toml").write_text(text)
    line = next(n for n, each in enumerate(text.split("\n"), 1) if f"{key} =" in each)
    result = run("check", file)
    assert (result.exit_code, "in order" in result.output) == (1, False)
    assert re.search(rf"line {line}: .*, {key}: ", result.output)
    assert run("check", file, "--json").exit_code == 0


def test_check_has_no_objection_to_what_can_be_meant(tmp_path):
    (file := tmp_path / "site.toml").write_text(
        site(limit_a=63, circuits="limit_kw = 50\nmeter.assume_a = 63")
    )
    for each in [file, *Path(__file__).parents[2].glob("examples/*.toml")]:
        assert sitefile.review(each)[1] == []
