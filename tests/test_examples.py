import runpy
from pathlib import Path

import pytest

from csms.emulator import Car
from csms.replay.twin import fleet_for

EXAMPLES = Path(__file__).parents[1] / "examples"


def test_the_scheduler_example_serves_every_car(capsys):
    runpy.run_path(str(EXAMPLES / "schedule.py"))
    assert capsys.readouterr().out.endswith("Left unserved: 0.0 kWh\n")


@pytest.mark.parametrize("name", ["european-office", "north-american-garage"])
async def test_an_example_site_charges_a_car_at_every_connector(start, name):
    world = await start((EXAMPLES / f"{name}.toml").read_text())
    fleet = fleet_for(world.config, world.clock, password="secret")
    for station in fleet:
        await world.api.put(f"/chargers/{station.id}/password", json={"password": "secret"})
    async with fleet.connected(world.url):
        await world.sleep(1)
        cars = [await station.plug_in(Car(3), n) for station in fleet for n in station.outlets]
        await fleet.until(lambda: all(car.full for car in cars), 3 * 3600)
    assert fleet.meter.overload_s == 0
