import pytest
from playwright.async_api import expect

from csms.emulator import Car
from tests.site.money.test_following import FOLLOW, give
from tests.support import TOKEN, site

pytestmark = pytest.mark.slow


async def test_one_tap_ends_the_wait_and_the_console_shows_prices_and_the_peak(browse, start):
    world = await start(site(1, settings=FOLLOW, circuits="peak = { target_kw = 15 }"))
    fleet = await world.fleet()
    await give(world, 0.4, 0.3, -0.05, 0.1, 0.2, 0.35)
    car = await fleet["CP1"].plug_in(Car(8, max_a=16))
    await world.request("CP1", 5, 8)
    await world.sleep(900)
    link, new_page = await world.driver_link("CP1"), await browse(world)
    driver, operator = await new_page(), await new_page(1200)
    await driver.goto(link)
    await expect(driver.get_by_text("It should start by about 2:00 PM.")).to_be_visible()
    await operator.set_extra_http_headers({"Authorization": f"Bearer {TOKEN}"})
    await operator.goto("/console")
    await expect(operator.get_by_text("from 0.05 to 0.5 EUR a kWh")).to_be_visible()
    await expect(operator.get_by_role("row", name="main 15 minutes")).to_contain_text("15 kW")
    await driver.get_by_role("button", name="Charge as soon as possible").click()
    await fleet.until(lambda: car.current_a == 16, 20)
