"""Both pages in real Chromium, against the emulated fleet."""

import re

import pytest
from playwright.async_api import expect
from websockets.exceptions import InvalidStatus

from csms.emulator import Car
from tests.support import TOKEN, site

pytestmark = pytest.mark.slow

MARKUP = "<img src=x onerror=alert(1)>"


async def tab_to(page, locator):
    for _ in range(80):
        if await locator.evaluate("element => element === document.activeElement"):
            return
        await page.keyboard.press("Tab")
    pytest.fail(f"{locator} cannot be reached by keyboard")


async def fits_the_screen(page):
    return await page.evaluate("document.documentElement.scrollWidth <= innerWidth")


async def test_two_taps_change_the_current_and_a_passer_by_changes_nothing(browse, start):
    world = await start(site())
    fleet = await world.fleet()
    mine, other = [await station.plug_in(Car(90), tag="SECRET-TAG") for station in fleet]
    await world.sleep(300)
    assert (mine.current_a, other.current_a) == (16, 16)
    link, new_page = await world.driver_link("CP1"), await browse(world)
    driver, passer_by = await new_page(), await new_page()
    await passer_by.goto(link)

    await driver.goto(link)
    await driver.get_by_role("radio").first.check()
    await driver.get_by_role("button", name="Set departure").click()
    await expect(driver.get_by_role("heading", level=1)).to_have_text(
        re.compile(r"Ready by 12:\d\d")
    )
    await fleet.until(lambda: mine.current_a >= 26, 20)
    await expect(driver.locator(".figures")).to_contain_text(re.compile(r"(22.1|17.9) kW"))
    assert await fits_the_screen(driver)

    await expect(passer_by.get_by_role("heading", level=1)).to_have_text("This charger is in use")
    assert not re.search("SECRET-TAG|kWh|13:00", await passer_by.content())

    await tab_to(driver, driver.get_by_text("Change the plan"))
    await driver.keyboard.press("Enter")
    await tab_to(driver, driver.get_by_label("How much?"))
    await driver.keyboard.type("60\n")
    await expect(driver.get_by_role("heading", level=1)).to_have_text(
        re.compile(r"About \d+ of 60 kWh by then")
    )


async def test_a_plan_made_before_plugging_in_is_taken_up(browse, start):
    world = await start(site())
    fleet, link = await world.fleet(), await world.driver_link("CP2")
    driver = await (await browse(world))()
    await driver.goto(link)
    await tab_to(driver, driver.get_by_role("radio").first)
    await driver.keyboard.press("ArrowRight")
    await tab_to(driver, driver.get_by_role("button", name="Set departure"))
    await driver.keyboard.press("Enter")
    await expect(driver.get_by_text("Now plug in")).to_be_visible()
    await fleet["CP2"].plug_in(Car(90))
    await expect(driver.get_by_text("Usual departures", exact=True)).to_be_visible()
    assert (await world.session("CP2"))["departure"] == "2026-03-02T14:00:00Z"


async def test_an_operator_runs_the_site_from_the_console(browse, start):
    world = await start(site(3))
    fleet = await world.fleet()
    cars = [await fleet[id].plug_in(Car(90), tag="<b>tag</b>") for id in ("CP1", "CP2")]
    await world.sleep(400)
    await world.request("CP2", 2, 80)
    with pytest.raises(InvalidStatus):
        await world.script("%3Cimg%20src=x%20onerror=alert(1)%3E")
    page = await (await browse(world))(1280)
    result = page.locator("#result pre")

    await page.goto("/")
    await tab_to(page, page.get_by_label("Password or API token"))
    await page.keyboard.type(f"{TOKEN}\n")
    await expect(page.locator("table.cars tbody th")).to_have_text(["CP2", "CP1"])
    await expect(page.locator(".alerts")).to_contain_text("will not get its planned energy")

    await tab_to(page, page.get_by_role("button", name="Boost CP1"))
    await page.keyboard.press("Enter")
    await fleet.until(lambda: cars[0].current_a >= 26, 60)
    await expect(page.get_by_role("button", name="End boost CP1")).to_be_focused()
    fleet["CP3"].drop_link(3600)
    await expect(page.locator(".alerts")).to_contain_text("CP3 is offline")

    await page.get_by_role("link", name="CP1").first.click()
    await page.get_by_role("button", name="Stop").click()
    await expect(result).to_have_text("The charger answered: Accepted")
    await fleet.until(lambda: cars[0].current_a == 0)
    await page.get_by_role("button", name="Set password").click()
    await expect(result).to_contain_text("shown only this once")

    await page.get_by_role("link", name="Tags").click()
    rows = f"Tag;Name;Team\r\nab12;{MARKUP};B\r\n".encode("utf-16")
    await page.get_by_label("File").set_input_files(
        {"name": "t.csv", "mimeType": "text/csv", "buffer": rows}
    )
    await page.get_by_role("button", name="Import").click()
    await expect(result).to_contain_text("Columns not read: 'Team'")
    await page.get_by_role("button", name="Block AB12").click()
    await expect(page.locator("tbody tr")).to_contain_text(f"{MARKUP} blocked")

    await page.get_by_role("link", name="Setup").click()
    await expect(page.locator("pre.lines")).to_contain_text(f'id = "{MARKUP}"')
    await page.get_by_role("link", name="Audit").click()
    await expect(page.locator("tbody")).to_contain_text("API token boosted session 1.")

    await page.set_viewport_size({"width": 360, "height": 700})
    for path in (
        "sites/lot",
        "sites/lot/labels",
        "chargers/CP2",
        "sessions",
        "energy",
        "statements",
        "tags",
        "setup",
        "audit",
    ):
        assert (await page.goto(f"/console/{path}")).ok
        assert await fits_the_screen(page), path
        assert await page.locator("main b:text-is('tag')").count() == 0
    await page.get_by_role("button", name="Log out").click()
    await page.goto("/console/tags")
    await expect(page).to_have_title("Log in · Leeway")
