import json

import pytest

from csms.upstream import outbox
from tests.support import BREAK_WRITES, MEND_WRITES, run_sql
from tests.upstream.back_end import FIRST_ID, OF_TRANSACTIONS, ignore, refuse


async def charge(world, script, start_wh, readings=2):
    await script.start(start_wh)
    for n in range(1, readings + 1):
        await world.sleep(1)
        await script.meter(start_wh + n)
    await script.stop(start_wh + 100)


async def link(world):
    return await world.get("/chargers/CP1/upstream")


def refusing(back_end, wh, how=refuse):
    def answer(action):
        return lambda said: (
            how(said)
            if back_end.registers([(action, said)]) == [wh]
            else back_end.usual(action, said)
        )

    back_end.answers = {action: answer(action) for action in OF_TRANSACTIONS}


async def test_sessions_outlast_an_outage_and_a_restart_in_order(billed, back_end, version):
    world = await billed(tags="")
    script = await world.script(version=version)
    await back_end.go_down()
    await charge(world, script, 1000)
    await charge(world, script, 2000)
    await world.sleep(200)
    assert [(await link(world))[key] for key in ("state", "backlog")] == ["unreachable", 8]
    assert "back_end_unreachable" in await world.alerts()

    world.central.journal.abandon()  # as in a crash
    await world.restart()
    back_end.status = None
    await world.sleep(70)
    assert back_end.registers() == [1000, 1001, 1002, 1100, 2000, 2001, 2002, 2100]
    assert [(await link(world))[key] for key in ("state", "backlog")] == ["idle", 0]
    assert back_end.links == {}, "the charger has not come back"
    assert "back_end_unreachable" not in await world.alerts()
    if version == "1.6":
        stops = back_end.got("StopTransaction")
        assert [each["transactionId"] for each in stops] == [FIRST_ID, FIRST_ID + 1]


async def test_only_a_message_whose_reply_was_lost_is_repeated_unchanged(billed, back_end):
    world = await billed()
    script = await world.script()
    back_end.answers["MeterValues"] = lambda _: back_end.answers.clear()
    await charge(world, script, 1000)
    await world.sleep(60)
    assert back_end.registers(back_end.heard) == [1000, 1001, 1001, 1002, 1100]
    assert back_end.got("MeterValues")[0] == back_end.got("MeterValues")[1]


@pytest.mark.figures
async def test_a_chargers_own_repeats_arrive_once_even_across_a_restart(billed, back_end):
    world = await billed()
    start = {"connectorId": 1, "idTag": "A", "meterStart": 5, "timestamp": "2026-03-02T12:00:00Z"}
    stop = {"meterStop": 9, "timestamp": "2026-03-02T12:00:09Z", "transactionId": -1}
    script = await world.script()
    for action, said in (("StartTransaction", start), ("StopTransaction", stop)):
        await script.call(action, said)
        await world.sleep(1)
        await world.restart()
        script = await world.script()
        await script.call(action, said)
    await world.sleep(5)
    assert back_end.registers(back_end.heard) == [5, 9]
    assert back_end.got("StopTransaction") == [stop | {"transactionId": FIRST_ID}]


async def test_values_and_signatures_are_kept_and_only_the_form_is_mended(billed, back_end):
    world = await billed()
    script = await world.script()
    await script.start()
    signed = {"value": 'OCMF|{"RV":1.50}|{"SD":"30AB"}', "format": "SignedData"}
    samples = [signed, {"value": 1234.5, "unit": "wh", "phase": None, "odd": 1}]
    reading = {"timestamp": script.stamp(), "sampledValue": samples}
    await script.stop("1234", transactionData=reading, reason=None)
    await world.sleep(1)
    (stop,) = back_end.got("StopTransaction")
    assert stop["meterStop"] == 1234
    assert stop["transactionData"][0]["sampledValue"] == [signed, {"value": "1234.5", "unit": "Wh"}]


async def test_a_session_that_began_at_the_back_end_keeps_its_id(billed, back_end):
    world = await billed()
    script = await world.script(boot=False)
    await script.meter(1500, [16], transaction=4711)
    await world.sleep(5)
    assert await back_end.call("CP1", "RemoteStopTransaction", {"transactionId": 4711})
    await script.stop(1600, transaction=4711)
    await world.sleep(1)
    assert script.sent("RemoteStopTransaction") == [{"transactionId": 4711}]
    assert back_end.got("StopTransaction")[0]["transactionId"] == 4711
    assert back_end.got("BootNotification") == [], "the charger has not restarted"


@pytest.mark.parametrize("how", [refuse, ignore])
@pytest.mark.figures
async def test_a_refused_reading_is_set_aside_and_holds_up_no_other(billed, back_end, version, how):
    world = await billed()
    script = await world.script(version=version)
    refusing(back_end, 1001, how)
    await charge(world, script, 1000)
    await world.sleep(300)
    assert back_end.registers() == [1000, 1002, 1100]
    assert "back_end_refuses" in await world.alerts()
    (aside,) = (await world.get("/chargers/CP1/upstream/set-aside"))["items"]
    assert "1001" in json.dumps(aside["payload"])
    assert ("InternalError: no" if how is refuse else "did not answer") in aside["reason"]

    await world.restart()
    assert (await link(world))["set_aside"] == 1
    await world.api.delete("/chargers/CP1/upstream/set-aside")
    assert "back_end_refuses" not in await world.alerts()


@pytest.mark.parametrize("by_hand", [True, False])
@pytest.mark.figures
async def test_a_refused_start_keeps_its_session_until_it_is_taken(billed, back_end, by_hand):
    world = await billed(tags="")
    script = await world.script()
    refusing(back_end, 1000)
    await charge(world, script, 1000)
    await charge(world, script, 2000)
    await world.sleep(60)
    assert back_end.registers() == [2000, 2001, 2002, 2100]
    assert (await link(world))["set_aside"] == 4

    back_end.answers = {}
    await (world.api.post("/chargers/CP1/upstream/retry") if by_hand else world.sleep(600))
    await world.sleep(1)
    assert back_end.registers()[4:] == [1000, 1001, 1002, 1100]
    assert back_end.got("StopTransaction")[-1]["transactionId"] == FIRST_ID + 1
    assert await world.alerts() == set()


async def test_a_back_end_that_fails_on_everything_has_nothing_set_aside(billed, back_end):
    world = await billed(tags="")
    script = await world.script()
    back_end.answers = dict.fromkeys((*OF_TRANSACTIONS, "Heartbeat"), refuse)
    await charge(world, script, 1000)
    await world.sleep(900)
    assert (await link(world))["set_aside"] == 0
    assert "back_end_unreachable" in await world.alerts()
    back_end.answers = {}
    await world.sleep(60)
    assert back_end.registers() == [1000, 1001, 1002, 1100]


@pytest.mark.figures
async def test_past_its_bound_only_readings_are_thinned(billed, back_end, version, monkeypatch):
    monkeypatch.setattr(outbox, "MOST_READINGS", 10)
    world = await billed(tags="")
    script = await world.script(version=version)
    await back_end.go_down()
    for start_wh in (1000, 2000, 3000):
        await script.start(start_wh)
        for n in range(1, 13):
            await world.sleep(1)
            if version == "1.6":
                await script.meter(start_wh + n)
            else:
                sample, why = [{"value": start_wh + n}], {"triggerReason": "MeterValuePeriodic"}
                await script.event("Updated", script.transaction, sample, **why)
        await script.stop(start_wh + 100)
    seen = await link(world)
    assert seen["backlog"] <= 16
    assert seen["backlog"] + seen["thinned"] == 42
    back_end.status = None
    await world.sleep(70)
    got = back_end.registers()
    assert got == sorted(got)
    assert len(got) == seen["backlog"]
    assert {1000, 1100, 2000, 2100, 3000, 3012, 3100} <= set(got)


async def test_nothing_goes_up_that_a_crash_could_have_sent_again(billed, back_end):
    world = await billed()
    script = await world.script()
    run_sql(world.folder, BREAK_WRITES)
    start = {"connectorId": 1, "idTag": "A", "meterStart": 5, "timestamp": script.stamp()}
    assert (await script.send(json.dumps([2, "a", "StartTransaction", start])))[0] == 4
    await world.sleep(100)
    assert back_end.registers() == []
    run_sql(world.folder, MEND_WRITES)
    await script.call("StartTransaction", start)
    await world.sleep(40)
    assert back_end.registers() == [5]


async def test_a_back_end_that_failed_on_a_heartbeat_is_soon_found_to_be_well(billed, back_end):
    back_end.answers = {
        "BootNotification": lambda said: (
            back_end.usual("BootNotification", said) | {"interval": 1800}
        ),
        "Heartbeat": refuse,
    }
    world = await billed(tags="")
    await world.script()
    await world.sleep(2100)
    assert "back_end_unreachable" in await world.alerts()
    back_end.answers = {}
    await world.sleep(70)
    assert await world.alerts() == set()


async def test_a_message_that_was_being_tried_again_is_first_after_a_crash(billed, back_end):
    world = await billed(tags="")
    script = await world.script()
    refusing(back_end, 1001)
    await charge(world, script, 1000)
    await world.sleep(100)
    refusing(back_end, 1001, ignore)
    await world.api.post("/chargers/CP1/upstream/retry")
    await world.sleep(1)
    await script.start(2000)
    world.central.journal.abandon()
    back_end.answers = {}
    await world.restart()
    await world.sleep(10)
    assert back_end.registers()[-2:] == [1001, 2000]


async def test_a_reading_that_is_repeated_after_many_other_events_arrives_once(billed, back_end):
    world = await billed()
    script = await world.script(version="2.0.1")
    transaction = await script.start(1000)
    reading = {"triggerReason": "MeterValuePeriodic", "seqNo": 5}
    await script.event("Updated", transaction, [{"value": 1001}], **reading)
    for state in ("Charging", "SuspendedEV") * 10:
        await script.event("Updated", transaction, info={"chargingState": state})
    await script.event("Updated", transaction, [{"value": 1001}], **reading)
    await world.sleep(5)
    assert len(back_end.got("TransactionEvent")) == 22


async def test_a_reading_that_is_repeated_after_its_session_is_adopted_arrives_once(
    billed, back_end
):
    world = await billed()
    script = await world.script()

    def reading(amps):
        samples = [{"value": "1000"}, {"value": str(amps), "measurand": "Current.Import"}]
        values = [{"timestamp": script.stamp(), "sampledValue": samples}]
        return {"connectorId": 1, "transactionId": -1, "meterValue": values}

    await script.status("SuspendedEVSE")
    await script.call("MeterValues", first := reading(0))
    await world.sleep(200)
    await script.status("Charging")
    await script.call("MeterValues", reading(6))
    await script.call("MeterValues", first)
    await world.sleep(5)
    assert len(await world.sessions()) == 1
    assert len(back_end.got("MeterValues")) == 2
