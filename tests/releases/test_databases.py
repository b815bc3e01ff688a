import pytest

from tests.releases import HERE, RELEASES, documents, morning, visit
from tests.releases.databases import Postgresql, Sqlite, contents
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


async def test_all_of_it_is_found_and_the_ledger_is_no_lower(serve, opened):
    answers = await visit.answers(await serve(), opened["cookies"])

    def is_safer(place, then, now):
        if "exposure_" in place and not place.endswith("length"):
            return now != documents.MISSING and now > then
        return False

    changed = documents.changes(opened["answers"], answers)
    assert {place: both for place, both in changed.items() if not is_safer(place, *both)} == {}


async def test_nothing_is_dropped_when_it_is_saved_again(serve, database, opened):
    stored = contents(database)
    visit.mark(database)
    await visit.rewrite(await serve(), opened["cookies"])
    # A cap that has ended is never written again.
    assert [row for row in visit.still_marked(database) if row.get("circuit") != "row"] == []
    assert {
        place: (then, now)
        for place, (then, now) in documents.changes(stored, contents(database)).items()
        if now == documents.MISSING or place not in opened["changed_by_the_visit"]
    } == {}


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
