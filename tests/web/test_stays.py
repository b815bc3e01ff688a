import re
from zoneinfo import ZoneInfo

import pytest

from csms.emulator import Car
from csms.runtime.housekeeping import Housekeeping
from csms.runtime.timelines import MOST_ENDED, MOST_SLOTS, Timeline
from csms.site.plans.request import Request
from csms.site.sharing.forecast import Forecast
from csms.web.console import stays
from tests.support import site


def stays_in(world):
    runner, now = world.central.runners["lot"], world.clock.now()
    return stays.stays_of(runner, runner.site.connectors, Forecast(now), now)


def minutes(world, stay, which):
    return sum(each.end - each.start for each in stay.slots(world.clock.now()) if which(each)) / 60


async def console(world):
    return (await world.api.get("http://test/console/sites/lot")).text


async def watched(start, text):
    world = await start(text)
    world.central.spawn(Housekeeping(world.central).run())
    return world, await world.fleet()


async def test_a_stay_shows_what_the_car_drew_and_when_its_charger_was_broken(start):
    world, fleet = await watched(start, site(1))
    await fleet["CP1"].plug_in(Car(90, max_a=10))  # well below its limit
    await world.sleep(600)
    fleet["CP1"].break_down()
    await world.sleep(600)
    (stay,) = stays_in(world)
    assert minutes(world, stay, lambda slot: round(slot.current_a or 0) == 10) >= 6
    assert minutes(world, stay, lambda slot: slot.faulted and slot.current_a == 0) >= 6
    assert "faulted at 1.1 kWh" in await console(world)


async def test_what_came_before_a_restart_is_shown_as_not_known(start):
    world, fleet = await watched(start, site(1))
    await fleet["CP1"].plug_in(Car(90))
    await world.sleep(900)
    assert 'class="unknown"' not in await console(world)
    await world.restart()
    world.central.spawn(Housekeeping(world.central).run())
    await world.sleep(600)
    (stay,) = stays_in(world)
    assert minutes(world, stay, lambda slot: slot.current_a is None) == pytest.approx(16, abs=2)
    assert minutes(world, stay, lambda slot: slot.current_a) == pytest.approx(9, abs=2)
    assert "not known from before this server started" in await console(world)


async def test_a_charger_that_reports_nothing_is_not_drawn_as_giving_nothing(start):
    world = await start(site(1))
    world.central.spawn(Housekeeping(world.central).run())
    await (await world.script()).start(0)
    await world.sleep(600)
    (stay,) = stays_in(world)
    assert {each.current_a for each in stay.slots(world.clock.now())} == {None}


async def test_a_car_that_left_short_comes_first_with_its_departure_marked(start):
    world, fleet = await watched(start, site(2))
    for station in fleet:
        await station.plug_in(Car(90))
    leaves_at = world.clock.now() + 600
    session = world.central.chargers["CP2"].connectors[1].session
    await world.central.set_request(session, Request(leaves_at, 20_000))
    await world.sleep(300)
    assert re.search(r"heading for [\d.]+ of 20 kWh", await console(world))
    await world.sleep(300)
    await fleet["CP2"].unplug()
    assert re.search(r'"warn">left with [\d.]+ of 20 kWh', await console(world))
    drawing = stays.draw(stays_in(world), None, world.clock.now(), ZoneInfo("UTC"))
    (short,), (silent,) = drawing.rows
    assert (short.stay.session, silent.departure) == (session, "")
    assert float(short.departure[1:].split()[0]) == pytest.approx(drawing.now_x, abs=1)


async def test_only_the_last_few_that_left_are_kept(start):
    world, fleet = await watched(start, site(MOST_ENDED + 2))
    for station in fleet:
        await station.plug_in(Car(90))
    await world.sleep(61)
    for station in fleet:
        await station.unplug()
    await world.sleep(61)
    assert len(stays_in(world)) == MOST_ENDED


def test_a_long_stay_keeps_its_shape_in_a_bounded_number_of_slots():
    timeline, day_s = Timeline(None, None, since=0), 86400
    for now in range(0, 4 * day_s, 60):
        timeline.note([16, None, 6, 0][now // day_s], now >= 3 * day_s, now)
    slots = list(timeline.slots())
    assert len(slots) <= MOST_SLOTS
    at_noon = [next(each for each in slots if each.end > (n + 0.5) * day_s) for n in range(4)]
    assert [each[2:] for each in at_noon] == [(16, False), (None, False), (6, False), (0, True)]
