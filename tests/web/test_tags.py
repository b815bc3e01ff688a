import pytest

from csms.store.refusals import KEPT_PER_CHARGER
from tests.support import iso, site

PRINTED, READ = "04:A1:B2:EE", "04A1B2EE"


@pytest.fixture
async def world(start):
    world = await start(site(settings="accept_any_tag = false"))
    world.charger = await world.script()
    return world


async def verdict(script, tag):
    return (await script.call("Authorize", {"idTag": tag}))["idTagInfo"]["status"]


async def charge(world, tag, wh):
    await world.charger.start(wh, tag=tag)
    await world.sleep(5)
    await world.charger.stop(wh + 1000)


async def energy(world, **query):
    rows = (await world.get("/energy", **query))["items"]
    return {(each["tag"], each["name"]): each["energy_kwh"] for each in rows}


@pytest.mark.parametrize(
    ("listed", "shown", "said"),
    [
        (PRINTED, "04a1b2ee", "Accepted"),
        (READ, "04-A1-B2-EE", "Accepted"),
        ("04 A1 B2 EE", PRINTED, "Accepted"),
        ("10-12", "1012", "Invalid"),
        ("PO-OL-CA-R1", "POOLCAR1", "Invalid"),
    ],
)
async def test_only_a_cards_number_matches_without_its_separators(world, listed, shown, said):
    assert (await world.api.put(f"/tags/{listed}", json={})).json()["tag"] == listed
    assert await verdict(world.charger, shown) == said


async def test_an_exact_match_wins_and_the_list_shows_the_other_spelling(world):
    await world.api.put(f"/tags/{PRINTED}", json={"status": "blocked"})
    reply = await world.api.put(f"/tags/{READ}", json={})
    assert reply.json()["also_listed_as"] == [PRINTED]
    said = [await verdict(world.charger, each) for each in (READ, PRINTED, "04-A1-B2-EE")]
    assert said == ["Accepted", "Blocked", "Blocked"]
    await charge(world, PRINTED, 0)
    await charge(world, READ, 1000)
    assert [each["tag"] for each in await world.sessions(tag=READ)] == [READ]


async def test_lists_routines_filters_and_reports_know_a_card_by_any_spelling(world):
    await world.api.put(f"/tags/{PRINTED}", json={"name": "Kim", "account": "Flat 2"})
    url = (await world.api.post("/accounts/Flat 2/link")).json()["url"]
    await world.browser().post(url, data={"tag": PRINTED, "day0": "17:00"})
    await charge(world, READ, 0)
    await charge(world, PRINTED, 1000)
    sessions = await world.sessions(tag="04-a1-b2-ee")
    assert [each["departure"] for each in sessions] == ["2026-03-02T17:00:00Z"] * 2
    assert await energy(world) == await energy(world, tag=READ) == {(PRINTED, "Kim"): 2}
    await world.api.post("/chargers/CP1/local-list")
    (sent,) = world.charger.sent("SendLocalList")
    assert {each["idTag"] for each in sent["localAuthorizationList"]} == {PRINTED, READ}
    await world.api.delete(f"/routines/{READ}")
    for search in ("a1b2", READ, "flat"):
        (found,) = (await world.get("/tags", search=search))["items"]
        assert (found["tag"], found["has_routine"]) == (PRINTED, False)


async def test_renaming_or_removing_a_tag_does_not_rewrite_the_report(world):
    for wh, name in enumerate(["Kim", "Kim", "Alex"]):
        await world.api.put("/tags/A", json={"name": name})
        await charge(world, "A", wh * 1000)
    await world.api.delete("/tags/A")
    assert await energy(world, period="month") == {("A", "Kim"): 2, ("A", "Alex"): 1}


@pytest.mark.parametrize("kind", ["sqlite", "postgres"])
async def test_refused_tags_are_listed_until_added_and_a_flood_stays_local(start, request, kind):
    database = request.getfixturevalue("postgres").new_database() if kind == "postgres" else None
    world = await start(site(settings="accept_any_tag = false"), database=database)
    first, second = await world.script("CP1"), await world.script("CP2")
    await world.api.put("/tags/LOST", json={"status": "blocked"})
    await first.start(tag="lost")
    await first.stop(1000, idTag="PASSER-BY")
    await world.sleep(5)
    await verdict(first, READ)
    at = iso(world.clock.now())
    for number in range(KEPT_PER_CHARGER + 5):
        await verdict(second, f"<b>{number}")
    await world.restart()
    assert len((await world.get("/refused-tags"))["items"]) == KEPT_PER_CHARGER + 2
    unknown, lost = (await world.get("/refused-tags", charger="CP1"))["items"]
    assert unknown == {"tag": READ, "reason": "unknown", "at": at, "charger": "CP1"}
    assert (lost["tag"], lost["reason"]) == ("LOST", "blocked")
    assert "&lt;B&gt;" in (await world.api.get("http://test/console/tags")).text
    await world.api.put(f"/tags/{PRINTED}", json={})
    assert (await world.get("/refused-tags", charger="CP1"))["items"] == [lost]


async def test_an_export_imports_as_it_was_with_its_accounts(world):
    file = "Tag;Navn;Konto;Status;Expires\n0012345678901234567;=Bjørn;007;lost;2027-01-31\n"
    file += f"{PRINTED};;;;\n"
    before = (await world.api.post("/tags", content=file)).raise_for_status().json()
    assert [each["account"] for each in before["items"]] == ["007", None]
    exported = (await world.api.get("/tags.xlsx")).content
    for each in before["items"]:
        await world.api.delete(f"/tags/{each['tag']}")
    assert (await world.api.post("/tags", content=exported)).json() == before
    reply = await world.api.post("/tags", content="tag,name\n0012345678901234567,Kim\n")
    assert reply.json()["items"][0]["account"] == "007"


async def test_an_account_is_the_same_whether_it_is_typed_or_imported(world):
    await world.api.put("/tags/A", json={"account": "Nº 3"})
    await world.api.post("/tags", content="tag,account\nB,Nº 3\n")
    assert [each["tags"] for each in (await world.get("/accounts"))["items"]] == [["A", "B"]]
