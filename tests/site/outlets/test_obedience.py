"""A charger that gives more than its limit, where slowing the others is not enough."""

import pytest

from csms.emulator import Car
from tests.site.scenes import alert, empty_charger
from tests.support import VERSIONS, site

LIMIT = "/sites/lot/circuits/main/limit"


async def one_charging(start, limit_a):
    world = await start(site(1, limit_a=limit_a))
    script = await empty_charger(world)
    await script.start()
    await world.sleep(20)
    return world, script


async def overshoot(world, script, by_a, readings=4):
    for _ in range(readings):
        limit_a = script.limits()[-1]
        await script.meter(amps=(limit_a and limit_a + by_a,) * 3)
        await world.sleep(30)


async def test_a_charger_that_overshoots_is_cut_under_a_cap_and_given_it_back(start):
    world, script = await one_charging(start, limit_a=20)
    await overshoot(world, script, 0.8)
    assert script.limits()[-1] == 19
    await world.api.put(LIMIT, json={"limit_a": 10})
    await world.sleep(0.1)
    assert script.limits()[-1] == 9
    await overshoot(world, script, 0.8)
    assert (script.limits()[-1], "over_limit" in await world.alerts()) == (9, False)
    await world.api.delete(LIMIT)
    await overshoot(world, script, 0.8)
    assert script.limits()[-1] == 19


@pytest.mark.parametrize(("cap_a", "limit_a"), [(12, 10), (8, 6), (5, 0)])
async def test_a_restart_neither_raises_it_nor_forgets_to_cut_it(start, cap_a, limit_a):
    world, script = await one_charging(start, limit_a=16)
    await overshoot(world, script, 2)
    await world.restart(site(1))
    transaction, script = script.transaction, await world.script(boot=False)
    script.transaction = transaction
    await script.call("Heartbeat", {})
    await world.sleep(20)
    assert script.limits() == [14]
    await overshoot(world, script, 2, readings=2)
    await world.api.put(LIMIT, json={"limit_a": cap_a})
    await world.sleep(0.1)
    assert script.limits()[-1] == limit_a


async def test_the_others_stop_before_it_is_cut_and_other_circuits_do_not_matter(start):
    side = '[[sites.circuits]]\nid = "side"\nparent = "main"\nlimit_a = 16'
    world = await start(site(["", 'circuit = "side"'], circuits=side))
    first, second = await empty_charger(world, "CP1"), await empty_charger(world, "CP2")
    await first.start()
    await second.start()
    await world.sleep(20)
    await overshoot(world, first, 12, readings=1)
    await world.api.put("/sites/lot/circuits/side/limit", json={"limit_a": 0})
    await overshoot(world, first, 12, readings=1)
    assert (first.limits()[-1], second.limits()[-1]) == (16, 0)


async def test_several_that_overshoot_share_the_cut(start):
    world = await start(site(4))
    scripts = [await empty_charger(world, f"CP{number}") for number in range(1, 5)]
    for script in scripts:
        await script.start()
    await world.sleep(20)
    for _ in range(20):
        for script in scripts:
            await script.meter(amps=(script.limits()[-1] + 0.8,) * 3)
        await world.sleep(30)
    assert [(min(each.limits()), each.limits()[-1]) for each in scripts] == [(7, 7)] * 4


async def test_a_slight_overshoot_at_the_minimum_pauses_no_car(start):
    world, script = await one_charging(start, limit_a=6)
    await overshoot(world, script, 0.8)
    assert (set(script.limits()), await world.alerts()) == ({6}, {"limit_ignored", "over_limit"})


async def test_one_that_follows_only_a_pause_is_paused_for_an_hour_at_a_time(start):
    world = await start(site(1, limit_a=16))
    script, charging = await empty_charger(world), []
    await script.start()
    await world.sleep(20)
    for minute in range(120):
        if script.limits()[-1]:
            charging.append(minute)
        else:
            assert "limit_ignored" in await world.alerts()
        await overshoot(world, script, 16, readings=1)
        await world.sleep(30)
    assert charging == pytest.approx([0, 3, 64], abs=3)


async def test_one_that_is_silent_while_paused_frees_its_share_and_is_tried_again(start):
    world = await start(site(2, limit_a=16))
    first, second = await empty_charger(world, "CP1"), await empty_charger(world, "CP2")
    await first.start()
    await world.sleep(20)
    await overshoot(world, first, 16, readings=2)
    await first.status("SuspendedEVSE")
    await second.start()
    limits = []
    for _ in range(4):
        await world.sleep(240)
        limits.append((first.limits()[-1], second.limits()[-1]))
    assert (limits[0], limits[-1]) == ((0, 0), (8, 8))


@pytest.mark.parametrize("version", VERSIONS)
@pytest.mark.parametrize("quirk", ["", "quirks.pauses_at_zero = false"])
async def test_one_that_no_limit_holds_is_stopped_remotely_and_stays_so(start, version, quirk):
    world = await start(site([quirk], limit_a=16))
    fleet = await world.fleet([version], CP1={"ignores_limits": True})
    car = await fleet["CP1"].plug_in(Car(100))
    await world.sleep(900)
    (session,) = await world.sessions()
    assert (car.current_a, session["stop_reason"]) == (0, "Remote")
    assert fleet.meter.overload_s < 180
    assert "ignored its limit" in await alert(world, "not_starting")


async def test_readings_from_before_a_cut_stop_no_car(start):
    world = await start(site(1))
    script = await empty_charger(world)
    await script.start()
    await world.sleep(400)
    await world.api.put(LIMIT, json={"limit_a": 16})
    await world.sleep(10)
    for ago_s in (180, 120):
        await script.meter(amps=(32,) * 3, ago_s=ago_s)
    await world.sleep(5)
    assert min(script.limits()) == 16


@pytest.mark.parametrize(
    ("readings_a", "gap_s"),
    [((16.8, 15.8, 500), 30), ((500, 16.6), 30), ((500, 16, 500), 30), ((32, 32), 2)],
)
async def test_a_wild_sample_or_a_lost_profile_pauses_no_car(start, readings_a, gap_s):
    world, script = await one_charging(start, limit_a=16)
    for amps in readings_a:
        await script.meter(amps=(amps,) * 3)
        await world.sleep(gap_s)
    assert min(script.limits()) >= 15


async def test_a_meter_that_reads_high_settles_on_one_limit(start):
    world, script = await one_charging(start, limit_a=16)
    for _ in range(30):
        await script.meter(amps=(script.limits()[-1] * 1.033,) * 3)
        await world.sleep(30)
    assert script.limits() == [16, 15]


async def test_each_keeps_its_minimum_before_any_gets_more(start):
    world = await start(site(["max_a = 7", ""]))
    scripts = [await empty_charger(world, "CP1"), await empty_charger(world, "CP2")]
    for script in scripts:
        await script.start()
    await world.sleep(20)
    for script in scripts * 2:
        await overshoot(world, script, 0.6, readings=1)
    await world.api.put(LIMIT, json={"limit_a": 24})
    await world.sleep(1)
    assert [script.limits()[-1] for script in scripts] == [6, 16]  # until the cut is seen followed
    for script in scripts * 2:
        await overshoot(world, script, 0.6, readings=1)
    assert min(min(script.limits()) for script in scripts) == 6
    assert sum(script.limits()[-1] for script in scripts) == 22


async def test_the_losses_of_a_dc_charger_that_disobeys_are_set_aside_too(start):
    world = await start(site(["quirks.dc = true", ""], limit_a=40))
    fleet = await world.fleet(["1.6"])
    rogue, other = [await station.plug_in(Car(500)) for station in fleet]
    fleet["CP1"].faults.ignores_limits = True
    fleet["CP1"].refresh()
    await world.sleep(200)
    assert rogue.current_a > 30
    assert rogue.current_a + other.current_a <= 40


async def test_a_car_on_the_profile_of_one_that_disobeys_has_its_share_set_aside(start):
    shared = 'id = "CP1"\nconnectors = 2\nquirks.max_stack_level = 0'
    world = await start(site(2, limit_a=50).replace('id = "CP1"', shared))
    fleet = await world.fleet(["1.6"])
    await fleet["CP2"].plug_in(Car(500))
    await fleet["CP1"].plug_in(Car(500), 1)
    await world.sleep(400)
    fleet["CP1"].faults.ignores_limits = True
    fleet["CP1"].refresh()
    await world.sleep(100)
    await fleet["CP1"].plug_in(Car(500, max_a=10), 2)
    await world.sleep(100)
    assert max(fleet.meter.current_a("main")) <= 50


async def test_a_cut_on_the_other_outlet_of_a_charger_that_disobeys_makes_no_room(start):
    world = await start(site(["connectors = 2", ""], limit_a=36))
    rogue, other = await empty_charger(world, connectors=2), await empty_charger(world, "CP2")
    first = await rogue.start(connector=1)
    second = await rogue.start(connector=2)
    await other.start()
    await world.sleep(30)
    await rogue.meter(amps=[12, 12, 12], transaction=first, connector=1)
    await rogue.meter(amps=[24, 24, 24], transaction=second, connector=2)
    await world.sleep(3)
    assert other.limits()[-1] == 0


async def test_a_cut_to_an_outlet_that_is_slightly_over_makes_no_room_until_it_is_read(start):
    world = await start(site(2, limit_a=32))
    over, other = await empty_charger(world), await empty_charger(world, "CP2")
    await over.start()
    await other.start()
    await world.sleep(30)
    await over.meter(amps=[18, 18, 18])
    await world.sleep(8)
    assert other.limits()[-1] <= 32 - 18
