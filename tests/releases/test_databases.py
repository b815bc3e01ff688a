"""What users stored with a release opens whole, and its ledger is no lower."""

import pytest

from tests.releases import HERE, RELEASES, documents, morning, visit
from tests.releases.databases import Postgresql, Sqlite, lost_rows
from tests.support import basic


@pytest.fixture(params=RELEASES, ids=lambda release: release.name)
def release(request):
    return request.param


@pytest.fixture(params=["sqlite", "postgresql"])
def database(request, release, tmp_path):
    if request.param == "sqlite":
        database = Sqlite(tmp_path / "data")
    else:
        database = Postgresql(request.getfixturevalue("postgres"))
    database.run((release / f"{request.param}.sql").read_text("utf-8"))
    return database


@pytest.fixture
def opened(release):
    """What the release itself said and wrote on opening its database."""
    return documents.read(release / "opened.json")


@pytest.fixture
def serve(start, release, database, opened):
    return lambda: start((release / "site.toml").read_text(), opened["at"], database.url)


async def losses(world, opened):
    answers = await visit.answers(world, opened["cookies"])
    changed = documents.changes(visit.promised(opened["answers"]), visit.promised(answers))

    def is_safer(place, then, now):
        if "exposure_" in place and not place.endswith("length"):
            return now != documents.MISSING and now > then
        return False

    return {place: both for place, both in changed.items() if not is_safer(place, *both)}


async def test_all_of_it_is_found_and_the_ledger_is_no_lower(serve, opened):
    assert await losses(await serve(), opened) == {}


async def test_nothing_is_dropped_when_it_is_saved_again(serve, database, opened):
    stored, world = database.tables(), await serve()
    await visit.rewrite(world, opened["cookies"])
    await world.restart()
    assert await losses(world, opened) == {}
    await world.stop()
    assert lost_rows(stored, database.tables()) == []


async def test_its_passwords_tags_routine_and_plan_still_work(serve):
    world = await serve()
    assert (await world.browser().post("/login", data=visit.OPERATOR)).url.path != "/login"
    last = (await world.sessions())[0]["id"]
    headers = basic("V16", visit.PASSWORD)
    script = await world.script("V16", additional_headers=headers)
    await script.start(90_000, tag="LOST")
    assert script.verdict == "Blocked"
    await script.start(90_000, tag=visit.DRIVER)
    session = await world.session("V16")
    assert (session["departure"], session["requested_kwh"]) == ("2026-03-02T16:30:00Z", 22)
    assert session["id"] > last
    await (await world.script("V201", "2.0.1")).start(connector=2)
    assert (await world.session("V201"))["requested_kwh"] == 22


async def test_the_next_release_would_be_kept_with_something_of_every_kind(start):
    world = await start((HERE / "site.toml").read_text())
    await morning.play(world)
    empty = {table for table, rows in Sqlite(world.folder).tables().items() if not rows}
    assert empty == {"leases", "nodes"}, "morning.py must fill all but a cluster's passing claims"
    for charger, amps in {"EXCESS": 20, "UNANSWERED": 32}.items():
        connector = await world.connector(charger)
        assert connector["limit_a"] < connector["exposure_a"][0] == amps


@pytest.mark.parametrize("release", [HERE / "kept/cea28b6"], ids=["before accounts"])
async def test_its_sessions_are_on_no_account_and_keep_their_names(serve):
    world = await serve()
    await world.api.put("/tags/TAG", json={"name": "Another", "account": "Flat 1"})
    (statement,) = (await world.get("/sites/lot/statements"))["items"]
    assert (statement["account"], statement["cost"]) == (None, None)
    names = {each["name"] for each in statement["sessions"] if each["tag"] == "TAG"}
    assert names == {"Bjørn O'Hara"}


@pytest.mark.parametrize("release", [HERE / "kept/cea28b6"], ids=["before roles"])
async def test_its_operators_are_admins(serve):
    assert (await (await serve()).get("/operators"))["roles"] == {"kim": "admin"}


@pytest.mark.parametrize("release", [HERE / "kept/c3ea5c0"], ids=["with prices"])
async def test_its_bills_and_its_peak_are_the_same(serve, database):
    tariffs, world = database.tables()["tariffs"], await serve()
    statements = (await world.get("/sites/lot/statements"))["items"]
    bills = [(each["account"], each["energy_kwh"], each["cost"]) for each in statements]
    assert bills == [("Flat 3", 3.676, 6.41), (None, 8.098, 13.72)]
    (peak,) = (await world.get("/sites/lot/peaks"))["items"]
    assert (peak["highest_kw"], peak["highest_at"]) == (20.75, "2026-03-02T12:15:00Z")
    assert len(database.tables()["tariffs"]) == len(tariffs), "its price must not count as new"
