"""A live site learns from its own finished sessions."""

import re

import pytest

from csms.emulator import Car
from csms.site.sharing.reasons import Reason
from tests.releases import RELEASES, documents
from tests.releases.databases import Sqlite
from tests.support import iso, site

DAY_S = 86400
QUIET = "meter_interval_s = 600\nheartbeat_s = 86400\n"


async def state(world, charger, hours, kwh):
    """As a driver does, on the page."""
    plan = {"departure": str(int(world.clock.now() + hours * 3600)), "amount": str(kwh)}
    (await world.browser().post(await world.driver_link(charger), data=plan)).raise_for_status()


async def hasty_history(world, fleet):
    """Twenty drivers say that they stay for 8 hours, and leave hungry after half of one."""
    for _ in range(10):
        for id in ("CP1", "CP2"):
            await fleet[id].plug_in(Car(30), tag="HASTY")
            await state(world, id, 8, 10)
        await world.sleep(1800)
        for id in ("CP1", "CP2"):
            await fleet[id].unplug()


async def driver_beside_fleet(world, fleet):
    """The amps of a driver who states 8 hours, and of a van whose system states 4."""
    driver = await fleet["CP1"].plug_in(Car(30), tag="HASTY")
    van = await fleet["CP2"].plug_in(Car(30), tag="VAN")
    await state(world, "CP1", 8, 10)
    await world.request("CP2", 4, 10)
    await world.sleep(420)
    result = driver.current_a, van.current_a, (await world.session("CP1"))["reason"]
    for id in ("CP1", "CP2"):
        await fleet[id].unplug()
    return result


async def test_drivers_are_judged_by_their_record_and_a_fleet_by_its_own(start):
    world = await start(site(settings=QUIET))
    fleet = await world.fleet()
    await hasty_history(world, fleet)
    learnt = await driver_beside_fleet(world, fleet)
    assert learnt[0] >= 26
    assert learnt[2] in (Reason.BY_HABIT.value, Reason.FULL_RATE.value)

    for settings, favours_driver in {QUIET: True, QUIET + "learn = false": False}.items():
        await world.restart(site(settings=settings))
        await fleet.until(lambda: len(world.central.links) == 2, 600)
        await world.sleep(10)
        driver_a, van_a, _ = await driver_beside_fleet(world, fleet)
        assert (driver_a > van_a) == favours_driver

    world.site_file.write_text(site(settings=QUIET))
    (await world.api.post("/reload")).raise_for_status()
    await world.sleep(1)
    assert (await driver_beside_fleet(world, fleet))[0] >= 26


async def commute(world, fleet, days, tag="Kim"):
    """From noon until 16:10, for 7.5 kWh."""
    for _ in range(days):
        next_at = world.clock.now() + DAY_S
        await fleet["CP1"].plug_in(Car(7.5, taper_kwh=0), tag=tag)
        await world.sleep(4 * 3600 + 600)
        await fleet["CP1"].unplug()
        await world.clock.sleep_until(next_at)


async def filled_in(world):
    page = (await world.browser().get(await world.driver_link("CP1"))).text
    chosen = re.search(r'value="(\d+)" checked', page)
    amount = re.search(r'name="amount"[^>]* value="([^"]*)"', page)[1]
    return chosen and iso(int(chosen[1]))[11:16], amount


@pytest.mark.parametrize("route", ["habits", "tags"])
async def test_the_page_starts_from_a_tags_habits_until_they_are_forgotten(start, route):
    world = await start(site(1, settings=QUIET))
    fleet = await world.fleet()
    (await world.api.put("/tags/kim", json={})).raise_for_status()
    await commute(world, fleet, 3)
    await fleet["CP1"].plug_in(Car(), tag="OTHER")
    assert await filled_in(world) == (None, "")
    await fleet["CP1"].unplug()
    await fleet["CP1"].plug_in(Car(), tag="KIM")
    assert await filled_in(world) == ("16:00", "8")

    assert (await world.api.delete(f"/{route}/kim")).status_code == 204
    assert await filled_in(world) == (None, "")
    await world.restart()
    await world.sleep(1)
    assert await filled_in(world) == (None, "")
    assert len(await world.sessions(tag="kim")) == 4


def remembered(world):
    return list(world.central.runners["lot"].site.memory.habits.precedents)


async def test_a_stop_counts_once_and_an_interrupted_session_not_at_all(start):
    world = await start(site(1))
    script = await world.script()
    for wh, reason in [(1000, "Local"), (3000, "PowerLoss")]:
        await script.start(wh)
        await world.sleep(600)
        for _ in range(2):
            await script.stop(wh + 1000, reason=reason)
    live = remembered(world)
    assert [(each.energy_wh, each.was_full) for each in live] == [(1000, False)]
    await world.restart()
    await world.sleep(1)
    assert remembered(world) == live


async def test_a_released_database_is_learnt_from(start, tmp_path):
    release = next(each for each in RELEASES if "cea28b6" in each.name)
    Sqlite(tmp_path / "data").run((release / "sqlite.sql").read_text("utf-8"))
    at = documents.read(release / "opened.json")["at"]
    world = await start((release / "site.toml").read_text(), at)
    await world.sleep(1)
    assert [
        (each.arrival.driver, each.arrival.request.source, each.was_full)
        for each in remembered(world)
    ] == [("TAG", "fleet", True)] * 2


async def test_a_promise_allows_for_the_cars_that_usually_come(start):
    world = await start(site(settings=QUIET))
    fleet = await world.fleet()
    answers = []
    for _ in range(2):
        next_at = world.clock.now() + DAY_S
        first = await fleet["CP1"].plug_in(Car(33, taper_kwh=0))
        await world.request("CP1", 8, 33)
        (promise,) = (await world.get("/sites/lot/forecast"))["promises"]
        await world.sleep(1200)
        await fleet["CP2"].plug_in(Car(40, taper_kwh=0))
        await world.request("CP2", 2, 40)
        await world.sleep(7200)
        await fleet["CP2"].unplug()
        await fleet.until(lambda first=first: first.full, 6 * 3600)
        answers.append(promise["ready_at"] >= iso(world.clock.now()))
        await fleet["CP1"].unplug()
        await world.clock.sleep_until(next_at)
    assert answers == [False, True]
