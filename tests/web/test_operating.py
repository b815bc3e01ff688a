"""What the console does, through the API that it uses."""

import asyncio
import csv
import io
import json
import re

import pytest
from prometheus_client.parser import text_string_to_metric_families
from websockets.exceptions import InvalidStatus

from csms.emulator import Car
from csms.runtime.housekeeping import Housekeeping
from tests.support import TOKEN, VERSIONS, csms, iso, site

both_versions = pytest.mark.parametrize("version", VERSIONS)


@pytest.fixture
async def world(start):
    return await start(site())


async def status(world, method, path, **body):
    reply = await world.api.request(method, f"/chargers/CP1/{path}", json=body)
    return reply.raise_for_status().json()["status"]


@both_versions
async def test_the_same_actions_work_for_both_versions(world, version):
    fleet = await world.fleet((version,))
    station = fleet["CP1"]
    car = await station.plug_in(Car(90))
    assert await status(world, "POST", "connectors/1/stop") == "Accepted"
    assert await status(world, "POST", "connectors/1/unlock") == "Unlocked"
    await status(world, "PUT", "availability", available=False)
    await world.sleep(1)
    assert (await world.connector())["status"] == "unavailable"
    await status(world, "PUT", "availability", available=True, connector=1)
    assert await status(world, "POST", "connectors/1/start", tag="REMOTE") == "Accepted"
    await fleet.until(lambda: car.current_a == 32)

    key = next(key for key in await world.get("/chargers/CP1/configuration") if "Interval" in key)
    assert await status(world, "PUT", f"configuration/{key}", value="7") == "Accepted"
    assert await world.get("/chargers/CP1/configuration", key=key) == {key: "7"}
    assert await status(world, "POST", "reset", hard=True) == "Accepted"
    await world.sleep(30)
    assert [each["stop_reason"] for each in await world.sessions()] == [None, "PowerLoss", "Remote"]


@both_versions
async def test_the_local_list_is_sent_in_parts_and_follows_changes(world, version):
    station = (await world.fleet((version,)))["CP1"]
    world.central.spawn(Housekeeping(world.central).run())
    await world.api.post("/tags", content="tag\n" + "\n".join(f"T{n}" for n in range(120)))
    assert await status(world, "POST", "local-list") == "Accepted"
    await world.api.put("/tags/T7", json={"status": "blocked"})
    await world.api.delete("/tags/T8")
    await world.sleep(61)
    assert (len(station.local_list), station.local_list["T7"]) == (119, "Blocked")


PROFILE = {"chargingProfile": {}, "idTag": "A"}
SWITCH_OFF = {"component": {"name": "SmartChargingCtrlr"}, "attributeValue": "false"}
LATER = iso(2e9)


@pytest.mark.parametrize(("version", "action", "payload", "expected"), [
    ("1.6", "UpdateFirmware", {"location": "https://x.test/f", "retrieveDate": LATER}, 200),
    ("1.6", "GetDiagnostics", {"location": "ftp://x.test/"}, 200),
    ("2.0.1", "CancelReservation", {"reservationId": 1}, 200),
    ("2.0.1", "GetChargingProfiles", {"requestId": 1, "chargingProfile": {}}, 200),
    ("1.6", "Reset", {"type": "Gentle"}, 422),
    ("1.6", "Heartbeat", {}, 422),
    ("1.6", "GetVariables", {}, 422),
    ("1.6", "ClearChargingProfile", {}, 409),
    ("1.6", "ClearChargingProfile", {"chargingProfilePurpose": "ChargePointMaxProfile"}, 409),
    ("2.0.1", "ClearChargingProfile", {"chargingProfileId": 77}, 409),
    ("2.0.1", "SetChargingProfile", {}, 409),
    ("1.6", "RemoteStartTransaction", PROFILE, 409),
    ("2.0.1", "RequestStartTransaction", PROFILE, 409),
    ("2.0.1", "SetVariables", {"setVariableData": [SWITCH_OFF]}, 409),
])  # fmt: skip
async def test_raw_calls(world, version, action, payload, expected):
    script = await world.script("CP1", version)
    script.calls.clear()
    reply = await world.api.post(f"/chargers/CP1/calls/{action}", json=payload)
    assert (reply.status_code, script.calls) == (expected, [(action, payload)] * (expected == 200))


async def test_a_call_that_fails_says_how(world):
    async def call():
        return (await world.api.post("/chargers/CP1/calls/ClearCache")).status_code

    assert await call() == 409
    script = await world.script()
    script.answers["ClearCache"] = lambda _: f'[4,"{script.call_id}","NotSupported","",{{}}]'
    assert await call() == 502
    script.answers["ClearCache"] = lambda _: None
    assert await call() == 504


STATION_MAXIMUM = {"chargingProfilePurpose": "ChargePointMaxProfile"}


@pytest.mark.parametrize("steering", ["session", "none"])
@pytest.mark.parametrize(("reply", "expected"), [
    ({"status": "Accepted"}, (200, "Accepted")),
    (None, (504, None)),
])  # fmt: skip
async def test_removing_a_chargers_own_limit_reports_its_answer(start, steering, reply, expected):
    world = await start(site(each=f'quirks.steering = "{steering}"', limit_a=64))
    assert (await world.api.delete("/chargers/CP1/own-limit")).status_code == 409
    script = await world.script()
    await script.status("Available")
    await world.sleep(20)
    script.answers["ClearChargingProfile"] = lambda _: reply
    script.calls.clear()
    answer = await world.api.delete("/chargers/CP1/own-limit")
    assert (answer.status_code, answer.json().get("status")) == expected
    assert script.sent("ClearChargingProfile") == [STATION_MAXIMUM]


@both_versions
async def test_a_chargers_own_limit_is_removed_once_there_is_room(start, version):
    world = await start(site())
    fleet = await world.fleet((version,), CP1={"leftover_maximum_a": 6})
    cars = [await fleet[id].plug_in(Car(90)) for id in ("CP1", "CP2")]
    await world.sleep(600)
    assert "Remove that limit" in await console_page(world)
    assert await status(world, "DELETE", "own-limit") == "Accepted"
    await world.sleep(600)
    assert [car.current_a for car in cars] == [16, 16]
    assert "Remove that limit" not in await console_page(world)


async def console_page(world):
    browser = world.browser()
    await browser.post("/login", data={"password": TOKEN})
    return (await browser.get("/console/chargers/CP1")).raise_for_status().text


async def test_a_charger_that_answers_no_calls_can_be_released(world):
    first, second = await world.script("CP1"), await world.script("CP2")
    await second.status("Available")
    await first.start()
    await world.sleep(20)
    assert (await world.api.post("/chargers/CP1/release")).status_code == 409
    assert "Release its share" not in await console_page(world)
    first.answers["SetChargingProfile"] = lambda _: None
    await second.start()
    await world.sleep(180)
    assert (first.limits()[0], any(second.limits())) == (32, False)
    first = await world.script("CP1", boot=False)  # its link was closed, and it dials again
    first.answers["SetChargingProfile"] = lambda _: None
    await first.boot()
    await world.sleep(2)
    assert "connected, but answers no calls" in await console_page(world)
    assert (await world.api.post("/chargers/CP1/release")).json()["released"]
    await world.sleep(1)
    assert second.limits()[-1] == 32


@pytest.mark.parametrize("by_s", [-3600, 3600])
async def test_commissioning_outlasts_a_step_of_the_clock(world, by_s):
    fleet = await world.fleet()
    await fleet["CP1"].plug_in(Car(90))
    await world.sleep(10)
    assert (await world.api.post("/chargers/CP1/connectors/1/test")).status_code == 202
    await world.sleep(5)
    world.server_clock.step(by_s)
    await world.sleep(900)
    assert (await world.get("/chargers/CP1"))["commissioning"]["result"] == "passed"


@pytest.mark.parametrize(("faults", "car", "result"), [
    ({}, {}, "passed"),
    ({"ignores_limits": True}, {}, "failed"),
    ({"refused_profiles": 1}, {}, "failed"),
    ({}, {"max_a": 6}, "inconclusive"),
])  # fmt: skip
async def test_commissioning(world, faults, car, result):
    fleet = await world.fleet()
    await fleet["CP1"].plug_in(Car(90, **car))
    await world.sleep(10)
    vars(fleet["CP1"].faults).update(faults)
    assert (await world.api.post("/chargers/CP2/connectors/1/test")).status_code == 409
    assert (await world.api.post("/chargers/CP1/connectors/1/test")).status_code == 202
    await world.sleep(900)
    assert (await world.get("/chargers/CP1"))["commissioning"]["result"] == result
    assert result != "passed" or fleet["CP1"].limit_a() == 32


async def test_a_strangers_lines_can_be_pasted_and_reloaded_without_dropping_links(world):
    first = await world.script()
    await first.start()
    await world.sleep(1)
    with pytest.raises(InvalidStatus):
        await world.script('new"one')
    lines = (await world.get("/unknown-chargers"))["items"][0]["toml"]

    for bad, code in [
        (site().replace("limit_a", "limit"), 422),
        (site().replace("CP1", "CP9"), 409),
    ]:
        world.site_file.write_text(bad)
        assert (await world.api.post("/reload")).status_code == code
    assert [each["id"] for each in (await world.get("/chargers"))["items"]] == ["CP1", "CP2"]

    world.site_file.write_text(site(1, limit_a=20).replace('"lot"', '"yard"') + lines)
    assert (await world.api.post("/reload")).json() == {"sites": 1, "chargers": 2}
    await world.script('new"one')
    await first.meter(1500)
    assert (first.limits(), (await world.session())["site"]) == ([32, 20], "yard")


async def test_alerts_reach_the_webhook_also_after_it_fails(start):
    posts = []

    async def receive(reader, writer):
        head = (await reader.readuntil(b"\r\n\r\n")).decode()
        posts.append(
            json.loads(await reader.readexactly(int(re.search(r"Length: (\d+)", head)[1])))
        )
        code = 500 if len(posts) == 1 else 204
        writer.write(
            f"HTTP/1.1 {code} X\r\nContent-Length: 0\r\nConnection: close\r\n\r\n".encode()
        )
        writer.close()

    async with await asyncio.start_server(receive, "127.0.0.1", 0) as hook:
        url = f"http://127.0.0.1:{hook.sockets[0].getsockname()[1]}/"
        world = await start(site(1, settings=f'webhook_url = "{url}"'))
        station = (await world.fleet())["CP1"]
        await station.plug_in(Car(90))
        await world.sleep(10)
        station.drop_link(60)
        await world.sleep(120)
    assert [each["state"] for each in posts] == ["raised", "raised", "cleared"]
    assert posts[0]["text"] == "CP1 is offline, and holds 32 A until it returns or is released."


async def test_the_export_keeps_formulas_as_text(world):
    script = await world.script()
    for tag in ("=1+1", "a;=b", "@x"):
        await script.start(tag=tag)
    rows = list(csv.DictReader(io.StringIO((await world.api.get("/sessions.csv")).text)))
    assert [row["tag"] for row in rows] == ["'@x", "a;=b", "'=1+1"]


async def test_energy_is_summed_by_the_sites_own_days(start):
    world = await start(site(settings='timezone = "Asia/Tokyo"'))
    script = await world.script()
    for wh, tag, hours_ago in [(1000, "a", 23), (5000, "A", 20), (9000, "b", 1)]:
        await script.start(wh, tag=tag, ago_s=hours_ago * 3600)
        await script.stop(wh + 2000)
    rows = (await world.get("/energy", period="day"))["items"]
    assert sorted((row["period"], row["tag"]) for row in rows) == [
        ("2026-03-01", "A"), ("2026-03-02", "A"), ("2026-03-02", "B"),
    ]  # fmt: skip
    assert (await world.get("/energy", period="month", tag="a"))["items"][0]["energy_kwh"] == 4


async def test_frames_and_the_audit_trail_hold_no_password(world):
    await world.script()
    await world.api.put("/chargers/CP1/password", json={"password": "hunter2"})
    await world.api.put("/chargers/CP1/configuration/AuthorizationKey", json={"value": "hunter2"})
    await world.api.post(
        "/chargers/CP1/calls/GetDiagnostics", json={"location": "ftp://a:hunter2@x.test"}
    )
    frames, audit = await world.get("/chargers/CP1/frames"), await world.get("/audit")
    assert "GetDiagnostics" in str(frames)
    assert [each["operator"] for each in audit["items"]] == ["API token"] * 3
    assert "hunter2" not in f"{frames} {audit}"


async def test_samples_and_frames_are_kept_for_the_retention_period(world):
    await world.script()
    world.central.spawn(Housekeeping(world.central, keep_days=1 / 24).run())
    await world.sleep(1800)
    assert "BootNotification" in str(await world.get("/chargers/CP1/frames", limit=100))
    await world.sleep(5500)
    assert len((await world.get("/sites/lot/circuits/main/samples"))["items"]) == 62
    assert "BootNotification" not in str(await world.get("/chargers/CP1/frames", limit=100))


async def test_metrics(world):
    await (await world.script()).start()
    await world.sleep(1)
    text = (await world.api.get("http://test/metrics")).text
    values = {each.name: each.samples[0].value for each in text_string_to_metric_families(text)}
    assert (values["leeway_chargers_online"], values["leeway_circuit_exposure_amperes"]) == (1, 32)


async def test_a_login_needs_its_csrf_token_and_ends_with_its_operator(world):
    await world.api.put("/operators/kim", json={"password": "correct horse battery"})
    browser = world.browser()
    reply = await browser.post("/login", data={"name": "kim", "password": "correct horse battery"})
    assert re.search("HttpOnly.*SameSite=lax", reply.history[0].headers["Set-Cookie"])
    assert "default-src 'none'" in reply.headers["Content-Security-Policy"]
    headers = {"X-CSRF-Token": re.search(r'name="csrf" content="(\w+)"', reply.text)[1]}
    assert (await browser.put("/api/v1/tags/A", json={})).status_code == 403
    assert (await browser.put("/api/v1/tags/A", json={}, headers=headers)).status_code == 200
    assert (await world.get("/audit"))["items"][0]["operator"] == "kim"
    await world.api.delete("/operators/kim")
    assert (await browser.get("/api/v1/tags")).status_code == 401


async def test_logins_are_throttled_and_expire(world):
    browser = world.browser()
    await browser.post("/login", data={"password": TOKEN})
    codes = [
        (await world.browser().post("/login", data={"password": "no"})).status_code
        for _ in range(11)
    ]
    assert codes == [401] * 10 + [429]
    await world.sleep(12 * 3600)
    assert (await browser.get("/console/tags")).url.path == "/login"


async def test_a_restored_backup_is_whole_and_trusts_no_limit_in_it(world, tmp_path):
    first = await world.script("CP1")
    await first.start(1000)
    await first.stop(3000)
    await world.api.put("/tags/KEPT", json={})
    with world.clock.held():
        assert "1 sessions" in csms("backup", tmp_path / "copy.db", "--data", world.folder).stdout
    later = await first.start(3000)
    await world.sleep(1)
    assert csms("restore", tmp_path / "copy.db", "--data", world.folder).returncode == 1
    await world.stop()
    world.folder = tmp_path / "restored"
    assert csms("restore", tmp_path / "copy.db", "--data", world.folder).returncode == 0
    await world.start()

    assert ((await world.session())["energy_wh"], len((await world.get("/tags"))["items"])) == (
        2000,
        1,
    )
    first = await world.script("CP1", boot=False)
    first.answers["ClearChargingProfile"] = lambda _: None  # or that would end the doubt
    await first.boot()
    second = await world.script("CP2")
    assert await second.start() > later
    await world.sleep(40)
    assert not any(second.limits())
    await first.meter(3500, amps=(32, 32, 32), transaction=later)
    await world.sleep(200)
    assert (first.limits()[-1], second.limits()[-1]) == (16, 16)
