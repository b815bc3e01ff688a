import pytest
from playwright.async_api import expect

from tests.support import TOKEN, site

pytestmark = pytest.mark.slow

FLAT = "3/4 <i>Hansen & Sønn"


async def test_from_a_refused_card_to_a_residents_statement(browse, start):
    prices = 'prices = { currency = "NOK", per_kwh = 1.85 }'
    world = await start(site(settings=f"accept_any_tag = false\n{prices}"))
    script = await world.script()
    await script.call("Authorize", {"idTag": "04a1b2ee"})
    new_page = await browse(world)
    page, phone = await new_page(1280), await new_page(360)
    await page.goto("/login")
    await page.get_by_label("Password or API token").fill(TOKEN)
    await page.keyboard.press("Enter")
    await page.get_by_role("link", name="Tags").click()
    await page.get_by_label("Account for 04A1B2EE").fill(FLAT)
    await page.get_by_role("button", name="Add 04A1B2EE").click()
    await expect(page.locator("#refused")).to_have_count(0)
    await expect(page.locator("#listed")).to_contain_text(FLAT)
    await script.start(0, tag="04:A1:B2:EE")
    await script.stop(10_000)

    await page.get_by_role("link", name="Statements").click()
    await page.get_by_role("button", name="Make link").click()
    await phone.goto(await page.locator(".accounts a").get_attribute("href"))
    await page.get_by_role("link", name=FLAT).click()
    await phone.get_by_role("link", name="March 2026").click()
    for each in (page, phone):
        await expect(each.get_by_role("heading", level=1)).to_have_text(FLAT)
        await expect(each.locator("dl")).to_contain_text("18.50 NOK")
        assert await each.evaluate("document.documentElement.scrollWidth <= innerWidth")
        async with each.expect_download() as download:
            await each.get_by_role("link", name="Spreadsheet").click()
        assert (await download.value).suggested_filename == "statements-2026-03.xlsx"
