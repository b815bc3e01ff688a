import io

import openpyxl
import pytest

from csms import sitefile
from tests.support import site
from tests.web.reading import text_of

PRICED = 'prices = { currency = "EUR", per_kwh = 0.25 }\nheartbeat_s = 9000\n'


@pytest.mark.parametrize(("browsers", "sites", "on_screen", "on_paper"), [
    ("", None, "When do you leave?", "When do you leave?"),
    ("de-AT,en;q=0.5", None, "Wann fahren Sie ab?", "Wann fahren Sie ab?"),
    ("sv", "nb", "Når drar du?", "Når drar du?"),
    ("nl", "nb", "Wanneer vertrekt u?", "Når drar du?"),
])  # fmt: skip
async def test_a_page_follows_the_browser_and_a_label_the_site(
    start, browsers, sites, on_screen, on_paper
):
    world = await start(site(1, settings=f'language = "{sites}"' if sites else ""))
    headers, labels = {"Accept-Language": browsers}, "http://test/console/sites/lot/labels"
    page = await world.browser().get(await world.driver_link("CP1"), headers=headers)
    assert on_screen in page.text
    assert on_paper in (await world.api.get(labels, headers=headers)).text
    assert "Quand partez-vous" in (await world.api.get(f"{labels}?language=fr")).text


def test_a_language_with_no_catalogue_is_refused_with_the_choices():
    with pytest.raises(sitefile.SiteFileError, match=r"language.*choose one of en, de, fr"):
        sitefile.parse(site(settings='language = "german"'))


async def test_a_german_reads_german_from_a_mistake_to_the_spreadsheet(start):
    world = await start(site(1, settings=PRICED))
    await world.api.put("/tags/TAG", json={"account": "Flat 1"})
    charger, link, phone = await world.script(), await world.driver_link("CP1"), world.browser()
    phone.headers["Accept-Language"] = world.api.headers["Accept-Language"] = "de"
    await charger.start(0)
    wrong = await phone.post(link, data={"time": "17:00", "amount": "999"})
    assert "höchstens 300 kWh" in wrong.text
    page = await phone.post(link, data={"time": "07:30", "amount": "20,5"})
    assert "Ihre Abfahrt: morgen 07:30. Geplant sind 20,5 kWh." in text_of(page.text)
    assert '<html lang="de">' in page.text
    assert "Dieser Link gilt nicht mehr" in (await phone.get("/d/gone")).text
    assert "Diese Seite gibt es nicht" in (await phone.get("/d/a/b/c/d")).text
    await world.sleep(3600)
    assert "Charging" in (await world.session())["reason"]
    await charger.stop(10_500)

    home = (await world.api.post("/accounts/Flat 1/link")).json()["url"]
    assert "März 2026 2,63 EUR 10,500 kWh" in text_of((await phone.get(home)).text)
    assert "2. März 12:00" in (await phone.get(f"{home}/2026-03")).text
    api = "/sites/lot/statements.xlsx"
    for client, path, sheet in [
        (phone, f"{home}/2026-03.xlsx", "Summen"),
        (world.api, api, "Totals"),
        (world.api, f"{api}?language=nb", "Summer"),
    ]:
        book = openpyxl.load_workbook(io.BytesIO((await client.get(path)).content))
        assert book[sheet]["E2"].value == 10.5
    assert (await world.api.get(f"{api}?language=xx")).status_code == 422
