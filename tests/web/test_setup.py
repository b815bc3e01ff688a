import asyncio

import pytest
from playwright.async_api import expect
from websockets.exceptions import InvalidStatus

from csms import sitefile
from csms.replay.password_sheet import read_passwords
from csms.replay.twin import fleet_for
from csms.tabular import TableError
from tests.support import TOKEN, basic, site

GARAGE = site(0, settings="accept_any_tag = false") + (
    '[[sites.chargers]]\nnumbers = "1-3"\nid = "P{n}"\nname = "=Plass <{n}> ø"\n'
    'circuit = "main"\nrotate_phases = true\n'
)


@pytest.fixture
async def world(start):
    return await start(GARAGE)


async def make(world, **body):
    sheet = (await world.api.post("/passwords", json=body)).raise_for_status().json()
    return {row["charger"]: row["password"] for row in sheet["items"]}


async def log_in(world, id, password):
    return await world.script(id, additional_headers=basic(id, password))


async def left(world):
    steps = (await world.get("/setup"))["items"]
    return {each["kind"]: each["text"] for each in steps if each["needed"] and not each["done"]}


async def test_one_sheet_connects_the_fleet_and_the_list_of_steps_follows(world, tmp_path):
    assert list(await left(world)) == ["passwords", "connect", "tags"]
    reply = await world.api.post("/passwords.csv", json={"url": "wss://garage.test/ocpp/"})
    assert '"P2","\'=Plass <2> ø","lot","main","L2 L3 L1","wss://garage.test/ocpp/P2"' in reply.text
    (tmp_path / "sheet.csv").write_bytes(reply.content)
    passwords = read_passwords(tmp_path / "sheet.csv", world.config)
    assert (len({*passwords.values()}), list(await left(world))) == (3, ["connect", "tags"])
    assert (await world.api.post("/passwords.csv")).status_code == 409
    async with fleet_for(world.config, world.clock, passwords=passwords).connected(world.url):
        await world.api.put("/tags/LOST", json={"status": "blocked"})
        assert list(await left(world)) == ["tags"]
    await world.api.put("/tags/GOOD", json={})
    await world.restart()
    assert await left(world) == {}
    assert "not finished" not in (await world.api.get("http://test/console/sites/lot")).text
    trail = str(await world.get("/audit"))
    assert "made passwords for P1, P2, P3." in trail
    assert not any(password in trail for password in passwords.values())


async def test_a_charger_that_has_connected_keeps_its_password_unless_it_is_named(world):
    first = await make(world)
    await log_in(world, "P1", first["P1"])
    await world.restart()  # so it is offline
    assert await make(world) == {}
    assert list(await make(world, replace_unused=True)) == ["P2", "P3"]
    with pytest.raises(InvalidStatus):
        await log_in(world, "P2", first["P2"])
    working = await log_in(world, "P1", first["P1"])
    assert (await world.api.post("/passwords", json={"replace": ["P9"]})).status_code == 422
    assert list(await make(world, replace=["P1"])) == ["P1"]
    await working.socket.wait_closed()


async def test_of_two_sheets_made_at_once_every_password_works(world):
    sheets = await asyncio.gather(make(world), make(world))
    assert sorted(id for sheet in sheets for id in sheet) == ["P1", "P2", "P3"]
    for id, password in (sheets[0] | sheets[1]).items():
        await log_in(world, id, password)


@pytest.mark.parametrize("password", ["1", "1" * 20])
async def test_a_weak_password_is_refused_on_request_and_else_warned_of(world, caplog, password):
    path, body = "/chargers/P1/password", {"password": password}
    assert (await world.api.put(path, json=body | {"refuse_weak": True})).status_code == 422
    assert not (await world.get("/chargers/P1"))["has_password"]
    assert "easy to guess" in (await world.api.put(path, json=body)).json()["warning"]
    assert "the password of P1 is easy to guess" in caplog.text
    await world.restart()
    await log_in(world, "P1", password)
    assert "Plass <1>" in (await left(world))["weak_passwords"]
    assert (await world.api.put(path, json={"password": "a good one, and long"})).json() == {}
    assert "weak_passwords" not in await left(world)


async def test_a_value_that_cannot_be_meant_is_served_with_a_warning(world):
    world.site_file.write_text(site(limit_a=63, circuits="meter.assume_a = 70"))
    (warning,) = (await world.api.post("/reload")).json()["warnings"]
    assert "line 8" in warning
    assert "cannot draw 70 A" in (await left(world))["site_file"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,key\nP1,x", "one column named charger"),
        ("charger;password\nP1;x\nP9;y", "line 3: the site file has no charger 'P9'"),
        ("charger,password\nP1,x\nP1,y", "line 3: P1 is there twice"),
        ("charger,password\nP1,", "line 2: P1 has no password"),
    ],
)
def test_a_bad_sheet_is_explained(tmp_path, text, message):
    (tmp_path / "sheet.csv").write_text(text)
    with pytest.raises(TableError, match=message):
        read_passwords(tmp_path / "sheet.csv", sitefile.parse(GARAGE))


@pytest.mark.slow
async def test_the_console_makes_a_sheet_and_refuses_a_weak_password(browse, world):
    page = await (await browse(world))(360)
    await page.goto(f"/login#token={TOKEN}")
    await page.get_by_role("link", name="See what is left to do").click()
    await page.get_by_role("button", name="Make the passwords").click()
    await expect(page.locator(".sheet h2")).to_have_text([f"=Plass <{n}> ø" for n in (1, 2, 3)])
    assert await page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    async with page.expect_download() as saving:
        await page.get_by_role("link", name="Save as a file").click()
    saved = read_passwords(await (await saving.value).path(), world.config)
    await expect(page.locator("[data-field=password]")).to_have_text(list(saved.values()))

    await page.goto("/console/chargers/P1")
    await page.get_by_label("New password").fill("1")
    await page.get_by_role("button", name="Set password").click()
    await expect(page.locator("#result")).to_contain_text("easy to guess")
    await log_in(world, "P1", saved["P1"])
