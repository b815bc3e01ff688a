"""What OCPP 2.0.1 has that 1.6 has not: plugs, events, token types and late starts."""

import pytest

from csms.emulator import Car
from tests.support import site


@pytest.fixture
async def world(start):
    return await start(site(1, each="connectors = 2"))


async def station_with(world, **faults):
    return (await world.fleet(("2.0.1",), CP1=faults))["CP1"]


async def test_a_status_is_asked_for_plug_by_plug(world):
    station = await station_with(world, trigger_needs_evse=True, second_plug=True)
    station.drop_link(5)
    await world.sleep(30)
    asked = [tuple(call["evse"].values()) for name, call in station.calls if "Trigger" in name]
    assert asked == [(1, 1), (1, 2), (2, 1), (2, 2)]


async def test_one_event_may_give_the_availability_of_several_outlets(world):
    def event(evse, variable, value):
        component = {"name": "Connector", "evse": {"id": evse, "connectorId": 1}}
        return {"component": component, "variable": {"name": variable}, "actualValue": value}

    script = await world.script("CP1", "2.0.1")
    events = [event(1, "AvailabilityState", "Occupied"), event(2, "AvailabilityState", "Faulted")]
    await script.call("NotifyEvent", {"eventData": [*events, event(1, "Other", "Available")]})
    assert [(await world.connector(number=n))["status"] for n in (1, 2)] == ["occupied", "faulted"]


async def test_remote_starts_get_current_where_only_that_starts_a_transaction(world):
    station = await station_with(world, starts_on_energy=True, availability_by_event=True)
    cars = [await station.plug_in(Car(90), number, tag=None) for number in (1, 2)]
    await world.sleep(300)
    for number in (1, 2):
        await world.api.post(f"/chargers/CP1/connectors/{number}/start", json={"tag": "A"})
        await world.sleep(4)
    await world.sleep(60)
    assert [car.current_a for car in cars] == [16, 16]


async def test_unlock_names_the_plug_that_the_car_is_on(world):
    station = await station_with(world, second_plug=True)
    await station.plug_in(Car(90), tag=None)
    await world.sleep(5)
    await world.api.post("/chargers/CP1/connectors/1/unlock")
    assert station.outlets[1].unlocks == 1


async def test_a_free_plug_does_not_hide_the_car_on_the_other(world):
    script = await world.script("CP1", "2.0.1")
    for plug, status in [(1, "Occupied"), (2, "Unavailable")]:
        said = {"evseId": 1, "connectorId": plug, "connectorStatus": status}
        await script.call("StatusNotification", said)
    assert (await world.connector())["status"] == "occupied"


async def test_a_tag_is_listed_and_started_under_the_type_that_it_was_shown_with(world):
    for tag, body in {"SHOWN": {}, "TOLD": {"token_types": ["KeyCode"]}, "UNSEEN": {}}.items():
        await world.api.put(f"/tags/{tag}", json=body)
    script = await world.script("CP1", "2.0.1")
    await script.call("Authorize", {"idToken": {"idToken": "shown", "type": "ISO15693"}})
    await world.api.put("/tags/SHOWN", json={"name": "Kim"})
    await world.api.post("/tags", content="tag,name\nSHOWN,Kim\n")
    await world.restart()
    script = await world.script("CP1", "2.0.1")
    await world.api.post("/chargers/CP1/local-list")
    listed = script.sent("SendLocalList")[0]["localAuthorizationList"]
    assert [each["idToken"]["type"] for each in listed] == ["ISO15693", "KeyCode", "ISO14443"]
    for tag in ("shown", "unseen"):
        await world.api.post("/chargers/CP1/connectors/1/start", json={"tag": tag})
    started = script.sent("RequestStartTransaction")
    assert [each["idToken"]["type"] for each in started] == ["ISO15693", "Central"]
