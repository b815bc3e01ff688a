import asyncio
import json

import pytest

from csms.emulator import Car
from csms.site.sharing.reasons import Reason
from tests.support import iso
from tests.upstream.back_end import FIRST_ID, profile

ACCEPTED, REJECTED = {"status": "Accepted"}, {"status": "Rejected"}
LATER = "2026-03-03T00:00:00Z"
TOKEN = {"idToken": "APP", "type": "Central"}
PASSED_ON = {
    "1.6": [
        ("UnlockConnector", {"connectorId": 1}, {"status": "Unlocked"}),
        ("Reset", {"type": "Soft"}, REJECTED),
        ("ChangeAvailability", {"connectorId": 0, "type": "Inoperative"}, {"status": "Scheduled"}),
        (
            "ReserveNow",
            {"connectorId": 1, "expiryDate": LATER, "idTag": "A", "reservationId": 3},
            {"status": "Occupied"},
        ),
        ("CancelReservation", {"reservationId": 3}, ACCEPTED),
        ("SendLocalList", {"listVersion": 2, "updateType": "Full"}, ACCEPTED),
        ("GetLocalListVersion", {}, {"listVersion": 2}),
        ("UpdateFirmware", {"location": "ftp://example.com/f", "retrieveDate": LATER}, {}),
        ("GetDiagnostics", {"location": "ftp://example.com/"}, {"fileName": "log.zip"}),
        ("ChangeConfiguration", {"key": "LocalPreAuthorize", "value": "true"}, ACCEPTED),
    ],
    "2.0.1": [
        ("UnlockConnector", {"evseId": 1, "connectorId": 1}, {"status": "Unlocked"}),
        ("Reset", {"type": "OnIdle"}, {"status": "Scheduled"}),
        ("ChangeAvailability", {"operationalStatus": "Inoperative"}, ACCEPTED),
        ("ReserveNow", {"id": 3, "expiryDateTime": LATER, "idToken": TOKEN}, ACCEPTED),
        ("SendLocalList", {"versionNumber": 2, "updateType": "Full"}, ACCEPTED),
        (
            "UpdateFirmware",
            {"requestId": 1, "firmware": {"location": "x", "retrieveDateTime": LATER}},
            ACCEPTED,
        ),
        (
            "GetLog",
            {"logType": "DiagnosticsLog", "requestId": 2, "log": {"remoteLocation": "x"}},
            ACCEPTED,
        ),
    ],
}


def remote_start(version, **more):
    if version == "1.6":
        return "RemoteStartTransaction", {"idTag": "APP"} | more
    return "RequestStartTransaction", {"idToken": TOKEN, "remoteStartId": 5} | more


async def test_its_calls_reach_the_charger_and_get_its_reply(billed, back_end, version):
    world = await billed()
    script = await world.script(version=version)
    for action, payload, reply in PASSED_ON[version]:
        script.answers[action] = lambda _, reply=reply: reply
        assert await back_end.call("CP1", action, payload) == reply
        assert script.calls[-1] == (action, payload)
    await script.call("FirmwareStatusNotification", {"status": "Installed"})
    await world.sleep(1)
    assert back_end.got("FirmwareStatusNotification") == [{"status": "Installed"}]
    assert (await world.api.post("/chargers/CP1/local-list")).status_code == 409


async def test_what_could_get_round_the_ledger_stops_at_leeway(billed, back_end):
    world = await billed()
    script = await world.script()
    await world.sleep(60)
    before = len(script.calls)
    for key in (
        *(
            "AuthorizationKey",
            "SecurityProfile",
            "BackOffice-URL-wired",
            "MeterValueSampleInterval",
        ),
        *(
            "metervaluessampleddata",
            "ConnectorPhaseRotation",
            "VendorMaxCurrent",
            "LightIntensity2",
        ),
    ):
        reply = await back_end.call("CP1", "ChangeConfiguration", {"key": key, "value": "0"})
        assert reply == REJECTED
    assert await back_end.call("CP1", "DataTransfer", {"vendorId": "Acme"}) == REJECTED
    assert await back_end.call("CP1", "ClearChargingProfile", {}) == {"status": "Unknown"}
    assert await back_end.call("CP1", *profile("1.6", 80)) == ACCEPTED
    assert await back_end.call("CP1", "ClearChargingProfile", {}) == ACCEPTED
    assert await back_end.call("CP1", "Authorize", {"idTag": "A"}) == "NotSupported"
    assert await back_end.call("CP1", "Frobnicate", {}) == "NotImplemented"
    assert await back_end.call("CP1", "Reset", {"type": "Gently"}) == "FormationViolation"
    await world.sleep(10)
    assert script.calls[before:] == []


async def test_of_several_variables_only_the_harmless_reach_the_charger(billed, back_end):
    def named(key, **more):
        component, variable = key.split(".")
        return {"component": {"name": component}, "variable": {"name": variable}} | more

    world = await billed()
    script = await world.script(version="2.0.1")
    results = [named("AuthCtrlr.LocalPreAuthorize", attributeStatus="RebootRequired")]
    script.answers["SetVariables"] = lambda _: {"setVariableResult": results}
    wanted = {
        "SmartChargingCtrlr.Enabled": "Rejected",
        "SecurityCtrlr.BasicAuthPassword": "Rejected",
        "SampledDataCtrlr.TxUpdatedInterval": "Rejected",
        "OCPPCommCtrlr.HeartbeatInterval": "Accepted",
        "AuthCtrlr.LocalPreAuthorize": "RebootRequired",
    }
    data = [named(key, attributeValue="10") for key in wanted]
    reply = await back_end.call("CP1", "SetVariables", {"setVariableData": data})
    assert reply["setVariableResult"] == [named(k, attributeStatus=v) for k, v in wanted.items()]
    assert script.sent("SetVariables")[-1] == {"setVariableData": data[-1:]}
    back_end.heard.clear()
    await world.sleep(35)
    assert len(back_end.got("Heartbeat")) in (3, 4)


async def test_it_cannot_read_the_chargers_password(billed, back_end):
    world = await billed()
    script = await world.script()
    keys = [{"key": key, "readonly": False, "value": "v"} for key in ("AuthorizationKey", "Other")]
    script.answers["GetConfiguration"] = lambda _: {"configurationKey": keys}
    reply = await back_end.call("CP1", "GetConfiguration", {})
    assert [each.get("value") for each in reply["configurationKey"]] == [None, "v"]


async def test_a_remote_start_loses_its_profile_and_a_stop_is_translated(billed, back_end, version):
    world = await billed()
    fleet = await world.fleet((version,))
    await fleet["CP1"].plug_in(car := Car(), tag=None)
    wish = list(profile(version, 10, id=77, chargingProfilePurpose="TxProfile")[1].values())[1]
    assert await back_end.call("CP1", *remote_start(version, chargingProfile=wish)) == ACCEPTED
    await world.sleep(60)
    assert car.current_a == 10
    assert 77 not in [each.id for each in fleet["CP1"].profiles.installed]

    (transaction,) = fleet["CP1"].transactions
    stop, id = "RequestStopTransaction", transaction.id
    if version == "1.6":
        stop, id = "RemoteStopTransaction", FIRST_ID
        assert await back_end.call("CP1", stop, {"transactionId": transaction.id}) == REJECTED
    assert await back_end.call("CP1", stop, {"transactionId": id}) == ACCEPTED
    await world.sleep(10)
    assert back_end.registers()[-1] == transaction.stop_wh
    await fleet["CP1"].unplug()
    await fleet["CP1"].plug_in(car := Car(), tag="APP")
    await world.sleep(60)
    assert car.current_a == 32, "the profile ended with its session"


async def test_its_profiles_lower_a_limit_and_free_the_rest(billed, back_end, version):
    world = await billed(2, tags="meter_interval_s = 300")
    fleet = await world.fleet((version,))
    cars = [Car(200), Car(200)]
    for id, car in zip(("CP1", "CP2"), cars, strict=True):
        await fleet[id].plug_in(car, tag=id)

    async def currents_after(*call, wait_s=40):
        assert not call or await back_end.call("CP1", *call) == ACCEPTED
        await world.sleep(wait_s)
        return [car.current_a for car in cars]

    assert await currents_after(*profile(version, 80)) == [16, 16]
    assert await currents_after(*profile(version, 5520, unit="W")) == [8, 24]
    assert (await world.connector())["reason"] == Reason.BACK_END.value
    await world.restart()
    assert await currents_after() == [8, 24]
    pause = profile(version, 0, id=2, stackLevel=1, validTo=iso(world.clock.now() + 100))
    assert await currents_after(*pause) == [0, 32]
    assert "allows no more" in (await world.browser().get(await world.driver_link("CP1"))).text
    assert await currents_after(wait_s=400) == [8, 24]
    by_id = {"id" if version == "1.6" else "chargingProfileId": 1}
    assert await currents_after("ClearChargingProfile", by_id) == [16, 16]
    assert fleet.meter.overloads == []


async def test_it_is_told_of_its_own_profiles_and_not_of_leeways(billed, back_end):
    world = await billed()
    await world.script(version="2.0.1")
    ask = ("GetChargingProfiles", {"requestId": 9, "chargingProfile": {}})
    assert await back_end.call("CP1", *ask) == {"status": "NoProfiles"}
    for_no_session = profile("2.0.1", 10, chargingProfilePurpose="TxProfile", transactionId="x")
    assert await back_end.call("CP1", *for_no_session) == REJECTED
    await back_end.call("CP1", *(call := profile("2.0.1", 10)))
    assert await back_end.call("CP1", *ask) == ACCEPTED
    await world.sleep(1)
    (report,) = back_end.got("ReportChargingProfiles")
    assert report["chargingProfile"] == [call[1]["chargingProfile"]]


async def test_a_slow_reply_to_its_call_reaches_it_and_keeps_no_cut_waiting(billed, back_end):
    world = await billed()
    script = await world.script()
    await script.start()
    await world.sleep(20)
    script.answers["UnlockConnector"] = lambda _: None
    unlocking = asyncio.create_task(back_end.call("CP1", "UnlockConnector", {"connectorId": 1}))
    await world.sleep(0.1)
    id = script.call_id
    await world.api.put("/sites/lot/circuits/main/limit", json={"limit_a": 10})
    await world.sleep(2)
    assert (await world.connector())["limit_a"] == 10
    await world.sleep(15)
    await script.socket.send(json.dumps([3, id, {"status": "Unlocked"}]))
    assert await unlocking == {"status": "Unlocked"}


@pytest.mark.parametrize(
    "noise", ['[2, "N", "GetLocalListVersion", {}]', "[2, 'N'", '[3, "N", {}]']
)
@pytest.mark.figures
async def test_a_babbling_back_end_is_dropped_and_costs_no_cut(billed, back_end, noise):
    world = await billed()
    script = await world.script()
    await script.start()
    await world.sleep(20)
    before, socket = len(script.calls), back_end.links["CP1"]
    for number in range(2010):
        await socket.send(noise.replace("N", str(number), 1))
    await world.api.put("/sites/lot/circuits/main/limit", json={"limit_a": 10})
    await world.sleep(0.5)
    assert (await world.connector())["limit_a"] == 10
    assert len(script.calls) - before < 10
    await script.stop(1100)
    await world.sleep(60)
    assert "too many" in (await world.get("/chargers/CP1/upstream"))["last_error"]
    assert back_end.registers() == [1000, 1100]
