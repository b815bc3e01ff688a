"""A clearing may remove more than it names, so it is treated as a raise."""

import pytest

from csms.emulator import Car
from tests.support import VERSIONS, site

both_versions = pytest.mark.parametrize("version", VERSIONS)
over_obeying = pytest.mark.parametrize("habit", ["clears_on_any_match", "clears_everything"])


@both_versions
@over_obeying
async def test_a_charger_that_clears_too_much_ends_up_with_our_default(start, version, habit):
    world = await start(site(["connectors = 2", ""]))
    left = {"leftover_default_a": 32, "leftover_level": 5, "late_profile_list_s": 20}
    fleet = await world.fleet([version], CP1=left | {habit: True, "cable_left_in": True})
    cars = [await fleet["CP2"].plug_in(Car(500))]
    await world.sleep(60)
    assert [fleet["CP1"].limit_a(outlet) for outlet in (1, 2)] == [0, 0]
    cars += [await fleet["CP1"].plug_in(Car(500), outlet) for outlet in (1, 2)]
    await world.sleep(200)
    assert (sum(car.current_a for car in cars), fleet.meter.overloads) == (32, [])


async def remove_a_limit_beside_cars(start, version, habit, connectors):
    world = await start(site([f"connectors = {connectors}", ""]))
    fleet = await world.fleet([version], CP1={habit: True, "leftover_maximum_a": 20})
    cars = [await fleet["CP1"].plug_in(Car(500), outlet) for outlet in fleet["CP1"].outlets]
    cars.append(await fleet["CP2"].plug_in(Car(500)))
    await world.sleep(200)
    await world.api.delete("/chargers/CP1/own-limit")
    await world.sleep(300)
    assert "maximum" not in [each.purpose for each in fleet["CP1"].profiles.installed]
    assert sum(car.current_a for car in cars) == 32
    return fleet


@both_versions
@over_obeying
async def test_clearing_too_much_beside_cars_that_charge_overloads_nothing(start, version, habit):
    fleet = await remove_a_limit_beside_cars(start, version, habit, connectors=1)
    assert fleet.meter.overloads == []


@both_versions
async def test_paused_cars_that_a_clearing_lets_start_run_only_until_the_default(start, version):
    """Two outlets at their maximum can never fit. docs/safety.md states this assumption."""
    fleet = await remove_a_limit_beside_cars(start, version, "clears_everything", connectors=2)
    assert fleet.meter.overload_s < 1


@both_versions
@over_obeying
async def test_a_car_that_charges_at_a_first_connection_is_brought_to_its_share(
    start, version, habit
):
    world = await start(site())
    late = {habit: True, "leftover_default_a": 8, "leftover_level": 5, "first_dial_s": 60}
    fleet = await world.fleet([version], CP1=late)
    other = await fleet["CP2"].plug_in(Car(500, max_a=16))
    fleet["CP1"].arrive(car := Car(500), 1, "TAG")
    await world.sleep(400)
    assert (car.current_a, other.current_a, fleet.meter.overloads) == (16, 16, [])


@both_versions
async def test_a_charger_that_cannot_clear_connector_zero_still_loses_a_leftover(start, version):
    world = await start(site(1, limit_a=16))
    habits = {"fails_clearing_connector_zero": True, "leftover_default_a": 32, "leftover_level": 5}
    fleet = await world.fleet([version], CP1=habits)
    car = await fleet["CP1"].plug_in(Car())
    await world.sleep(60)
    assert (car.current_a, fleet.meter.overloads, await world.alerts()) == (16, [], set())


@both_versions
@pytest.mark.parametrize("connectors", [1, 2])
async def test_a_first_connection_takes_at_most_15_calls(start, version, connectors):
    world = await start(site(1, each=f"connectors = {connectors}"))
    station = (await world.fleet([version], CP1={"no_inquiries": True}))["CP1"]
    await world.sleep(900)
    assert len(station.calls) <= 15
    assert (station.limit_a(), (await world.connector())["protected"]) == (0, True)
