import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from csms.store.database import Database, StoreError
from csms.store.tables import metadata
from tests.support import BREAK_WRITES, MEND_WRITES, iso, run_sql, site


async def test_the_migrations_make_the_tables(start):
    world = await start(site())
    async with world.central.database.transaction() as connection:
        differences = await connection.run_sync(
            lambda sync: compare_metadata(MigrationContext.configure(sync), metadata)
        )
    assert differences == []


async def test_a_second_server_on_the_same_folder_is_refused(start):
    world = await start(site())
    with pytest.raises(StoreError, match="another Leeway"):
        await Database(world.folder, world.clock).open()


async def test_a_database_from_a_later_release_is_left_alone(start):
    world = await start(site())
    await world.stop()
    run_sql(world.folder, "UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(StoreError, match="newer Leeway"):
        await world.start()


async def test_while_writes_fail_cuts_go_and_raises_do_not(start):
    world = await start(site())
    first, second = await world.script("CP1"), await world.script("CP2")
    for script in (first, second):
        await script.start()
        await world.sleep(20)
    run_sql(world.folder, BREAK_WRITES)
    for amps in (24, 16, 16):
        await second.meter(amps=[amps] * 3)
        await world.sleep(30)
    assert first.limits() == [32, 16, 8]
    assert (await world.api.get("http://test/healthz")).status_code == 503
    run_sql(world.folder, MEND_WRITES)
    await world.sleep(400)
    assert (first.limits()[-1], second.limits()[-1]) == (16, 16)


async def test_a_start_or_request_that_cannot_be_stored_is_not_acknowledged(start):
    world = await start(site())
    first, second = await world.script("CP1"), await world.script("CP2")
    await first.start()
    run_sql(world.folder, BREAK_WRITES)
    for _ in range(2):
        with pytest.raises(AssertionError, match="InternalError"):
            await second.start()
    body = {"departure": iso(world.clock.now() + 3600), "energy_kwh": 5}
    assert (await world.api.put("/sessions/1/request", json=body)).status_code == 503
    run_sql(world.folder, MEND_WRITES)
    await second.start()
    assert [each["departure"] for each in await world.sessions()] == [None, None]


@pytest.mark.parametrize("transaction", [1, -1])
async def test_a_stop_is_not_acknowledged_until_it_is_stored(start, transaction):
    world = await start(site())
    script = await world.script()
    await script.start(1000)
    await world.sleep(1)
    run_sql(world.folder, BREAK_WRITES)
    for _ in range(2):
        with pytest.raises(AssertionError, match="InternalError"):
            await script.stop(3000, transaction)
    run_sql(world.folder, MEND_WRITES)
    await script.stop(3000, transaction)
    assert (await world.session())["energy_wh"] == 2000
