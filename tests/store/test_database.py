import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from csms.runtime.housekeeping import Housekeeping
from csms.store.database import Database, StoreError
from csms.store.tables import metadata
from tests.support import BREAK_WRITES, MEND_WRITES, iso, run_sql, site

BREAK_POSTGRES = """
CREATE FUNCTION full_disk() RETURNS trigger AS $$ BEGIN RAISE 'full'; END $$ LANGUAGE plpgsql;
CREATE TRIGGER stop BEFORE INSERT OR UPDATE ON sessions EXECUTE FUNCTION full_disk();
CREATE TRIGGER stop BEFORE INSERT OR UPDATE ON connectors EXECUTE FUNCTION full_disk();
"""
IN_POSTGRES = {BREAK_WRITES: BREAK_POSTGRES, MEND_WRITES: "DROP FUNCTION full_disk CASCADE"}


@pytest.fixture(params=["sqlite", "postgres"])
async def world(request, start):
    postgres = request.getfixturevalue("postgres") if request.param == "postgres" else None
    world = await start(site(), database=postgres and postgres.new_database())

    def sql(script):
        if postgres:
            postgres.sql(world.database, IN_POSTGRES.get(script, script))
        else:
            run_sql(world.folder, script)

    world.sql = sql
    return world


async def test_all_that_is_stored_comes_back_after_a_restart(world):
    world.central.spawn(Housekeeping(world.central).run())
    script = await world.script()
    await script.start(1000)
    await script.stop(1500)
    await script.start(1500, tag="Bjørn\0")
    await world.request("CP1", 5, 9)
    await world.api.put("/tags/A", json={"name": "Kim"})
    await world.api.put("/sites/lot/circuits/main/limit", json={"limit_a": 20})
    await world.sleep(70)
    await script.meter(1700)
    await world.sleep(70)

    async def everything():
        paths = [
            "/tags",
            "/audit",
            "/energy?period=day",
            "/sites/lot/caps",
            "/sites/lot/circuits/main/samples",
        ]
        kept = ("id", "tag", "state", "energy_wh", "departure", "limit_a")
        sessions = [{key: each[key] for key in kept} for each in await world.sessions()]
        lists = [(await world.api.get(path)).json()["items"] for path in paths]
        return sessions, lists, await world.driver_link("CP1")

    before = await everything()
    await world.restart()
    assert await everything() == before
    assert all(before[1])
    assert (before[0][0]["energy_wh"], before[0][0]["limit_a"]) == (200, 20)


async def test_the_migrations_make_the_tables(world):
    async with world.central.database.transaction() as connection:
        differences = await connection.run_sync(
            lambda sync: compare_metadata(MigrationContext.configure(sync), metadata)
        )
    assert differences == []


async def test_a_second_server_on_the_same_folder_is_refused(start):
    world = await start(site())
    with pytest.raises(StoreError, match="another Leeway"):
        await Database(world.folder, world.clock).open()


async def test_a_database_from_a_later_release_is_left_alone(world):
    await world.stop()
    world.sql("UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(StoreError, match="newer Leeway"):
        await world.start()


async def test_while_writes_fail_cuts_go_and_raises_do_not(world):
    first, second = await world.script("CP1"), await world.script("CP2")
    for script in (first, second):
        await script.start()
        await world.sleep(20)
    world.sql(BREAK_WRITES)
    for amps in (24, 16, 16):
        await second.meter(amps=[amps] * 3)
        await world.sleep(30)
    assert first.limits() == [32, 16, 8]
    assert (await world.api.get("http://test/healthz")).status_code == 503
    world.sql(MEND_WRITES)
    await world.sleep(400)
    assert (first.limits()[-1], second.limits()[-1]) == (16, 16)


async def test_a_raise_goes_as_soon_as_it_can_be_stored_however_long_that_took(world):
    script = await world.script()
    await world.api.put("/sites/lot/circuits/main/limit", json={"limit_a": 10})
    await script.start()
    await world.sleep(20)
    world.sql(BREAK_WRITES)
    await world.api.delete("/sites/lot/circuits/main/limit")
    for _ in range(9):  # after which the next try would be minutes away
        await script.meter(amps=[10] * 3)
        await world.sleep(30)
    assert script.limits()[-1] == 10
    world.sql(MEND_WRITES)
    await world.api.put("/sites/lot/circuits/main/limit", json={"limit_a": 32})
    await world.sleep(5)
    assert script.limits()[-1] == 32


async def test_a_start_or_request_that_cannot_be_stored_is_not_acknowledged(world):
    first, second = await world.script("CP1"), await world.script("CP2")
    await first.start()
    world.sql(BREAK_WRITES)
    for _ in range(2):
        with pytest.raises(AssertionError, match="InternalError"):
            await second.start()
    body = {"departure": iso(world.clock.now() + 3600), "energy_kwh": 5}
    assert (await world.api.put("/sessions/1/request", json=body)).status_code == 503
    world.sql(MEND_WRITES)
    await second.start()
    assert [each["departure"] for each in await world.sessions()] == [None, None]


@pytest.mark.parametrize("transaction", [1, -1])
async def test_a_stop_is_not_acknowledged_until_it_is_stored(world, transaction):
    script = await world.script()
    await script.start(1000)
    await world.sleep(1)
    world.sql(BREAK_WRITES)
    for _ in range(2):
        with pytest.raises(AssertionError, match="InternalError"):
            await script.stop(3000, transaction)
    world.sql(MEND_WRITES)
    await script.stop(3000, transaction)
    assert (await world.session())["energy_wh"] == 2000
