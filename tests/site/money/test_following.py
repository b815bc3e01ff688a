"""Cars that wait for cheap hours, through the real server and emulated chargers."""

import html

import pytest

from csms.emulator import Building, Car
from csms.feeds.limits import read_meter
from tests.support import NOON, iso, site

HOUR = 3600
FOLLOW = 'meter_interval_s = 300\nprices = { currency = "EUR", per_kwh = 0.1, follow = true }'
ALL_WEEK = FOLLOW.replace(" }", ', tariff = [{ from = "00:00", to = "00:00", per_kwh = 0.2 }] }')


async def give(world, *by_hour):
    items = [
        {"start": iso(NOON + n * HOUR), "end": iso(NOON + (n + 1) * HOUR), "per_kwh": each}
        for n, each in enumerate(by_hour)
    ]
    (await world.api.put("/sites/lot/prices", json={"items": items})).raise_for_status()


async def park(world, id, kwh, hours, **more):
    car = await world.cars[id].plug_in(Car(kwh, taper_kwh=0, **{"max_a": 16} | more))
    await world.request(id, hours, kwh)
    return car


async def until(world, hours):
    await world.clock.sleep_until(NOON + hours * HOUR)
    for station in world.cars:
        station.outlets[1].count()


@pytest.fixture
async def world(start):
    world = await start(site(2, limit_a=16, settings=FOLLOW))
    world.cars = await world.fleet()
    return world


async def test_cars_that_want_the_same_cheap_hour_are_all_ready_and_pay_its_price(world):
    await give(world, 0.4, 0.2, 0.1, -0.05, 0.5)
    first, second = [await park(world, id, 10, 4.6) for id in ("CP1", "CP2")]
    await until(world, 0.9)
    assert first.current_a == second.current_a == 0
    assert "cheaper" in (await world.session())["reason"]
    assert await world.alerts() == set()
    await until(world, 4.1)
    assert (first.full, second.full) == (True, True)
    for id in ("CP1", "CP2"):
        world.cars[id].leave(1)
    await world.sleep(10)
    (statement,) = (await world.get("/sites/lot/statements"))["items"]
    # The supply gives 11 kWh in each of the two cheapest hours. At once, this would cost 8.20.
    assert 20 * 0.1 + 11 * -0.05 + 9 * 0.1 <= statement["cost"] < 3.3


async def test_the_driver_is_told_when_and_can_have_it_sooner(world):
    await give(world, 0.4, 0.4, 0.1, 0.1, 0.4)
    car = await world.cars["CP1"].plug_in(Car(8, max_a=16))
    link, phone = await world.driver_link("CP1"), world.browser()
    await phone.post(link, data={"time": "17:00", "amount": "8"})
    await until(world, 0.3)
    page = html.unescape((await phone.get(link)).text)
    assert "Waiting for cheaper power. It should start by about 14:00." in page
    assert "Ready by 17:00" in page
    assert "So bald wie" in (await phone.get(link, headers={"Accept-Language": "de"})).text
    assert (await world.browser().post(f"{link}/asap")).status_code == 403
    assert "whatever the price" in (await phone.post(f"{link}/asap")).text
    await world.restart()
    await until(world, 0.45)
    assert car.current_a == 16
    await phone.post(f"{link}/asap", data={"wait": "1"})
    await until(world, 0.6)
    assert car.current_a == 0
    await until(world, 2.01)
    assert car.current_a == 16


async def test_without_a_price_for_now_cars_charge_at_once_and_an_alert_stands(world):
    car = await park(world, "CP1", 30, 9)
    await until(world, 0.2)
    assert (car.current_a, await world.alerts()) == (16, {"prices"})
    await give(world, 0.4, 0.4, 0.1, 0.1, 0.1, 0.1)
    await world.restart()
    await until(world, 0.4)
    assert (car.current_a, await world.alerts()) == (0, set())
    await until(world, 6.01)
    assert await world.alerts() == {"prices"}


async def test_a_slow_car_waits_only_as_long_as_its_own_rate_allows(world):
    await give(world, 0.5, 0.4, 0.3, 0.2, 0.1)
    car = await park(world, "CP1", 6, 5, phases=1, max_a=10)
    await until(world, 1)
    assert car.current_a == 0
    await until(world, 4.6)
    assert car.full


@pytest.mark.parametrize("each", ["", "quirks = { pauses_at_zero = false }"])
async def test_a_car_does_not_wait_with_no_departure_or_if_a_pause_would_end_it(start, each):
    world = await start(site(1, settings=FOLLOW, each=each))
    world.cars = await world.fleet()
    await give(world, 0.4, 0.1, 0.1, 0.1)
    car = await world.cars["CP1"].plug_in(Car(10, max_a=16))
    if each:
        await world.request("CP1", 4, 10)
    await until(world, 0.3)
    assert car.current_a == 16


async def test_a_car_that_once_failed_to_wake_is_not_paused_again(world):
    await give(world, 0.4, 0.1, 0.4, 0.1, 0.1)
    asleep = await park(world, "CP1", 5, 2.5)
    await until(world, 0.5)
    asleep.needs_kwh = 0
    await until(world, 1.1)
    assert "not_resuming" in await world.alerts()
    world.cars["CP1"].leave(1)
    await until(world, 2)
    again = await park(world, "CP1", 5, 3)
    await until(world, 2.3)
    assert again.current_a == 16


async def test_solar_surplus_is_used_before_the_grid(start):
    meter = "meter = { assume_a = 5, stale_after_s = 100 }"
    world = await start(site(1, limit_a=25, settings=ALL_WEEK, circuits=meter))
    world.cars = await world.fleet()
    building = Building(world.cars.meter, "main")

    async def readings():
        while True:
            read_meter(world.central.runners["lot"], "main", building.read())
            await world.sleep(30)

    building.draw(-9.5)
    world.central.spawn(readings())
    car = await park(world, "CP1", 30, 8)
    await until(world, 0.5)
    assert car.current_a == 9
    assert "solar" in (await world.session())["reason"]
    building.draw(2)
    await until(world, 0.7)
    assert car.current_a == 16
