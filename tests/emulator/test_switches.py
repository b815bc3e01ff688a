import re
from dataclasses import fields
from pathlib import Path

import pytest

from csms.emulator import Building, Car, Faults, switches

DOCS = Path(__file__).parents[2] / "docs/emulator.md"


def test_each_kind_of_switch_is_read_from_its_text():
    written = [
        "no-evse",
        "silent=0",
        "max_stack_level=0",
        "leftover_default_a=6.5",
        "phase_shift=-1",
    ]
    found = switches.parse(Faults, "fault", written)
    assert repr(list(found.values())) == "[True, False, 0, 6.5, -1]"
    assert switches.parse(Car, "car", ["follow_s=20"]) == {"follow_s": 20}
    assert switches.parse(Building, "meter", ["frozen", "scale=-1"]) == {
        "frozen": True,
        "scale": -1,
    }


@pytest.mark.parametrize(
    ("written", "error"),
    [
        ("no_such", "there is no fault 'no_such'. Choose from no_subprotocol"),
        ("lost_frames", "write --fault lost_frames=NUMBER"),
        ("stale_stop_s=inf", "write --fault stale_stop_s=NUMBER"),
        ("max_stack_level=1.5", "write --fault max_stack_level=WHOLE_NUMBER"),
        ("phantom_readings_s=-1", "--fault phantom_readings_s cannot be negative"),
    ],
)
def test_a_bad_switch_is_explained(written, error):
    with pytest.raises(ValueError, match=error):
        switches.parse(Faults, "fault", [written])


@pytest.mark.parametrize("written", ["reboot", "5:explode", "5:reboot=soon", "-1:repair"])
def test_a_bad_happening_is_explained(written):
    with pytest.raises(ValueError, match="write --at SECONDS:NAME"):
        switches.happening(written)


async def test_a_happening_is_done_at_every_outlet(connect):
    bench = await connect(connectors=2)
    after_s, action = switches.happening("30:break-down")
    action(bench.station)
    assert (after_s, [each.state for each in bench.station.outlets.values()]) == (
        30,
        ["Faulted"] * 2,
    )


def test_every_switch_and_happening_has_a_row_in_the_docs():
    rows = set(re.findall(r"^\| `(\w+)", DOCS.read_text(), re.MULTILINE))
    assert {each.name for each in fields(Faults)} | set(switches.HAPPENINGS) <= rows
