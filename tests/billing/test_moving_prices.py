import pytest

from tests.support import NOON, VERSIONS, iso, site

FLAT = 'prices = { currency = "EUR", per_kwh = 0.25 }'
TARIFF = FLAT.replace(" }", ', tariff = [{ from = "12:20", to = "18:00", per_kwh = 0.5 }] }')


def price(start_min, end_min, per_kwh):
    start, end = (iso(NOON + 60 * each) for each in (start_min, end_min))
    return {"start": start, "end": end, "per_kwh": per_kwh}


async def give(world, *items):
    return await world.api.put("/sites/lot/prices", json={"items": items})


async def charge(world, version="1.6"):
    """1 kWh from 12:05 to 12:10, and 3 kWh from 12:20 to 12:30."""
    script = await world.script(version=version)
    await script.start(0)
    for minute, wh in [(5, 0), (10, 1000), (20, 1000)]:
        await world.clock.sleep_until(NOON + 60 * minute)
        await script.meter(wh)
    await world.clock.sleep_until(NOON + 1800)
    await script.stop(4000)


async def line(world):
    found = (await world.get("/sites/lot/statements"))["items"][0]["sessions"][0]
    return found["cost"], found["per_kwh"], found["lacks_market_price"]


@pytest.mark.parametrize("version", VERSIONS)
async def test_energy_costs_what_it_cost_when_it_flowed(start, version):
    world = await start(site(settings=FLAT))
    await give(world, price(0, 10, -0.45), price(10, 20, 9), price(20, 25, 0.1))
    await charge(world, version)
    await world.restart()
    assert await line(world) == (0.7, 0.175, True)
    assert (await give(world, price(22.5, 60, 0.3))).status_code == 204
    assert await line(world) == (1.3, 0.325, False)


async def test_a_weekly_tariff_stays_as_it_was_and_takes_no_market_unasked(start):
    world = await start(site(settings=TARIFF))
    assert (await give(world, price(0, 60, 1))).status_code == 409
    await charge(world)
    await world.restart(site(settings=TARIFF.replace("0.5", "7")))
    assert await line(world) == (2.5, 0.625, False)


@pytest.mark.parametrize(("items", "said"), [
    ([], "0 prices"),
    ([price(0, 15, 2), price(10, 20, 1)], "two prices hold at 2026-03-02T12:10:00Z"),
    ([price(0, 15, 2), price(20, 20, 1)], "must end after"),
    ([price(0, 15, 1e9)], "cannot be"),
    ([price(0, 15, "cheap")], "per_kwh"),
    ([price(0, 15, 2) | {"start": "2026-03-02T12:00"}], "start"),
])  # fmt: skip
async def test_a_bad_list_changes_nothing(start, items, said):
    world = await start(site(settings=FLAT))
    await give(world, price(0, 60, 0.5))
    reply = await give(world, *items)
    assert (reply.status_code, said in reply.text) == (422, True)
    assert (await world.get("/sites/lot/prices"))["items"] == [price(0, 60, 0.5)]
