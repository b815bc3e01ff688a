"""A morning at `site.toml` that leaves something of every kind in the database."""

import shutil
from datetime import UTC, datetime

from csms import sitefile
from csms.emulator import Car, Charger, Faults, Fleet
from csms.runtime.housekeeping import Housekeeping
from tests.releases import HERE
from tests.releases.documents import run
from tests.releases.visit import DRIVER, OPERATOR, PASSWORD, USUAL
from tests.support import iso
from tests.upstream.back_end import BackEnd, refuse

CAP = "/sites/lot/circuits/{}/limit"


async def play(world):
    """Returns the cookies of an operator and a driver, with the server still running."""
    await _before_a_backup(world)
    await _restore(world)
    browser = world.browser()
    await _ask(world, "PUT", "/operators/kim", password=OPERATOR["password"])
    (await browser.post("/login", data=OPERATOR)).raise_for_status()
    await _ask(world, "POST", "/tokens", name="wall", role="viewer")
    await _ask(world, "PUT", "/chargers/V16/password", password=PASSWORD)
    await _cars(world, browser)
    await _a_charger_that_is_released(world)
    await _a_back_end_that_is_owed_a_reading(world)
    await _an_unanswered_raise(world)
    return dict(browser.cookies)


async def _ask(world, method, path, **body):
    (await world.api.request(method, path, json=body or None)).raise_for_status()


async def _before_a_backup(world):
    now = world.clock.now()
    for tag in ("TAG", DRIVER):
        await _ask(world, "PUT", f"/tags/{tag}", name="Bjørn O'Hara", expires_at=iso(now + 1e7))
    await _ask(world, "PUT", f"/tags/{DRIVER}", account="Flat 3")
    await _ask(world, "POST", "/accounts/Flat 3/link")
    await _ask(world, "PUT", "/tags/LOST", status="blocked")
    await _ask(world, "DELETE", "/habits/LOST")
    await _ask(world, "PUT", CAP.format("main"), limit_a=240, limit_kw=160, until=iso(now + 86400))
    price = {"start": iso(now), "end": iso(now + 900), "per_kwh": -0.25}
    await _ask(world, "PUT", "/sites/lot/prices", items=[price])
    script = await world.script("RESTORED")
    await script.start()
    await world.sleep(20)
    await script.meter(1100, [16, 16, 16])
    housekeeping = world.central.spawn(Housekeeping(world.central).run())
    await world.sleep(5)
    housekeeping.cancel()
    await script.close()


async def _restore(world):
    await world.stop()
    backup = world.folder.with_name("backup.db")
    run("backup", backup, "--data", world.folder)
    shutil.rmtree(world.folder)
    run("restore", backup, "--data", world.folder)
    await world.start()


async def _cars(world, browser):
    chargers = [
        Charger("V16", password=PASSWORD, faults=Faults(stops_without_id=True)),
        Charger("V201", "2.0.1", connectors=2),
        Charger("EXCESS", faults=Faults(no_tx_profile=True, ignores_limits=True)),
        Charger("WATTS", max_a=16, faults=Faults(watts_only=True, kwh_labelled_wh=True)),
    ]
    fleet = Fleet(chargers, clock=world.clock)
    await world.stack.enter_async_context(fleet.connected(world.url))
    await world.sleep(5)
    for id in ("V16", "V201"):
        await fleet[id].plug_in(Car(0.2, taper_kwh=0), tag="TAG")
        await world.request(id, 2, 5)
        await world.sleep(200)
        await fleet[id].unplug()
    leaves = datetime.fromtimestamp(world.clock.now() + 4 * 3600, UTC)
    await fleet["V16"].plug_in(Car(), tag=DRIVER)
    await fleet["V201"].plug_in(Car(phases=1, max_a=16, departure=leaves), tag="TAG")
    await fleet["WATTS"].plug_in(Car(), tag="TAG")
    await fleet["EXCESS"].plug_in(Car(max_a=20), tag="TAG")
    await _ask(world, "POST", "/chargers/V16/local-list")
    await world.sleep(60)
    fleet["EXCESS"].drop_link(86400)  # before its session is stopped for the overload
    await _ask(world, "POST", "/chargers/V16/connectors/1/test")
    await world.sleep(600)
    await _ask(world, "PUT", f"/sessions/{(await world.session('V201'))['id']}/boost")
    link, plan = await world.driver_link("V16"), {"time": "17:30", "amount": "22"}
    empty_bay = (await world.get("/chargers/V201/connectors/2/link"))["url"]
    for address, form in ((link, plan), (f"{link}/usual", USUAL), (empty_bay, plan)):
        (await browser.post(address, data=form)).raise_for_status()


async def _a_charger_that_is_released(world):
    script = await world.script("RELEASED")
    await script.stop(700, transaction=77, idTag="TAG")  # of no known session
    await script.start(1000)
    for wh in (1200, 30):  # its register starts again
        await world.sleep(30)
        await script.meter(wh)
    await script.status("Available")  # and no stop
    await script.start(2000, tag="LOST")
    script.answers["SetChargingProfile"] = lambda _: {"status": "Rejected"}
    await script.start(5000, connector=2)
    await world.sleep(30)
    await script.boot()
    await script.close()
    await world.sleep(1)
    await _ask(world, "POST", "/chargers/RELEASED/release")


async def _a_back_end_that_is_owed_a_reading(world):
    """Its URL is in the site file only meanwhile, so that a kept one dials nothing."""
    async with BackEnd(world.clock).listening() as back_end:
        text = (HERE / "site.toml").read_text()
        text = text.replace('"BILLED",', f'"BILLED", upstream.url = "{back_end.url}",')
        await world.central.configure(sitefile.parse(text))
        await _ask(world, "PUT", "/chargers/BILLED/upstream/password", password="for the back end")
        script = await world.script("BILLED")
        await script.start()
        back_end.answers["MeterValues"] = refuse
        await script.meter(1100)
        await world.sleep(60)
        await world.central.configure(world.config)


async def _an_unanswered_raise(world):
    await _ask(world, "PUT", CAP.format("row"), limit_a=10)
    script = await world.script("UNANSWERED", "2.0.1")
    await script.status("Available")
    await world.sleep(2)
    await script.start()
    await world.sleep(20)
    script.answers["SetChargingProfile"] = lambda _: None
    await _ask(world, "DELETE", CAP.format("row"))
    await world.sleep(2)
    assert script.limits() == [10, 32], script.limits()
