import logging

import pytest
from websockets.exceptions import InvalidStatus

from csms.emulator import Car
from csms.runtime import doors, refusals, tally
from tests.support import BREAK_WRITES, MEND_WRITES, VERSIONS, basic, iso, run_sql, site

KEY = "00ff10e3a1b2c3d4e5f60718293a4b5c"


@pytest.fixture
async def world(start):
    world = await start(site(['auth = "password"', ""], settings="accept_any_tag = false"))
    await world.api.put("/chargers/CP1/password", json={"password": "open:sesame"})
    return world


async def status_for(world, headers, id="CP1"):
    try:
        await world.script(id, additional_headers=headers, boot=False)
    except InvalidStatus as refusal:
        return refusal.response.status_code
    return 101


@pytest.mark.parametrize(
    "headers",
    [
        {},
        basic("CP1", ""),
        basic("CP1", "open"),
        basic("CP2", "open:sesame"),
        {"Authorization": "Basic é"[:6] + "%"},
    ],
)
async def test_a_wrong_login_is_refused_and_leaves_the_real_link_alone(world, headers):
    real = await world.script(additional_headers=basic("CP1", "open:sesame"))
    assert await status_for(world, headers) == 401
    assert await real.call("Heartbeat", {})


async def test_a_charger_with_no_password_yet_is_refused(start):
    world = await start(site(1, each='auth = "password"'))
    assert await status_for(world, basic("CP1", "")) == 401


async def test_a_charger_that_needs_none_may_send_an_empty_one(world):
    assert await status_for(world, basic("CP2", ""), "CP2") == 101


@pytest.mark.parametrize("sent", [KEY, KEY.upper(), bytes.fromhex(KEY)])
async def test_a_hexadecimal_key_is_taken_as_text_or_bytes(world, sent):
    await world.api.put("/chargers/CP1/password", json={"password": KEY})
    assert await status_for(world, basic("CP1", sent)) == 101


async def test_a_new_password_ends_the_old_and_neither_is_stored_or_logged(world, caplog):
    caplog.set_level(logging.DEBUG, "csms")
    assert await status_for(world, basic("CP1", "open:sesame")) == 101
    made = (await world.api.put("/chargers/CP1/password", json={})).json()["password"]
    assert await status_for(world, basic("CP1", "open:sesame")) == 401
    await world.restart()
    assert await status_for(world, basic("CP1", made)) == 101
    kept = b"".join(file.read_bytes() for file in world.folder.iterdir()) + caplog.text.encode()
    header = basic("CP1", made)["Authorization"][6:]
    assert not any(secret.encode() in kept for secret in ("sesame", made, header))


async def test_guessing_is_throttled_without_locking_out_the_real_charger(world):
    right = basic("CP1", "open:sesame")
    assert await status_for(world, right) == 101
    statuses = [await status_for(world, basic("CP1", f"guess {n}")) for n in range(12)]
    assert statuses == [401] * doors.FAILED_LOGINS + [429] * 2
    assert (await status_for(world, right), await status_for(world, {}, "CP2")) == (101, 101)
    await world.sleep(tally.WINDOW_S)
    assert await status_for(world, basic("CP1", "guess")) == 401


async def test_strangers_are_refused_and_the_latest_are_remembered(world):
    for number in [*range(refusals.MOST_KEPT + 5), 50]:
        assert await status_for(world, {}, f"new%0A{number}") == 404
    strangers = (await world.get("/unknown-chargers"))["items"]
    assert len(strangers) == refusals.MOST_KEPT
    assert (strangers[0]["id"], strangers[0]["attempts"]) == ("new50", 2)


@pytest.mark.parametrize("version", VERSIONS)
@pytest.mark.parametrize(
    ("tag", "verdict"),
    [
        ({}, "Accepted"),
        (None, "Invalid"),
        ({"status": "blocked"}, "Blocked"),
        ({"status": "expired"}, "Expired"),
        ({"expires_at": iso(1e9)}, "Expired"),
    ],
)
async def test_only_an_accepted_tag_gets_power(world, version, tag, verdict):
    if tag is not None:
        await world.api.put("/tags/ab12", json=tag)
    script = await world.script("CP2", version)
    await script.start(tag="Ab12")
    await world.sleep(60)
    assert (script.verdict, script.limits()) == (verdict, [32 if verdict == "Accepted" else 0])


async def test_a_blocked_tag_does_not_even_get_the_fallback(start):
    world = await start(site(settings="fallback_a = 6"))
    await world.api.put("/tags/TAG", json={"status": "blocked"})
    script = await world.script()
    await script.start()
    await world.sleep(1)
    assert (script.verdict, script.limits()) == ("Blocked", [0])


async def test_a_transaction_that_starts_untagged_waits_for_its_tag(world):
    await world.api.put("/tags/GOOD", json={})
    script = await world.script("CP2", "2.0.1")
    assert await script.event("Started", "t", evse={"id": 1}) == {}
    for tag in ("BAD", "GOOD", "PASSER-BY"):
        await world.sleep(1)
        await script.event("Updated", "t", idToken={"idToken": tag, "type": "ISO14443"})
    await world.sleep(1)
    assert (script.limits(), (await world.session("CP2"))["tag"]) == ([0, 32], "GOOD")


@pytest.mark.parametrize("version", VERSIONS)
async def test_a_chargers_cache_does_not_outlive_the_tag(start, version):
    world = await start(site(1, settings="accept_any_tag = false"))
    station = (await world.fleet((version,), CP1={"caches_tags": True}))["CP1"]
    await world.api.put("/tags/T", json={"expires_at": iso(world.clock.now() + 100)})
    await station.plug_in(Car(9), tag="T")
    await station.unplug()
    await world.sleep(100)
    station.drop_link(60)
    await station.plug_in(Car(9), tag="T")
    await world.sleep(10)
    assert len(station.transactions) == 1


@pytest.mark.parametrize("version", VERSIONS)
async def test_sessions_outlast_a_full_disk_though_the_charger_gives_up(start, version):
    world = await start(site(1))
    station = (await world.fleet((version,), CP1={"message_attempts": 2}))["CP1"]
    run_sql(world.folder, BREAK_WRITES)
    for tag in "ABC":
        await station.plug_in(Car(9), tag=tag)
        await world.sleep(60)
        await station.unplug()
        await world.sleep(30)
    run_sql(world.folder, MEND_WRITES)
    await world.restart()
    found = [(each["tag"], each["state"]) for each in await world.sessions()]
    assert found == [(tag, "ended") for tag in "CBA"]


async def test_a_link_ends_with_its_password_and_not_before(world):
    script = await world.script(additional_headers=basic("CP1", "open:sesame"))
    other = await world.script("CP2")
    for id in ("CP1", "CP2"):
        await world.api.put(f"/chargers/{id}/password", json={"password": "open:sesame"})
    assert await script.call("Heartbeat", {})
    await world.api.put("/chargers/CP1/password", json={})
    await world.sleep(1)
    assert (script.socket.close_code, other.socket.close_code) == (1008, None)


async def test_a_link_ends_when_the_site_file_asks_more_of_it_than_it_proved(world):
    relaxed = await world.script(additional_headers=basic("CP1", "open:sesame"))
    tightened = await world.script("CP2")
    world.site_file.write_text(site(["", 'auth = "password"']))
    await world.api.post("/reload")
    await world.sleep(1)
    assert (relaxed.socket.close_code, tightened.socket.close_code) == (None, 1008)
