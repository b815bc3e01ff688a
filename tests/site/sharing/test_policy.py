"""The control policy, as emulated cars feel it."""

from datetime import UTC, datetime

import pytest

from csms.emulator import Car
from csms.site.sharing.reasons import Reason
from tests.support import site


async def plugged(start, text, *cars):
    world = await start(text)
    fleet = await world.fleet()
    for station, car in zip(fleet, cars, strict=False):
        await station.plug_in(car)
    return world, fleet


def amps(*cars):
    return [car.current_a for car in cars]


@pytest.mark.parametrize("after_s", [0, 900])
@pytest.mark.parametrize(("hours", "kwh"), [(1, 40), (2, 10)])
async def test_the_urgent_car_has_24_a_within_20_s_also_when_roles_swap(start, after_s, hours, kwh):
    cars = {"CP1": Car(90), "CP2": Car(90)}
    world, fleet = await plugged(start, site(), *cars.values())
    await world.sleep(after_s)
    for urgent, relaxed in [("CP1", "CP2"), ("CP2", "CP1"), ("CP1", "CP2")]:
        await world.request(urgent, hours, kwh)
        await world.request(relaxed, 12, 10)
        await fleet.until(lambda id=urgent: cars[id].current_a >= 24, 20)
    assert fleet.meter.peak_a("main") == 32


async def test_cars_with_no_request_share_equally_whatever_their_chargers_could_give(start):
    cars = Car(90), Car(90), Car(90)
    world, _ = await plugged(start, site(["max_a = 16", "", ""], limit_a=36), *cars)
    await world.sleep(300)
    assert amps(*cars) == [12, 12, 12]


async def test_asking_for_the_impossible_buys_no_rank(start):
    cars = Car(90), Car(90)
    world, _ = await plugged(start, site(), *cars)
    await world.request("CP1", 1, 23)
    await world.request("CP2", 1, 5000)
    await world.sleep(600)
    assert amps(*cars) == [16, 16]
    assert "departure_at_risk" in await world.alerts()


async def test_a_car_that_overstays_keeps_its_claim_until_it_has_its_energy(start):
    late, other = Car(90), Car(90)
    world, _ = await plugged(start, site(), late, other)
    await world.request("CP1", 0.1, 15)
    await world.sleep(1800)
    assert amps(late, other) == [32, 0]
    await world.sleep(1800)
    assert amps(late, other) == [0, 32]
    assert late.charged_kwh == pytest.approx(15, abs=0.3)


async def test_power_that_no_request_needs_is_shared_equally(start):
    cars = Car(90), Car(90)
    world, _ = await plugged(start, site(), *cars)
    await world.request("CP1", 1, 1)
    await world.request("CP2", 9, 2)
    await world.sleep(1800)
    assert amps(*cars) == [16, 16]


async def test_a_new_car_is_woken_even_beside_an_urgent_one(start):
    urgent, new = Car(90), Car(90)
    world, fleet = await plugged(start, site(), urgent)
    await world.request("CP1", 1, 60)
    await world.sleep(600)
    await fleet["CP2"].plug_in(new)
    await fleet.until(lambda: new.current_a == 6, 15)
    await world.sleep(240)
    assert new.current_a == 6
    await world.sleep(180)
    assert amps(urgent, new) == [32, 0]
    assert "Waiting" in (await world.session("CP2"))["reason"]


async def test_what_a_small_car_leaves_is_given_away_and_it_can_climb_again(start):
    small, large = Car(90, max_a=8), Car(90)
    world, fleet = await plugged(start, site(), small, large)
    await world.sleep(200)
    assert amps(small, large) == [8, 22]
    small.max_a = 32
    await fleet.until(lambda: amps(small, large) == [16, 16], 1200)


async def test_laxity_uses_the_rate_that_the_car_has_shown(start):
    world, _ = await plugged(start, site(), Car(90, phases=1, max_a=10))
    await world.request("CP1", 10, 11.5)
    await world.sleep(200)
    await world.request("CP1", 10, 11.5)
    await world.sleep(1)
    assert (await world.session())["laxity_s"] == pytest.approx(5 * 3600, abs=240)


async def test_a_full_car_gives_up_its_share_and_is_offered_current_again(start):
    full, other = Car(1), Car(500)
    _, fleet = await plugged(start, site(), full, other)
    await fleet.until(lambda: full.full and other.current_a == 32, 3600)
    full.needs_kwh = 50
    await fleet.until(lambda: amps(full, other) == [16, 16], 1200)
    assert fleet.meter.overload_s == 0


async def test_a_car_that_will_not_start_on_6_a_is_offered_more(start):
    fussy = Car(90, min_a=8)
    world, fleet = await plugged(start, site(3, limit_a=20), Car(90), Car(90))
    await world.sleep(600)
    await fleet["CP3"].plug_in(fussy)
    await fleet.until(lambda: fussy.current_a == 8, 90)


async def test_single_phase_cars_on_rotated_chargers_each_get_most_of_a_line(start):
    rotations = ['["L1", "L2", "L3"]', '["L2", "L3", "L1"]', '["L3", "L1", "L2"]']
    cars = [Car(90, phases=1) for _ in rotations]
    world, fleet = await plugged(start, site([f"phases = {each}" for each in rotations]), *cars)
    await world.sleep(500)
    assert fleet.meter.current_a("main") == (26, 26, 26)  # a trial leaves the others 6 A

    await fleet["CP1"].unplug()
    await fleet["CP1"].plug_in(Car(90, phases=3))
    await world.sleep(200)
    assert fleet.meter.current_a("main") == (16, 32, 32)
    assert fleet.meter.overload_s == 0


async def test_line_to_line_chargers_load_both_lines(start):
    pairs = ["L1-L2", "L2-L3", "L3-L1"]
    cars = [Car(90) for _ in pairs]
    text = site([f'phases = ["{pair}"]' for pair in pairs], limit_a=40, settings="voltage = 208")
    world, _ = await plugged(start, text, *cars)
    await world.sleep(200)
    assert amps(*cars) == [20, 20, 20]


async def test_nested_circuits_and_a_power_cap_all_hold(start):
    row = 'limit_kw = 27.6\n[[sites.circuits]]\nid = "row"\nparent = "main"\nlimit_a = 16'
    cars = Car(90), Car(90), Car(90)
    text = site(['circuit = "row"\nconnectors = 2', ""], limit_a=63, circuits=row)
    world, fleet = await plugged(start, text, cars[0], cars[2])
    await fleet["CP1"].plug_in(cars[1], 2)
    await world.sleep(200)
    assert amps(*cars) == [8, 8, 24]
    assert fleet.meter.overload_s == 0


async def test_too_many_cars_take_turns_with_few_pauses(start):
    cars = [Car(500) for _ in range(4)]
    world, fleet = await plugged(
        start, site(4, limit_a=12, settings="meter_interval_s = 300"), *cars
    )
    await world.sleep(4 * 3600)
    assert [car.charged_kwh for car in cars] == pytest.approx([8.28] * 4, abs=1.2)
    assert max(car.pauses for car in cars) <= 5
    assert fleet.meter.overload_s == 0


async def test_a_head_start_outranks_a_car_with_time_to_spare(start):
    early, new = Car(90), Car(90)
    world, fleet = await plugged(start, site(settings="head_start_kwh = 6"), early)
    await world.request("CP1", 4, 60)
    await world.sleep(1200)
    await fleet["CP2"].plug_in(new)
    await world.sleep(600)
    assert new.current_a >= 26
    await world.sleep(1200)
    assert early.current_a >= 26


async def test_a_car_can_state_its_own_needs(start):
    world = await start(site())
    fleet = await world.fleet()
    other = await fleet["CP1"].plug_in(Car(90))
    leaves = datetime.fromtimestamp(world.clock.now() + 3600, UTC)
    car = await fleet["CP2"].plug_in(Car(19, departure=leaves, taper_kwh=0))
    assert (await world.session("CP2"))["requested_kwh"] == 19
    await world.sleep(3600)
    assert car.full
    assert other.charged_kwh > 2


async def test_sites_do_not_share_anything(start):
    other = site(1).replace('"lot"', '"yard"').replace("CP1", "CP9")
    cars = Car(90), Car(90)
    world, _ = await plugged(start, site(1) + other, *cars)
    await world.sleep(10)
    assert amps(*cars) == [32, 32]


async def test_a_car_with_minutes_to_spare_cuts_short_the_minimum_run_of_others(start):
    cars = [Car(90) for _ in range(4)]
    world, fleet = await plugged(start, site(4, limit_a=24, each="max_a = 16"), *cars)
    await world.sleep(20)
    assert amps(*cars) == [6] * 4
    await world.request("CP1", 1, 11.04 * (3600 - 385) / 3600)
    await fleet.until(lambda: cars[0].current_a == 16, 20)
    assert (await world.session("CP1"))["reason"] == Reason.FULL_RATE.value
    assert fleet.meter.overload_s == 0


async def test_a_car_is_told_that_it_gets_all_there_is_only_when_it_does(start):
    world, fleet = await plugged(start, site(limit_a=24), Car(90))
    await world.request("CP1", 1, 60)
    await world.sleep(600)
    assert (await world.session("CP1"))["reason"] == Reason.URGENT.value
    await fleet["CP2"].plug_in(Car(90))
    await world.sleep(30)
    session = await world.session("CP1")
    assert (session["limit_a"], session["reason"]) == (18, Reason.SCHEDULED.value)


async def test_a_car_with_no_plan_does_not_outrank_an_honest_overnight_one(start):
    honest, silent = Car(90), Car(90)
    world, _ = await plugged(start, site(), honest, silent)
    await world.request("CP1", 14, 30)
    await world.sleep(900)
    assert amps(honest, silent) == [16, 16]
    assert (await world.session("CP1"))["reason"] == Reason.LEVEL.value


async def test_a_full_car_seldom_takes_from_a_hungry_one_but_one_on_a_timer_wakes(start):
    full, hungry = Car(3, taper_kwh=0), Car(900)
    world, fleet = await plugged(start, site(settings="meter_interval_s = 300"), full, hungry)
    await world.request("CP1", 9, 30)
    await fleet.until(lambda: full.full and hungry.current_a == 32, 3600)
    before = fleet["CP1"].profiles_received
    await world.sleep(3 * 3600)
    assert fleet["CP1"].profiles_received - before == 2
    full.needs_kwh = 30
    await fleet.until(lambda: full.current_a, 2 * 3600)
