"""A reading is evidence about its own time and place."""

import pytest

from csms.emulator import Car
from tests.site.scenes import empty_charger
from tests.support import VERSIONS, site

both_versions = pytest.mark.parametrize("version", VERSIONS)


@both_versions
async def test_a_reading_from_before_a_cut_is_held_against_the_limit_of_its_time(start, version):
    world = await start(site())
    first, second = await world.script("CP1", version), await world.script("CP2")
    await first.start()
    await world.sleep(30)
    await second.start()
    await world.sleep(30)
    await first.meter(1100, amps=(32, 32, 32), ago_s=40)
    await world.sleep(10)
    assert (second.limits(), await world.alerts()) == ([16], set())
    await first.meter(1200, amps=(32, 32, 32))
    await world.sleep(1)
    assert second.limits() == [16, 0]
    assert "limit_ignored" in await world.alerts()


@both_versions
@pytest.mark.parametrize(
    "fault",
    [
        {"buffered_readings_s": 45},
        {"buffered_readings_s": 45, "clock_offset_s": -900},
        {"repeats_readings": True},
        {"body_samples": True},
        {"inlet_samples": True},
    ],
    ids=str,
)
async def test_late_repeated_and_misplaced_readings_mislead_nobody(start, version, fault):
    world = await start(site(1, each="connectors = 2"))
    station = (await world.fleet([version], CP1=fault))["CP1"]
    cars = [await station.plug_in(Car(), 1)]
    await world.sleep(100)
    cars.append(await station.plug_in(Car(), 2))
    for _ in range(20):
        await world.sleep(30)
        assert await world.alerts() == set()
    assert ([car.current_a for car in cars], [car.pauses for car in cars]) == ([16, 16], [0, 0])
    for session, car in zip(reversed(await world.sessions()), cars, strict=True):
        assert 0.5 * car.charged_kwh <= session["energy_wh"] / 1000 <= car.charged_kwh + 0.2
    assert (await world.get("/chargers/CP1"))["learnt"] == {}


@both_versions
async def test_disobedience_is_seen_in_samples_from_the_body(start, version):
    world = await start(site(1, limit_a=16))
    fleet = await world.fleet([version], CP1={"body_samples": True, "ignores_limits": True})
    await fleet["CP1"].plug_in(Car())
    await world.sleep(70)
    assert "limit_ignored" in await world.alerts()


async def test_disobedience_is_seen_in_a_register_alone(start):
    world = await start(site(1, limit_a=10))
    script = await empty_charger(world)
    await script.start(1000)
    for minute, step_wh in enumerate([115] * 4 + [367] * 3):  # 10 A, then 32 A
        assert await world.alerts() == set() or minute > 5
        await world.sleep(60)
        await script.meter(1000 + 115 * min(minute + 1, 4) + step_wh * max(minute - 3, 0))
    assert "limit_ignored" in await world.alerts()


@both_versions
@pytest.mark.parametrize("fault", ["no_readings", "no_usable_samples"])
async def test_charging_with_no_usable_reading_is_named(start, version, fault):
    world = await start(site(1))
    fleet = await world.fleet([version], CP1={fault: True})
    await fleet["CP1"].plug_in(Car())
    await world.sleep(200)
    assert await world.alerts() == {"no_readings"}


@both_versions
@pytest.mark.parametrize(("counted_wh", "stop_wh"), [(900, 400), (162, 0)])
async def test_a_stop_older_than_what_was_counted_takes_nothing_back(
    start, version, counted_wh, stop_wh
):
    world = await start(site(1))
    script = await world.script("CP1", version)
    await script.start(1000)
    await world.sleep(600)
    await script.meter(1000 + counted_wh)
    read = script.stamp()
    await world.sleep(60)
    await script.stop(1000 + stop_wh, ago_s=400)
    session = await world.session()
    assert (session["energy_wh"], session["ended_at"][:19]) == (counted_wh, read[:19])


@pytest.mark.parametrize("boots", [False, True])
async def test_a_car_has_time_to_wake_when_its_charger_resumes(start, boots):
    world = await start(site(1))
    charger = await world.script()
    id = await charger.start()
    await charger.status("Charging")
    await world.sleep(60)
    await charger.meter(1300, (32, 32, 32))
    if boots:
        await charger.close()
        charger = await world.script()
    else:
        await charger.status("SuspendedEVSE")
        await world.sleep(20)
    await charger.status("Charging")
    await world.sleep(1)
    car = world.central.chargers["CP1"].connectors[1].car
    await charger.meter(1300, (0, 0, 0), id)
    assert car.idle_at is None
    await world.sleep(60)
    await charger.meter(1300, (0, 0, 0), id)
    assert car.idle_at is not None


@both_versions
async def test_a_clock_that_went_back_while_the_link_was_down_lifts_no_limit(start, version):
    world = await start(site(1, limit_a=10, settings="fallback_a = 6\nmeter_interval_s = 60"))
    fleet = await world.fleet([version])
    station = fleet["CP1"]
    await world.sleep(6000)
    station.faults.clock_offset_s = -5000
    station.drop_link(200)
    await world.sleep(10)
    station.arrive(car := Car(500), 1, "TAG")
    await world.sleep(900)
    assert (car.current_a, fleet.meter.overloads) == (10, [])
    assert (await world.get("/chargers/CP1"))["learnt"] == {}
