import re

import pytest

from csms import sitefile
from tests.support import site


def row(lines, numbers='"1-4"', **options):
    table = f'[[sites.chargers]]\nnumbers = {numbers}\nid = "P{{n}}"\ncircuit = "main"\n{lines}\n'
    return site(0, **options) + table


def chargers(text):
    return sitefile.parse(text).sites[0].chargers


def test_a_range_means_what_its_chargers_would_written_out():
    short = row('name = "Bay {n}"\nrotate_phases = true\nquirks.unit = "W"', '"09-10, 12"')
    long = site(0) + "".join(
        f'[[sites.chargers]]\nid = "P{n}"\nname = "Bay {n}"\ncircuit = "main"\n'
        f'phases = {phases}\nquirks.unit = "W"\n'
        for n, phases in [
            ("09", ["L1", "L2", "L3"]),
            ("10", ["L2", "L3", "L1"]),
            ("12", ["L1", "L2", "L3"]),  # 11 keeps its turn
        ]
    )
    assert sitefile.parse(short).model_dump() == sitefile.parse(long).model_dump()


@pytest.mark.parametrize(
    ("lines", "wired"),
    [
        ('phases = ["L2"]', "L2 L2 L2 L2"),
        ('phases = ["L2"]\nrotate_phases = true', "L2 L3 L1 L2"),
        ('phases = ["L1-L2"]\nrotate_phases = true', "L1-L2 L2-L3 L3-L1 L1-L2"),
        ('connector_phases = [["L3"]]\nrotate_phases = true', "L3 L1 L2 L3"),
    ],
)
def test_phases_turn_only_when_asked(lines, wired):
    assert " ".join(each.phases_of(1)[0] for each in chargers(row(lines))) == wired


def test_the_range_that_init_shows_works():
    head, mark, example = sitefile.template().rpartition("# [[sites.chargers]]")
    last = chargers(head + re.sub("(?m)^# ", "", mark + example))[-1]
    assert (last.full_name, last.phases) == ("Bay 12 (P12)", ("L3", "L1", "L2"))


ONE_LINE = 'meter = { assume_a = 9, phases = ["L1", "L2"] }'
NEXT = '[[sites.chargers]]\ncircuit = "main"\n'


@pytest.mark.parametrize(
    ("text", "line", "message"),
    [
        (row("", '"4-1"'), "numbers", "must rise"),
        (row("", '"1-4, 3"'), "numbers", "must rise"),
        (row("", "12"), "numbers", 'like "1-12"'),
        (row("max_a = 2"), "max_a", 'charger "P{n}", max_a: 2 will not do'),
        (row("rotate_phase = true"), "rotate_phase", 'Did you mean "rotate_phases"?'),
        (row('name = "Bay"'), "name", 'like "Bay{n}"'),
        (site(["rotate_phases = true"]), "rotate_phases", "it is for a range"),
        (row("").replace('t = "main"', 't = "mian"'), "circuit =", 'Did you mean "main"?'),
        (row(f'{NEXT}id = "P3"'), 'id = "P3"', 'charger "P3", id: duplicate'),
        (row(f'{NEXT}id = "X"\nconnector_phases = [["L1"], ["L2"]]'), "connector_p", 'charger "X"'),
        (
            row('phases = ["L1"]\nrotate_phases = true', circuits=ONE_LINE),
            "phases",
            'charger "P3" of the range "P{n}", phases: it is on L3',
        ),
        (row("", '"1-999999999"'), "numbers", "the limit is 100,000"),
        (row("connectors = 16", '"1-7000"'), "numbers", "the limit is 100,000"),
        (row(f"quirks.steps_a = {[6] * 999}", '"1-9999"'), "numbers", "the limit is 4 MiB"),
    ],
    ids=lambda value: value[-24:],
)
def test_a_mistake_is_told_once_at_the_line_that_has_it(text, line, message):
    with pytest.raises(sitefile.SiteFileError) as error:
        sitefile.parse(text)
    (problem,) = str(error.value).splitlines()
    assert message in problem
    assert text.split("\n")[int(re.search(r"line (\d+)", problem)[1]) - 1].startswith(line)


def test_a_name_may_have_the_joiners_of_other_scripts():
    assert chargers(row('name = "\u0647\u200c\u0627 {n}"'))[0].label == "\u0647\u200c\u0627 1"
