import pytest

from csms.emulator import Car
from tests.support import iso
from tests.upstream.back_end import ignore

STOPS = {"1.6": "RemoteStopTransaction", "2.0.1": "RequestStopTransaction"}


async def show(script, tag):
    if script.version == "1.6":
        return (await script.call("Authorize", {"idTag": tag}))["idTagInfo"]
    token = {"idToken": tag, "type": "ISO14443"}
    return (await script.call("Authorize", {"idToken": token}))["idTokenInfo"]


async def test_the_back_end_outranks_leeways_own_list(billed, back_end, version):
    world = await billed()
    assert "tags" not in [each["kind"] for each in (await world.get("/setup"))["items"]]
    await world.api.put("/tags/OURS", json={})
    group = {
        "1.6": {"parentIdTag": "G"},
        "2.0.1": {"groupIdToken": {"idToken": "G", "type": "Central"}},
    }
    back_end.tags = {
        "OURS": {"status": "Blocked"},
        "ROAMS": {"status": "Accepted"} | group[version],
    }
    script = await world.script(version=version)
    assert await show(script, "OURS") == back_end.tags["OURS"]
    assert await show(script, "ROAMS") == back_end.tags["ROAMS"]

    await script.start(tag="NEVER-SEEN")  # as from the charger's cache, with no Authorize
    await world.sleep(10)
    assert (script.verdict, script.limits()) == ("Accepted", [32])
    await script.stop(1100)
    back_end.tags["ROAMS"] = {"status": "ConcurrentTx"}
    await script.start(2000, tag="ROAMS")
    await world.sleep(10)
    assert (script.verdict, (await world.session())["limit_a"]) == ("ConcurrentTx", 0)
    assert script.sent(STOPS[version]) == [], "the charger was told, and has its own rule"


@pytest.mark.parametrize(
    ("choice", "accepted"),
    [
        ("last_verdict", {"THEIRS", "OURS"}),
        ("own_list", {"OURS", "BARRED"}),
        ("accept", {"THEIRS", "OURS", "BARRED", "LAPSED", "NOBODYS"}),
        ("refuse", set()),
    ],
)
@pytest.mark.figures
async def test_the_sites_choice_applies_while_it_is_silent(billed, back_end, choice, accepted):
    world = await billed(upstream=f', when_silent = "{choice}"')
    for tag in ("OURS", "BARRED"):
        await world.api.put(f"/tags/{tag}", json={})
    lapses = {"status": "Accepted", "expiryDate": iso(world.clock.now() + 100)}
    back_end.tags = {"BARRED": {"status": "Blocked"}, "LAPSED": lapses}
    script = await world.script()
    for tag in ("THEIRS", "BARRED", "LAPSED"):
        await show(script, tag)
    await world.sleep(400)
    await world.restart()

    back_end.answers["Authorize"] = ignore
    script, found = await world.script(version="2.0.1"), set()
    for tag in ("THEIRS", "OURS", "BARRED", "LAPSED", "NOBODYS"):
        asked_at = world.clock.now()
        found |= {tag} if (await show(script, tag))["status"] == "Accepted" else set()
        assert world.clock.now() - asked_at <= 4
    assert found == accepted


async def test_a_start_that_is_refused_later_is_stopped(billed, back_end, version):
    world = await billed(tags="")
    fleet = await world.fleet((version,))
    await back_end.go_down()
    back_end.tags["CARD"] = {"status": "Invalid"}
    await fleet["CP1"].plug_in(car := Car(), tag="CARD")
    await world.sleep(60)
    assert car.current_a > 0
    back_end.status = None
    await world.sleep(70)
    (transaction,) = fleet["CP1"].transactions
    assert (car.current_a, (await world.session())["state"]) == (0, "ended")
    assert back_end.registers()[-1] == transaction.stop_wh


async def test_one_that_will_not_stop_is_held_at_nothing(billed, back_end, version):
    world = await billed(tags="")
    script = await world.script(version=version)
    back_end.delay_s, back_end.tags["TAG"] = 20, {"status": "Blocked"}
    await script.start()
    await world.sleep(100)
    assert (script.verdict, script.limits()) == ("Accepted", [32, 0])
    assert [each["transactionId"] for each in script.sent(STOPS[version])] == [
        script.transaction
    ] * 2


async def test_only_a_verdict_on_its_own_tag_ends_a_session(billed, back_end):
    world = await billed()
    script = await world.script(version="2.0.1")
    no, own = {"status": "NoCredit"}, {"idToken": "OWN", "type": "ISO14443"}
    back_end.tags["OTHER"] = no
    back_end.answers["TransactionEvent"] = lambda _: back_end.answers.clear() or {"idTokenInfo": no}
    await script.event("Started", "t", evse={"id": 1})  # the cable comes before the tag
    await script.event("Updated", "t", idToken=own)
    reply = await script.event("Updated", "t", idToken=own | {"idToken": "OTHER"})
    await world.sleep(20)
    assert (reply["idTokenInfo"], script.limits(), script.sent(STOPS["2.0.1"])) == (no, [32], [])

    back_end.answers["TransactionEvent"] = lambda _: {"idTokenInfo": no}
    await script.meter(1100, transaction="t")
    await world.sleep(20)
    assert (script.limits(), script.sent(STOPS["2.0.1"])) == ([32, 0], [{"transactionId": "t"}])


async def test_a_cut_is_settled_while_a_tag_waits_for_the_back_end(billed, back_end):
    world = await billed()
    script = await world.script()
    await script.start()
    await world.sleep(20)
    back_end.answers["Authorize"] = ignore
    await script.socket.send('[2, "a", "Authorize", {"idTag": "X"}]')
    for limit_a in (20, 10):
        await world.api.put("/sites/lot/circuits/main/limit", json={"limit_a": limit_a})
        await world.sleep(0.5)
        assert (await world.connector())["limit_a"] == limit_a
    assert (await script.reply())[:2] == [3, "a"]
