"""A meter that contradicts itself or the hardware is doubted, and proves no offence."""

import pytest

from csms.emulator import Car
from tests.site.scenes import alert
from tests.support import VERSIONS, site

both_versions = pytest.mark.parametrize("version", VERSIONS)


@both_versions
@pytest.mark.parametrize("limit_a", [16, 40])
@pytest.mark.parametrize(
    ("habits", "phases", "words"),
    [
        ({"summed_current": True}, 3, "sum of its phases"),
        ({"runaway_register_kw": 500}, 3, "Check its"),
        ({"runaway_register_kw": 500, "no_current_samples": True}, 3, "Check its"),
        ({"currents_by_grid_line": True}, 1, "reports_grid_phases"),
    ],
    ids=["summed", "runaway", "runaway with no current", "by grid line"],
)
async def test_a_doubtful_meter_is_named_and_is_no_offence(
    start, version, limit_a, habits, phases, words
):
    world = await start(site(['phases = ["L2", "L3", "L1"]', ""], limit_a=limit_a))
    fleet = await world.fleet([version], CP1=habits)
    cars = [await fleet["CP1"].plug_in(Car(500, phases=phases)), await fleet["CP2"].plug_in(Car())]
    for _ in range(10):
        await world.sleep(60)
        assert await world.alerts() <= {"meter_disagrees"}
    (alert,) = (await world.get("/sites/lot"))["alerts"]
    assert words in alert["text"]
    assert [(car.current_a, car.pauses) for car in cars] == [(limit_a / 2, 0)] * 2
    assert fleet.meter.overloads == []


@both_versions
async def test_a_car_that_charges_under_a_status_of_paused_keeps_its_share(start, version):
    world = await start(site())
    fleet = await world.fleet([version], CP1={"suspended_while_charging": True})
    cars = [await station.plug_in(Car(500)) for station in fleet]
    await world.sleep(900)
    assert ([car.current_a for car in cars], await world.alerts()) == ([16, 16], set())
    assert fleet.meter.overloads == []


@both_versions
@pytest.mark.parametrize("fewer_phases", [1, 2])
async def test_a_car_that_takes_another_phase_above_6_a_overloads_nothing(
    start, version, fewer_phases
):
    world = await start(site(["", 'phases = ["L3"]'], limit_a=16))
    fleet = await world.fleet([version])
    await world.api.put("/sites/lot/circuits/main/limit", json={"limit_a": 6})
    car = await fleet["CP1"].plug_in(Car(500, fewer_phases_up_to_a=6, fewer_phases=fewer_phases))
    await world.sleep(200)
    other = await fleet["CP2"].plug_in(Car(500))
    await world.sleep(200)
    assert (car.current_a, other.current_a) == (6, 6)
    await world.api.delete("/sites/lot/circuits/main/limit")
    await world.sleep(1200)
    assert (min(car.current_a, other.current_a) >= 6, fleet.meter.overloads) == (True, [])


async def test_two_phases_that_are_named_by_grid_line_leave_no_terminal_unused(start):
    world = await start(site(1, each='phases = ["L3", "L1", "L2"]'))
    station = (await world.fleet(CP1={"currents_by_grid_line": True}))["CP1"]
    await station.plug_in(Car(500, phases=2))
    await world.sleep(300)
    assert (await world.connector())["exposure_a"] == [32, 32, 32]
    assert "reports_grid_phases" in await alert(world, "meter_disagrees")
