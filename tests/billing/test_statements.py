import io
import shutil
from datetime import UTC, datetime

import openpyxl
import pytest

from csms import sitefile
from csms.emulator import Car
from csms.store import backup
from tests.releases.databases import Sqlite
from tests.support import site

# 23:30 on the last of March in Oslo, which is by then on summer time
MONTHS_END = datetime(2026, 3, 31, 21, 30, tzinfo=UTC).timestamp()


def priced(per_kwh=0.25, currency="EUR", zone="Europe/Oslo", more=""):
    prices = f'prices = {{ currency = "{currency}", per_kwh = {per_kwh} }}'
    return site(settings=f'timezone = "{zone}"\n{prices}\n{more}')


async def tag(world, id, **fields):
    (await world.api.put(f"/tags/{id}", json=fields)).raise_for_status()


async def charge(script, id, wh):
    script.wh = getattr(script, "wh", 0) + 100_000
    await script.start(script.wh, tag=id)
    await script.clock.sleep(5)
    await script.stop(script.wh + wh)


async def statements(world, month="2026-03", **more):
    return (await world.get("/sites/lot/statements", month=month, **more))["items"]


async def totals(world, month="2026-03"):
    return [(s["account"], s["energy_kwh"], s["cost"]) for s in await statements(world, month)]


async def reload(world, text):
    world.site_file.write_text(text)
    (await world.api.post("/reload")).raise_for_status()


@pytest.fixture
async def world(start):
    world = await start(priced(), MONTHS_END)
    world.charger = await world.script()
    await tag(world, "A", name="Kim", account="Flat 2")
    return world


@pytest.mark.parametrize("kind", ["sqlite", "postgres"])
async def test_later_changes_leave_the_past_alone(start, request, kind):
    database = request.getfixturevalue("postgres").new_database() if kind == "postgres" else None
    world = await start(priced(0.335), MONTHS_END, database)
    script = await world.script()
    await tag(world, "04:A1:B2:EE", name="Kim", account="Flat 2")
    await tag(world, "B", account=" Flat  2")
    await tag(world, "C", account="Flat 10")
    for id, wh in [("04a1b2ee", 1000), ("B", 1000), ("B", 1000), ("C", 7), ("GUEST", 2000)]:
        await charge(script, id, wh)
    await world.clock.sleep(1)
    before = await statements(world)
    assert await totals(world) == [("Flat 2", 3, 1.01), ("Flat 10", 0.007, 0), (None, 2, 0.67)]
    assert [each["cost"] for each in before[0]["sessions"]] == [0.34, 0.33, 0.34]

    await tag(world, "04:A1:B2:EE", name="Alex", account="Flat 7")
    await tag(world, "04A1B2EE", account="Flat 8")
    await tag(world, "C", account=None)
    await tag(world, "GUEST", account="Flat 9")
    await world.api.delete("/tags/B")
    await world.restart(priced(9, "NOK", "Asia/Tokyo"))
    assert await statements(world) == before

    script = await world.script("CP2")
    for id in ("04A1B2EE", "B", "C"):
        await charge(script, id, 1000)
    assert await totals(world, "2026-04") == [("Flat 8", 1, 9), (None, 2, 18)]


async def test_a_session_counts_whole_in_the_sites_month_in_which_it_began(world):
    await world.charger.start(0, tag="A")
    await tag(world, "A", account="Flat 3")
    await reload(world, priced(1))
    for wh in range(500, 4001, 500):
        await world.sleep(240)
        await world.charger.meter(wh)
    (running,) = await statements(world)
    assert (running["energy_kwh"], running["provisional"]) == (4, True)
    await world.charger.stop(5000)
    await charge(world.charger, "A", 2000)  # it is still March in UTC
    assert await totals(world) == [("Flat 2", 5, 1.25)]
    assert await totals(world, "2026-04") == await totals(world, "") == [("Flat 3", 2, 2)]
    months = [(await statements(world, month))[0] for month in ("2026-03", "2026-04")]
    assert [each["provisional"] for each in months] == [False, True]


async def test_a_start_from_a_chargers_queue_gets_the_account_and_price_of_its_time(world):
    await world.sleep(300)
    await tag(world, "A", account="Flat 3")
    await reload(world, priced(1))
    await world.charger.start(0, tag="A", ago_s=280)
    await world.charger.stop(2000, ago_s=200)
    await world.charger.start(2000, tag="A", ago_s=30)  # its clock is a little slow
    await world.charger.stop(3000)
    assert await totals(world) == [("Flat 2", 2, 0.5), ("Flat 3", 1, 1)]


async def test_a_tag_that_is_added_while_its_car_waits_pays_for_that_session(start):
    world = await start(priced(more="accept_any_tag = false"))
    script = await world.script(version="2.0.1")
    await script.start(0, tag="NEW")
    assert await totals(world) == []
    await world.sleep(200)
    await tag(world, "NEW", account="Flat 2")
    await script.event("Updated", script.transaction, idToken={"idToken": "NEW", "type": "Local"})
    await script.stop(4000)
    await world.restart()
    assert await totals(world) == [("Flat 2", 4, 1)]


async def test_inferred_energy_is_marked_until_a_late_stop_corrects_it(world):
    await world.charger.start(0, tag="A")
    await world.sleep(200)
    await world.charger.meter(1000)
    await world.sleep(100)
    await world.charger.status("Available")
    await world.sleep(60)
    (found,) = await statements(world)
    assert (found["inferred_kwh"], found["sessions"][0]["inferred"]) == (1, ["no_stop"])
    assert "Inferred" in (await world.api.get("http://test/console/statements/lot")).text
    await world.charger.stop(1400, ago_s=60)
    (found,) = await statements(world)
    assert (found["inferred_kwh"], found["energy_kwh"], found["cost"]) == (0, 1.4, 0.35)


async def test_a_missing_start_and_a_meter_that_restarts_are_marked(world):
    for wh in (5000, 5500):
        await world.charger.meter(wh, transaction=77)
        await world.sleep(100)
    await world.charger.stop(5600, 77)
    await world.charger.start(5600, tag="A")
    for wh in (6000, 30, 200):
        await world.sleep(100)
        await world.charger.meter(wh)
    await world.charger.stop(300)
    marks = [each["sessions"][0]["inferred"] for each in await statements(world)]
    assert marks == [["meter_jumped"], ["no_start"]]


async def test_ordinary_sessions_of_both_versions_are_not_marked(start):
    world = await start(priced())
    fleet = await world.fleet()
    for station in fleet:
        await station.plug_in(Car(), tag="A")
    await world.sleep(200)
    for station in fleet:
        await station.unplug()
    await world.sleep(5)
    (found,) = await statements(world)
    assert [(s["energy_kwh"] > 0.2, s["inferred"]) for s in found["sessions"]] == [(True, [])] * 2


async def test_a_meter_that_stands_still_is_marked_and_nothing_is_guessed(world):
    script = world.charger
    await script.start(1000, tag="A")
    samples = [{"value": "1000"}, {"value": "11000", "measurand": "Power.Active.Import"}]
    for _ in range(4):
        await world.sleep(100)
        said = {"connectorId": 1, "transactionId": script.transaction}
        value = {"timestamp": script.stamp(), "sampledValue": samples}
        await script.call("MeterValues", said | {"meterValue": [value]})
    await script.stop(1000)
    (line,) = (await statements(world))[0]["sessions"]
    assert (line["energy_kwh"], line["inferred"]) == (0, ["meter_silent"])


async def test_energy_from_before_any_price_has_no_cost_and_currencies_stay_apart(start):
    world = await start(site())
    script = await world.script()
    await charge(script, "A", 1000)
    assert await totals(world) == [(None, 1, None)]
    assert Sqlite(world.folder).tables()["tariffs"] == []
    for text in (priced(0.5), priced(30.5, "ISK")):
        await reload(world, text)
        await charge(script, "A", 1000)
    found = [(s["currency"], s["cost"], s["unpriced_kwh"]) for s in await statements(world)]
    assert found == [("EUR", 0.5, 1), ("ISK", 31, 0)]


async def test_the_spreadsheet_has_numbers_and_local_times_and_text_stays_text(world):
    await tag(world, "007", name="Bjørn; Müller", account="=1+1")
    await charge(world.charger, "007", 12_345)
    await charge(world.charger, "A", 1000)
    reply = await world.api.get("/sites/lot/statements.xlsx", params={"account": "=1+1"})
    sums, sessions = openpyxl.load_workbook(io.BytesIO(reply.content))
    assert [each.value for each in sums[2]][2:9] == ["=1+1", 1, 12.345, 0, 0, 3.09, "EUR"]
    assert (sums["C2"].data_type, sums["H2"].number_format) == ("s", "0.00")
    assert "not certified" in sums["A4"].value
    _, row = sessions.values
    assert (*row[3:5], f"{row[5]:%d %H:%M}") == ("007", "Bjørn; Müller", "31 23:30")


@pytest.mark.parametrize("month", ["2026-13", "2026-3", "March", "0000-01", "2026-03-01"])
async def test_a_bad_month_is_explained(world, month):
    reply = await world.api.get("/sites/lot/statements", params={"month": month})
    assert (reply.status_code, reply.json()["detail"]) == (422, "month: write it like 2027-01.")


@pytest.mark.parametrize(
    ("prices", "said"),
    [
        ('currency = "€"', "three letters"),
        ("per_kwh = 1", "currency: missing"),
        ('currency = "EUR", per_kwh = -1', "per_kwh"),
    ],
)
def test_a_bad_price_is_explained(prices, said):
    with pytest.raises(sitefile.SiteFileError, match=f"line 3.*{said}"):
        sitefile.parse(site(settings=f"prices = {{ {prices} }}"))


async def test_a_backup_carries_statements_and_links(world, tmp_path):
    await charge(world.charger, "A", 1000)
    url = (await world.api.post("/accounts/Flat 2/link")).json()["url"]
    await world.stop()
    backup.back_up(world.folder, tmp_path / "copy.db")
    shutil.rmtree(world.folder)
    backup.restore(tmp_path / "copy.db", world.folder)
    await world.restart(priced(1))
    await charge(await world.script("CP2"), "A", 1000)
    assert "1.25 EUR" in (await world.browser().get(url)).text


async def test_a_resident_sees_only_their_own_and_only_until_the_link_is_replaced(world):
    await tag(world, "B", name="Neighbour", account="3/4 <b>")
    await charge(world.charger, "A", 1000)
    await charge(world.charger, "B", 7000)
    await tag(world, "B", name="Second car", account="Flat 2")
    url, phone = (await world.api.post("/accounts/Flat 2/link")).json()["url"], world.browser()
    for text in [(await phone.get(url + page)).text for page in ("", "/2026-03")]:
        assert "0.25 EUR" in text
        assert "not certified" in text
        assert not {"Neighbour", "7.000"} & set(text.replace(">", " ").replace("<", " ").split())
    sheet = openpyxl.load_workbook(io.BytesIO((await phone.get(f"{url}/2026-03.xlsx")).content))
    assert [row[3] for row in sheet["Sessions"].values] == ["Tag", "A"]
    assert (await phone.get(f"{url}/2026-02")).status_code == 404

    other = (await world.api.post("/accounts/3%2F4 <b>/link")).json()["url"]
    assert "<h1>3/4 &lt;b&gt;</h1>" in (await phone.get(other)).text
    assert (await phone.post(other, data={"tag": "B", "day0": "07:00"})).status_code == 403

    new = (await world.api.post("/accounts/Flat 2/link")).json()["url"]
    assert [(await phone.get(each)).status_code for each in (url, new)] == [404, 200]
    await world.api.delete("/accounts/Flat 2/link")
    assert (await phone.get(new)).status_code == 404
    assert (await world.api.post("/accounts/Nobody/link")).status_code == 404


async def test_a_resident_sets_usual_departures_from_any_phone(world):
    url = (await world.api.post("/accounts/Flat 2/link")).json()["url"]
    old, new, form = world.browser(), world.browser(), {"tag": "A", "amount": "20,5"}
    await old.post(url, data=form | {"day2": "06:00"})
    mistyped = await new.post(url, data=form | {"day2": "soon"})
    assert (mistyped.status_code, 'value="20,5"' in mistyped.text) == (422, True)
    await new.post(url, data=form | {"day2": "07:15"})
    await world.charger.start(tag="A")
    session = await world.session()
    assert (session["departure"], session["requested_kwh"]) == ("2026-04-01T05:15:00Z", 20.5)
    assert "07:15" in (await new.get(await world.driver_link("CP1"))).text
    await new.post(url, data={"tag": "A", "forget": "1"})
    assert not (await world.get("/tags"))["items"][0]["has_routine"]


async def test_every_field_of_statements_and_tags_is_described(world):
    schemas = (await world.get("http://test/openapi.json"))["components"]["schemas"]
    views = "StatementView LineView AccountView AccountLink TagView TagBody RefusedTagView"
    fields = {(v, name): f for v in views.split() for name, f in schemas[v]["properties"].items()}
    assert [place for place, field in fields.items() if "description" not in field] == []
