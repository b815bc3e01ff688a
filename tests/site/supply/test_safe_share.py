"""What a step-down leaves must be safe whenever the server dies."""

import pytest

from tests.support import BREAK_WRITES, MEND_WRITES, run_sql, schedule_of, site

DIP = 'timetable = [{ from = "13:00", to = "14:00", limit_a = 40 }]'


def periods_a(charger):
    return [
        [period["limit"] for period in schedule_of(each)["chargingSchedulePeriod"]]
        for each in charger.profiles("TxProfile")
    ]


async def refusing_charger(world):
    charger = await world.script("CP1", boot=False)
    charger.answers["SetChargingProfile"] = lambda _: {"status": "Rejected"}
    await charger.boot()
    await world.sleep(10)
    return charger


@pytest.fixture
async def lot(start):
    world = await start(site(2, limit_a=64, circuits=DIP))
    refusing, steered = await refusing_charger(world), await world.script("CP2")
    await steered.start()
    await world.sleep(5)
    assert periods_a(steered) == [[32, 8]]
    return world, refusing, steered


async def test_a_new_link_frees_nothing_of_a_charger_that_takes_no_limit(lot):
    world, refusing, steered = lot
    await refusing.close()
    await refusing_charger(world)
    assert periods_a(steered) == [[32, 8]]


@pytest.mark.parametrize(("cap_a", "meanwhile_a"), [(64, [32, 8]), (24, [24, 8]), (15, [15, 8])])
async def test_a_smaller_step_is_stored_before_it_is_sent(lot, cap_a, meanwhile_a):
    world, refusing, steered = lot
    run_sql(world.folder, BREAK_WRITES)
    refusing.answers.clear()
    await world.sleep(60)
    await world.api.put("/sites/lot/circuits/main/limit", json={"limit_a": cap_a})
    await world.sleep(60)
    assert periods_a(steered)[-1] == meanwhile_a
    run_sql(world.folder, MEND_WRITES)
    await world.api.delete("/sites/lot/circuits/main/limit")
    await world.sleep(310)
    assert periods_a(steered)[-1] == [32, 20]
