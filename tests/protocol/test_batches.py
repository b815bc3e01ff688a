"""Lists go in parts that the charger can take."""

import pytest

from tests.support import VERSIONS, site

LIMITS = [
    ("1.6", {"items_per_message": 1, "tags_per_message": 7}),
    ("1.6", {"items_per_message": 3, "tags_per_message": 1}),
    ("2.0.1", {"items_per_message": 1, "tags_per_message": 7}),
    ("2.0.1", {"bytes_per_message": 330}),
]


@pytest.mark.parametrize("hidden", [False, True])
@pytest.mark.parametrize(("version", "limits"), LIMITS)
async def test_settings_and_tags_arrive_within_a_chargers_limits(start, version, limits, hidden):
    world = await start(site(1))
    faults = limits | {"hides_limits": hidden, "watts_only": True}
    station = (await world.fleet((version,), CP1=faults))["CP1"]
    await world.sleep(5)
    await world.api.post("/tags", content="tag\n" + "\n".join(f"T{n}" for n in range(20)))
    assert (await world.api.post("/chargers/CP1/local-list")).json() == {"status": "Accepted"}
    assert len(station.local_list) == 20
    keys = ["MeterValueSampleInterval", "MeterValuesSampledData", "A", "B"]
    if version == "2.0.1":
        keys = [f"SampledDataCtrlr.TxUpdated{name}" for name in ("Interval", "Measurands", "A")]
    values = await world.get("/chargers/CP1/configuration", key=keys)
    assert (values[keys[0]], "Current.Import" in values[keys[1]]) == ("30", True)
    assert bool(station.oversized) == hidden


async def test_keys_that_a_charger_passes_over_are_asked_for_again(start):
    world = await start(site(1))
    script = await world.script()
    script.answers["GetConfiguration"] = lambda call: {
        "configurationKey": [{"key": key, "value": "1"} for key in call["key"][:2]]
    }
    values = await world.get("/chargers/CP1/configuration", key=list("ABCDE"))
    assert values == dict.fromkeys("ABCDE", "1")


@pytest.mark.parametrize("version", VERSIONS)
async def test_a_list_that_always_fails_is_given_up(start, version):
    world = await start(site(1))
    script = await world.script("CP1", version)
    script.answers["SendLocalList"] = lambda _: {"status": "Failed"}
    await world.api.post("/tags", content="tag\n" + "\n".join(f"T{n}" for n in range(8)))
    assert (await world.api.post("/chargers/CP1/local-list")).json() == {"status": "Failed"}
    parts = [len(call["localAuthorizationList"]) for call in script.sent("SendLocalList")]
    assert parts == [8, 4, 2, 1]
