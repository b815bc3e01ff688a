import re
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from csms import sitefile
from csms.emulator import Car
from csms.languages.language import ENGLISH
from csms.web.driver import MOST_CHANGES, form
from tests.support import site

OSLO = ZoneInfo("Europe/Oslo")


def at(text):
    return datetime.fromisoformat(text).timestamp()


def headline(reply):
    return re.search(r"<h1[^>]*>(.*?)</h1>", reply.text)[1]


@pytest.fixture
async def world(start):
    world = await start(site(3, settings='timezone = "Europe/Oslo"\nmeter_interval_s = 120'))
    world.cars, world.link = await world.fleet(), await world.driver_link("CP1")
    world.phone = world.browser()
    return world


@pytest.mark.parametrize(("now", "typed", "expected", "shown"), [
    ("2026-03-02T23:50+01:00", "00:20", "2026-03-03T00:20+01:00", "00:20 tomorrow"),
    ("2026-03-28T22:00+01:00", "07:00", "2026-03-29T07:00+02:00", "07:00 tomorrow"),
    ("2026-03-28T22:00+01:00", "02:30", "2026-03-29T03:30+02:00", "03:30 tomorrow"),
    ("2026-10-24T22:00+02:00", "2.30", "2026-10-25T02:30+02:00", "02:30 CEST tomorrow"),
    ("2026-10-25T02:45+02:00", "02:30", "2026-10-25T02:30+01:00", "02:30 CET"),
])  # fmt: skip
def test_times_survive_midnight_and_daylight_saving(now, typed, expected, shown):
    departure = form.read_departure("", typed, "", at(now), OSLO)
    assert (departure, ENGLISH.when(departure, at(now), OSLO)) == (at(expected), shown)


def test_a_day_applies_to_a_tapped_time_too():
    tapped, now = str(int(at("2026-03-02T12:00+01:00"))), at("2026-03-02T09:00+01:00")
    assert form.read_departure(tapped, "", "2026-03-03", now, OSLO) == at("2026-03-03T12:00+01:00")


def test_an_amount_may_be_written_as_its_placeholder_shows_it():
    (config,) = sitefile.parse(site()).sites
    assert form.read_energy_wh("20,5 kWh", "distance", config) == 20_500


async def test_ready_by_comes_true_beside_other_cars(world):
    car = await world.cars["CP1"].plug_in(Car(18, max_a=16, taper_kwh=0))
    assert "has not shown" in (await world.phone.post(world.link, data={"time": "17:00"})).text
    await world.sleep(130)
    for id, hours, kwh in [("CP2", 2, 20), ("CP3", 9, 30)]:
        await world.cars[id].plug_in(Car(kwh, taper_kwh=0))
        await world.request(id, hours, kwh)
    await world.phone.post(world.link, data={"time": "17:00", "amount": "100", "unit": "distance"})
    await world.sleep(400)
    promised = re.fullmatch(r"Ready by (\S+)", headline(await world.phone.get(world.link)))[1]
    await world.cars.until(lambda: car.full, 4 * 3600)
    assert -300 < at(f"2026-03-02T{promised}+01:00") - world.clock.now() < 900


async def test_a_shortfall_is_told_and_comes_true(world):
    car = await world.cars["CP1"].plug_in(Car(90, phases=1, max_a=16))
    await world.sleep(300)
    reply = await world.phone.post(world.link, data={"time": "15:00", "amount": "20,0"})
    about = float(re.fullmatch(r"About (\S+) of 20 kWh by then", headline(reply))[1])
    await world.clock.sleep_until(at("2026-03-02T15:00+01:00"))
    assert 0 <= car.charged_kwh - about < 0.5


async def test_a_claim_holds_against_others_and_across_a_restart(world):
    await world.cars["CP1"].plug_in(Car(90))
    await world.phone.post(world.link, data={"time": "17:00"})
    await world.request("CP1", 5, 9)
    await world.restart()
    for path in ("", "/usual"):
        reply = await world.browser().post(
            world.link + path, data={"time": "14:00", "day0": "14:00"}
        )
        assert (reply.status_code, headline(reply)) == (403, "This charger is in use")
    assert (await world.session())["requested_kwh"] == 9
    await world.api.delete("/sessions/1/request")
    assert (await world.browser().post(world.link, data={"time": "14:00"})).status_code == 200


async def test_a_form_from_another_site_is_refused(world):
    headers = {"Origin": "https://elsewhere.test"}
    assert (
        await world.phone.post(world.link, data={"time": "17:00"}, headers=headers)
    ).status_code == 403


async def test_a_replaced_link_stops_working(world):
    new = (await world.api.post("/chargers/CP1/connectors/1/link")).json()["url"]
    assert [(await world.phone.get(url)).status_code for url in (world.link, new)] == [404, 200]


async def test_a_plan_for_an_empty_bay_lapses(world):
    await world.phone.post(world.link, data={"time": "17:00"})
    await world.sleep(601)
    await world.cars["CP1"].plug_in(Car(90))
    assert (await world.session())["departure"] is None


async def test_usual_departures_apply_by_weekday_at_any_charger(world):
    await world.cars["CP1"].plug_in(Car(9), tag="mine")
    await world.phone.post(world.link, data={"time": "17:00", "amount": "9"})
    await world.phone.post(f"{world.link}/usual", data={"day0": "12:00", "day1": "06:30"})
    await world.cars["CP1"].unplug()
    await world.restart()
    await world.sleep(60)
    await world.cars["CP2"].plug_in(Car(9), tag="MINE")
    session = await world.session("CP2")
    assert (session["departure"], session["requested_kwh"]) == ("2026-03-03T05:30:00Z", 9)
    assert (
        headline(await world.browser().get(await world.driver_link("CP2")))
        == "This charger is in use"
    )
    await world.cars["CP2"].unplug()
    await world.sleep(86400)
    await world.cars["CP1"].plug_in(Car(9), tag="mine")
    assert (await world.session())["departure"] is None


@pytest.mark.parametrize(("fields", "problem"), [
    ({}, "Choose when you leave"),
    ({"departure": "1000"}, "has passed"),
    ({"departure": "9" * 400}, "within a week"),
    ({"time": "25:00"}, "like 16:30"),
    ({"time": "09:00", "day": "2026-03-02"}, "has passed"),
    ({"time": "17:00", "amount": "lots"}, "as a number"),
    ({"time": "17:00", "amount": "nan"}, "at most 300 kWh"),
    ({"time": "17:00", "session_id": "7"}, "has ended"),
])  # fmt: skip
async def test_a_mistake_is_explained(world, fields, problem):
    reply = await world.phone.post(world.link, data=fields)
    assert (reply.status_code, problem in reply.text) == (422, True)


@pytest.mark.parametrize("source", ["api", "api after a claim", "car"])
async def test_a_passer_by_cannot_change_a_plan_from_elsewhere_or_take_its_tag(world, source):
    leaves = datetime.fromtimestamp(world.clock.now() + 7200, OSLO) if source == "car" else None
    await world.cars["CP2"].plug_in(Car(40, departure=leaves))
    await world.sleep(2)
    link = await world.driver_link("CP2")
    if source == "api after a claim":
        await world.phone.post(link, data={"time": "17:00"})
    if source != "car":
        await world.request("CP2", 2, 40)
    fields = {"time": "20:00", "amount": "1", "day0": "20:00"}
    for path in ("", "/usual"):
        reply = await world.phone.post(link + path, data=fields)
        assert (reply.status_code, "has set this plan" in reply.text) == (403, True)
    assert (await world.session("CP2"))["requested_kwh"] == pytest.approx(40, abs=0.1)
    assert world.central.access.routines == {}


async def test_a_departure_can_be_added_to_a_cars_needs_which_stay(start):
    world = await start(site(1))
    script, phone = await world.script("CP1", "2.0.1"), world.browser()
    await script.start()
    needs = {"acChargingParameters": {"energyAmount": 40_000}}
    await script.call("NotifyEVChargingNeeds", {"evseId": 1, "chargingNeeds": needs})
    for _ in range(2):
        await phone.post(await world.driver_link("CP1"), data={"time": "17:00", "amount": "1"})
    session = await world.session()
    assert (session["departure"], session["requested_kwh"]) == ("2026-03-02T17:00:00Z", 40)


async def test_a_plan_stays_its_owners_while_the_charger_reboots(start):
    world = await start(site(1))
    script, link = await world.script(), await world.driver_link("CP1")
    await script.start(9000)
    await world.request("CP1", 5, 40)
    await script.stop(9000, reason="PowerLoss")
    assert (await world.browser().post(link, data={"time": "20:00"})).status_code == 403


async def test_someone_who_comes_by_later_cannot_give_a_tag_usual_departures(world):
    await world.cars["CP1"].plug_in(Car(90))
    await world.sleep(1900)
    await world.phone.post(world.link, data={"time": "17:00"})
    reply = await world.phone.post(f"{world.link}/usual", data={"day0": "12:00"})
    assert (reply.status_code, world.central.access.routines) == (403, {})


async def test_one_link_makes_only_so_many_changes(world):
    async def post(link):
        reply = await world.phone.post(link, data={"time": "17:00"}, follow_redirects=False)
        return reply.status_code

    with world.clock.held():
        assert [await post(world.link) for _ in range(MOST_CHANGES + 1)][-2:] == [303, 429]
        assert await post(await world.driver_link("CP2")) == 303


async def test_a_usual_departure_too_far_off_is_explained_and_offered(world):
    await world.cars["CP1"].plug_in(Car(9), tag="mine")
    await world.phone.post(world.link, data={"time": "17:00", "amount": "9"})
    await world.phone.post(f"{world.link}/usual", data={"day2": "06:30"})
    await world.cars["CP1"].unplug()
    await world.cars["CP1"].plug_in(Car(9), tag="mine")
    page = (await world.phone.get(world.link)).text
    assert "06:30 on Wednesday, was more than 18 hours away" in page
    assert "06:30" not in (await world.browser().get(world.link)).text
    await world.phone.post(world.link, data={"departure": re.search(r'"(\d+)" checked', page)[1]})
    session = await world.session()
    assert (session["departure"], session["requested_kwh"]) == ("2026-03-04T05:30:00Z", 9)


@pytest.mark.parametrize("cookie", [None, "0123456789abcdef" * 2])
async def test_a_code_lets_a_new_phone_in_and_nobody_else(world, cookie):
    if cookie:  # as the first release gave it
        world.phone.cookies.set("leeway_driver", cookie, "test.local", "/d/")
    await world.cars["CP1"].plug_in(Car(90), tag="mine")
    await world.phone.post(world.link, data={"time": "17:00"})
    page = await world.phone.post(f"{world.link}/usual", data={"day1": "06:30"})
    code, new = re.search(r'class="key"[^>]*>(.*?)<', page.text)[1], world.browser()
    assert len(code) == (39 if cookie else 14)
    await world.restart()
    for guess in ("", "AAAA-AAAA-AAAA", "ü" * 12):
        reply = await new.post(f"{world.link}/phone", data={"key": guess})
        assert (reply.status_code, headline(reply)) == (422, "This charger is in use")
        assert code not in reply.text
    await new.post(f"{world.link}/phone", data={"key": code.lower().replace("-", " ")})
    for phone, time in [(new, "18:00"), (world.phone, "19:00")]:
        assert (await phone.post(world.link, data={"time": time})).status_code == 200
        assert (await phone.post(f"{world.link}/usual", data={"day1": time})).status_code == 200


async def test_a_residents_link_gives_a_new_phone_the_running_plan(world):
    await world.api.put("/tags/mine", json={"account": "Flat 1"})
    await world.cars["CP1"].plug_in(Car(90), tag="mine")
    await world.phone.post(world.link, data={"time": "17:00"})
    home, new = (await world.api.post("/accounts/Flat 1/link")).json()["url"], world.browser()
    await new.post(home, data={"tag": "MINE", "day1": "06:30"})
    assert (await new.post(world.link, data={"time": "18:00"})).status_code == 200
    assert (await world.phone.post(world.link, data={"time": "19:00"})).status_code == 403
