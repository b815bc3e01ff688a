"""For every state of a bay, what its driver and the operator read."""

import re
import shutil
from datetime import UTC, datetime

import pytest

from csms.emulator import Car
from csms.store import backup
from tests.support import BREAK_WRITES, MEND_WRITES, iso, run_sql, site
from tests.web.reading import console, live_part, row_of, text_of


async def nothing(world, charger):
    pass


async def cable(world, charger):
    await charger.status("Preparing")


async def refused_at_authorize(world, charger):
    await cable(world, charger)
    await charger.call("Authorize", {"idTag": "STRANGE"})


async def accepted_after_a_refusal(world, charger):
    await refused_at_authorize(world, charger)
    await world.sleep(5)
    await charger.call("Authorize", {"idTag": "TAG"})


async def refused_a_while_ago(world, charger):
    await refused_at_authorize(world, charger)
    await world.sleep(5)
    await charger.status("Available")


async def refused_at_the_start(world, charger):
    await charger.start(tag="STRANGE")


async def charging(world, charger):
    await charger.start(0)
    await world.sleep(5)
    await charger.status("Charging")


def says(status, after=charging, for_s=0):
    async def happen(world, charger):
        await after(world, charger)
        await charger.status(status)
        await world.sleep(for_s)

    return happen


async def stopped_after_a_strangers_tag(world, charger):
    await charging(world, charger)
    await charger.call("Authorize", {"idTag": "STRANGE"})
    await world.sleep(5)
    await charger.stop(100)
    await charger.status("Finishing")
    await world.phone.post(world.link, data={"time": "17:00"})


async def paused_by_us(world, charger):
    await charging(world, charger)
    await world.api.put("/sites/lot/circuits/main/limit", json={"limit_a": 0})
    await charger.status("SuspendedEVSE")


async def full(world, charger):
    await charging(world, charger)
    await world.sleep(2400)
    await charger.meter(14_000)


async def overstayed(world, charger):
    await charging(world, charger)
    await world.phone.post(world.link, data={"time": "12:01"})
    await world.sleep(90)


async def offline(world, charger):
    await charging(world, charger)
    await charger.close()


async def refusing(world, charger):
    await charging(world, charger)
    charger.answers["SetChargingProfile"] = lambda _: {"status": "Rejected"}
    await world.api.put("/sites/lot/circuits/main/limit", json={"limit_a": 10})
    await world.sleep(60)


async def cannot_store(world, charger):
    await charging(world, charger)
    run_sql(world.folder, BREAK_WRITES)
    world.stack.callback(run_sql, world.folder, MEND_WRITES)
    reply = await world.phone.post(world.link, data={"time": "18:00"})
    assert (reply.status_code, "cannot save" in reply.text) == (503, True)


NOT_CHARGING, NO_FORECAST = "warn Not charging", "warn No forecast"
# What happens; the driver's tone and headline; why, for both; the note on the list of chargers.
STATES = {
    "free": (nothing, "plain Ready by", "Now plug in|is free", ""),
    "cable only": (cable, "plain Ready by", "waiting for a tag", "cable in"),
    "refused at Authorize": (refused_at_authorize, NOT_CHARGING, "not accepted", "tag refused"),
    "then accepted": (accepted_after_a_refusal, "plain Ready by", "Starting", ""),
    "then left": (refused_a_while_ago, "plain Ready by", "Now plug in|is free", ""),
    "refused at the start": (refused_at_the_start, NOT_CHARGING, "not accepted", "tag refused"),
    "charging": (charging, "good Ready by", "all that the charger can give", ""),
    "paused by us": (paused_by_us, "warn About 0 of 14", "Waiting.*capped", ""),
    "paused by the car": (says("SuspendedEV", for_s=90), "plain Your car", "takes no power", ""),
    "paused by the charger":
        (says("SuspendedEVSE", for_s=90), NOT_CHARGING, "although it is allowed", "gives nothing"),
    "full": (full, "good Ready$", "Charging", ""),
    "departure passed": (overstayed, "warn Your departure time has passed", "Charging", ""),
    "faulted": (says("Faulted"), NOT_CHARGING, "reports a fault", "faulted"),
    "faulted and empty": (says("Faulted", nothing), NOT_CHARGING, "reports a fault", "faulted"),
    "out of service": (says("Unavailable"), NOT_CHARGING, "out of service", "out of service"),
    "out of service and empty":
        (says("Unavailable", nothing), NOT_CHARGING, "out of service", "out of service"),
    "reserved": (says("Reserved", nothing), NO_FORECAST, "is reserved", "reserved"),
    "unplugged": (says("Finishing"), NOT_CHARGING, "unplugged", "ended"),
    "stopped": (stopped_after_a_strangers_tag, NOT_CHARGING, "charge is over", "ended"),
    "offline": (offline, NO_FORECAST, "is offline", "offline"),
    "refusing": (refusing, NO_FORECAST, "not following", "not steered"),
    "never connected": (None, NO_FORECAST, "not been connected", "never connected"),
    "cannot store": (cannot_store, NO_FORECAST, "cannot save", ""),
}  # fmt: skip


@pytest.mark.parametrize("state", STATES)
async def test_the_driver_and_the_operator_read_what_is_so(start, state):
    happen, headline, why, note = STATES[state]
    world = await start(site(1, settings="accept_any_tag = false\nheartbeat_s = 9000"))
    await world.api.put("/tags/TAG", json={})
    world.phone, world.link = world.browser(), await world.driver_link("CP1")
    if happen:
        charger = await world.script()
        await charger.status("Available")
    await world.phone.post(world.link, data={"time": "17:00"})
    await console(world)  # so that there is a forecast from before
    if happen:
        await happen(world, charger)
    await world.sleep(3)

    page = await live_part(world.phone, world.link)
    shown = re.search(r'answer (\w+)">\s*<h1[^>]*>(.*?)</h1>', page)
    assert re.match(headline, " ".join(shown.groups()))
    assert re.search(why, text_of(page))
    assert "asked" not in page
    assert re.search(why, text_of(await console(world, "chargers/CP1")))
    overview = await console(world)
    chip = text_of(re.search(r'class="chips">(.*?)</ul>', overview, re.DOTALL)[1])
    assert chip.removesuffix(" in use").partition(" · ")[2] == note
    if headline in (NOT_CHARGING, NO_FORECAST):
        assert re.search(why, text_of(await live_part(world.browser(), world.link)))
        assert not re.search(r"by \d\d:\d\d", text_of(overview))
    has_passed = [
        "were to leave" in page,
        "12:01 passed" in text_of(overview),
        "did not" in overview,
    ]
    assert has_passed == [state == "departure passed"] * 3


async def queue(start, text, hours=(2, 2, 9)):
    """The last car has the most time, and there is room for only two."""
    world = await start(text)
    world.cars = await world.fleet()
    for number, leaves_in_h in enumerate(hours, 1):
        world.car = await world.cars[f"CP{number}"].plug_in(Car(60))
        await world.request(f"CP{number}", leaves_in_h, 7)
    return world


async def test_why_names_the_circuit_and_the_cars_ahead_and_its_time_comes_true(start):
    below = '[[sites.circuits]]\nid = "cellar"\nparent = "main"\nlimit_a = 12'
    text = site(3, limit_a=63, circuits=below, each='circuit = "cellar"\nmax_a = 6')
    world = await queue(start, text)
    await world.sleep(1200)
    why = row_of(await console(world), "CP3")
    assert "Waiting. Circuit “cellar” also feeds 2 other cars. 2 cars are more urgent." in why
    hour, minute = map(int, re.search(r"should start by about (\d\d):(\d\d)", why).groups())
    await world.cars.until(lambda: world.car.current_a > 0, 7200)
    said = datetime(2026, 3, 2, hour, minute, tzinfo=UTC).timestamp()
    assert -300 < said - world.clock.now() < 600


@pytest.mark.parametrize(("circuit", "cap_s", "building_a", "expected"), [
    ("", 3600, None, "capped for now. That lasts until 13:00. It should get more by about 13:0"),
    ('timetable = [{ from = "11:00", to = "14:00", limit_a = 10 }]', None, None,
     "A timetable lowers the circuit's power. That lasts until 14:00."),
    ("meter = { assume_a = 20, stale_after_s = 999 }", None, 20, "The building uses part"),
    ("meter = { assume_a = 20 }", None, None, "The building's meter is not working"),
])  # fmt: skip
async def test_why_names_what_lowers_the_circuit(start, circuit, cap_s, building_a, expected):
    world = await start(site(1, circuits=circuit))
    if cap_s:
        cap = {"limit_a": 10, "until": iso(world.clock.now() + cap_s)}
        await world.api.put("/sites/lot/circuits/main/limit", json=cap)
    if building_a:
        reading = {"current_a": [building_a] * 3}
        (await world.api.put("/sites/lot/circuits/main/meter", json=reading)).raise_for_status()
    await (await world.fleet())["CP1"].plug_in(Car(60))
    await world.request("CP1", 5, 50)
    await world.sleep(70)
    why = row_of(await console(world), "CP1")
    assert "Circuit “main” has no more to give." in why
    assert expected in why
    assert sum(each in why for each in ("capped", "timetable", "building")) == 1


async def test_after_a_restore_both_are_told_why_cars_wait(start, tmp_path):
    world = await start(site(2))
    for id in ("CP1", "CP2"):
        await (await world.script(id)).close()
    await world.stop()
    backup.back_up(world.folder, tmp_path / "copy.db")
    shutil.rmtree(world.folder)
    backup.restore(tmp_path / "copy.db", world.folder)
    await world.start()
    await (await world.script("CP1")).start()
    await world.sleep(5)
    link = await world.driver_link("CP1")
    waiting = "After a restore from a backup, power is held until 1 charger is back."
    assert waiting in await live_part(world.browser(), link)
    assert "Not heard from yet: CP2 ." in text_of(await console(world))
    await world.script("CP2")
    await world.sleep(10)
    assert "restore" not in await live_part(world.browser(), link) + await console(world)
