import logging
import ssl
from itertools import pairwise
from pathlib import Path

import pytest
import trustme

from csms import sitefile
from csms.emulator import Car, Charger, Fleet
from csms.replay.twin import fleet_for
from csms.store import upstream
from tests.support import basic, site
from tests.upstream.back_end import BackEnd, behind


def login(back_end):
    return {"Authorization": back_end.requests[-1].headers.get("Authorization")}


async def test_it_sees_the_boot_the_statuses_and_the_charger_going(billed, back_end, version):
    world = await billed()
    await world.sleep(100)
    assert back_end.requests == []
    script = await world.script(version=version)
    await script.status("Faulted")
    await world.sleep(1)
    assert back_end.links["CP1"].subprotocol == f"ocpp{version}"
    assert [action for action, _ in back_end.heard] == ["BootNotification", "StatusNotification"]
    assert "Acme" in str(back_end.heard[0])

    await back_end.go_down()
    for status in ("Unavailable", "Available"):
        await script.status(status)
    back_end.heard, back_end.status = [], None
    await world.sleep(10)
    (status,) = back_end.got("StatusNotification")
    assert "Available" in status.values()
    assert back_end.got("BootNotification") == []
    await script.boot()
    await world.sleep(2)
    assert len(back_end.got("BootNotification")) == 1
    await script.close()
    await world.sleep(1)
    assert back_end.links == {}


async def test_a_status_does_not_overtake_the_stop_before_it(billed, back_end):
    world = await billed()
    script = await world.script()
    await script.start()
    await back_end.go_down()
    await script.stop(1100)
    await script.status("Available")
    back_end.status = None
    await world.sleep(10)
    said = [action for action, _ in back_end.heard if action != "Heartbeat"]
    assert said[-2:] == ["StopTransaction", "StatusNotification"]


async def test_nothing_is_sent_until_the_boot_is_accepted(billed, back_end):
    world = await billed(tags="")
    pending = {"status": "Pending", "interval": 50, "currentTime": "2026-03-02T12:00:00Z"}
    back_end.answers["BootNotification"] = lambda _: pending
    script = await world.script()
    await script.start()
    await world.sleep(120)
    assert [action for action, _ in back_end.heard] == ["BootNotification"] * 3
    assert (await world.get("/chargers/CP1/upstream"))["state"] == "booting"
    assert script.limits() == [32]
    back_end.answers = {}
    await world.sleep(50)
    assert back_end.registers() == [1000]


@pytest.mark.figures
async def test_it_dials_ever_more_slowly_and_not_all_at_once(billed, back_end):
    world = await billed(2)
    back_end.status, times = 503, {"/ocpp/CP1": [], "/ocpp/CP2": []}
    await world.fleet()
    for second in range(400):
        await world.sleep(1)
        while back_end.requests:
            times[back_end.requests.pop().path].append(second)
    for each in times.values():
        gaps = [b - a for a, b in pairwise(each)]
        assert gaps[1] < 10 < 29 < gaps[-1] < 62
    assert times["/ocpp/CP1"] != times["/ocpp/CP2"]


async def test_it_has_its_own_id_and_password_and_they_stay_secret(billed, back_end, caplog):
    caplog.set_level(logging.DEBUG, "csms")
    back_end.url += "/s3cret-path"
    world = await billed(['auth = "password"\nupstream.id = "NO*E 1"'])
    await world.api.put("/chargers/CP1/password", json={"password": "s3cret-of-the-charger"})
    await world.script(additional_headers=basic("CP1", "s3cret-of-the-charger"))
    assert back_end.requests[-1].path == "/ocpp/s3cret-path/NO%2AE%201"
    assert login(back_end) == basic("NO*E 1", "s3cret-of-the-charger")

    back_end.status, route = 401, "/chargers/CP1/upstream/password"
    for body, sent in (("s3cret-there",) * 2, ("", None), (None, "s3cret-of-the-charger")):
        await (
            world.api.delete(route)
            if body is None
            else world.api.put(route, json={"password": body})
        )
        await world.sleep(0.5)
        assert login(back_end) == (basic("NO*E 1", sent) if sent else {"Authorization": None})
    await world.sleep(200)

    paths = ("/console/chargers/CP1", "/console/sites/lot", "/console/audit", "/api/v1/audit")
    pages = [(await world.api.get(f"http://test{path}")).raise_for_status().text for path in paths]
    for page in pages[:2]:
        assert "does not accept the id or the password" in page
    ours = [each.getMessage() for each in caplog.records if each.name.startswith("csms")]
    assert any("no working link" in line for line in ours)
    assert "s3cret" not in "".join(pages + ours)


@pytest.mark.parametrize(
    ("name", "is_trusted", "state"),
    [
        ("127.0.0.1", True, "online"),
        ("127.0.0.1", False, "unreachable"),
        ("x.test", True, "unreachable"),
    ],
)
@pytest.mark.figures
async def test_tls_is_verified(start, tmp_path, monkeypatch, name, is_trusted, state):
    authority, context = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert(name).configure_cert(context)
    (authority if is_trusted else trustme.CA()).cert_pem.write_to_path(tmp_path / "ca.pem")
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "ca.pem"))
    async with BackEnd().listening(ssl=context) as back_end:
        world = await start(behind(back_end))
        await world.script()
        link = await world.get("/chargers/CP1/upstream")
        await world.stop()
    assert link["state"] == state
    assert state == "online" or "certificate is not trusted" in link["last_error"]


@pytest.mark.figures
async def test_a_charger_that_was_here_first_is_made_to_log_in_again_once(start, back_end):
    world = await start(site(1, each='auth = "password"'))
    await world.api.put("/chargers/CP1/password", json={"password": "its-own"})
    fleet = Fleet([Charger("CP1", password="its-own")], clock=world.clock)
    await world.stack.enter_async_context(fleet.connected(world.url))
    back_end.status = 401
    await world.central.configure(sitefile.parse(behind(back_end, each='auth = "password"')))
    await world.sleep(100)
    assert login(back_end) == basic("CP1", "its-own")
    assert world.central.chargers["CP1"].presence.seen_at < world.clock.now() - 90

    await world.central.configure(world.config)
    await world.sleep(1)
    assert await upstream.passwords(world.central.database, "CP1") == {}


async def test_a_reload_puts_a_running_charger_behind_it_and_back(start, back_end):
    world = await start(site(1))
    fleet = await world.fleet()
    assert "back end" not in (await world.api.get("http://test/console/sites/lot")).text.lower()
    await world.central.configure(sitefile.parse(behind(back_end)))
    await world.sleep(2)
    assert [action for action, _ in back_end.heard] == ["BootNotification", "StatusNotification"]
    await world.central.configure(world.config)
    await world.sleep(2)
    assert (back_end.links, back_end.invalid, fleet["CP1"].online) == ({}, [], True)
    assert (await world.api.get("/chargers/CP1/upstream")).status_code == 404


@pytest.mark.figures
async def test_the_manuals_way_back_leaves_the_charger_free_to_charge(billed, back_end, version):
    world = await billed()
    async with (fleet := fleet_for(world.config, world.clock, versions=(version,))).connected(
        world.url
    ):
        await world.sleep(60)
        await world.central.configure(
            sitefile.parse(behind(back_end, each='quirks.steering = "none"'))
        )
        await world.api.post("/chargers/CP1/calls/ClearChargingProfile", json={})
        await world.sleep(60)
    await world.central.configure(sitefile.parse(site(0)))
    async with fleet.connected(back_end.url):
        car = await fleet["CP1"].plug_in(Car(), tag="A")
        await world.sleep(10)
        assert (car.current_a, len(back_end.registers())) == (32, 1)


def test_the_manuals_site_file_is_valid():
    text = (Path(__file__).parents[2] / "docs/back-end.md").read_text()
    (garage,) = sitefile.parse(text.split("```toml")[1].split("```")[0]).sites
    assert garage.upstream_of(garage.chargers[0]).host == "billing.example.com"


@pytest.mark.parametrize(
    ("of_site", "of_chargers", "words"),
    [
        ('url = "https://example.com"', "", 'write it like "wss://'),
        ('url = "wss://CP1:s3cret@example.com"', "", "must not hold a login"),
        ('url = "wss://example.com", password = "s3cret"', "", "keeps it out of this file"),
        ('url = "wss://example.com", id = "A"', "", "its own upstream.id"),
        ('url = "wss://example.com"', 'upstream.id = "A"', "the same id at that back end"),
        ('when_silent = "accept"', "", "names no back end"),
    ],
)
def test_a_mistake_in_the_site_file_is_named_and_no_secret_is(of_site, of_chargers, words):
    with pytest.raises(sitefile.SiteFileError, match=words) as error:
        sitefile.parse(site(settings=f"upstream = {{ {of_site} }}", each=of_chargers))
    assert "s3cret" not in str(error.value)


def test_a_chargers_keys_outrank_its_sites():
    own = ["", "upstream.enabled = false", 'upstream.url = "wss://b.example.com"']
    text = site(own, settings='upstream = { url = "wss://a.example.com", when_silent = "refuse" }')
    text += (
        '[[sites.chargers]]\nid = "P{n}"\nnumbers = "07"\ncircuit = "main"\nupstream.id = "E{n}"'
    )
    (lot,) = sitefile.parse(text).sites
    assert [
        up and (up.host[0], up.id, up.when_silent) for up in map(lot.upstream_of, lot.chargers)
    ] == [
        ("a", "CP1", "refuse"),
        None,
        ("b", "CP3", "refuse"),
        ("a", "E07", "refuse"),
    ]
