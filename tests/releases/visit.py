"""What is done with a kept database, by its own release and by today's code alike."""

import csv
import re

from tests.support import basic

PASSWORD, DRIVER = "a charger's password", "DRIVER"
OPERATOR = {"name": "kim", "password": "an operator's password"}
USUAL = {"day0": "17:30", "day4": "15:00"}

_LISTS = ("/sites", "/chargers", "/sessions", "/tags", "/operators", "/audit", "/energy")
_PAGES = ("/sessions", "/energy", "/tags", "/setup", "/audit", "/sites/lot", "/sites/lot/labels")
_STATES = ("chargers", "connectors", "sessions", "caps", "routines")
_OPINIONS = ("alerts", "reason", "laxity_s")  # worked out afresh, and free to get better


async def answers(world, cookies):
    """All that the server tells of its database."""
    found = {path: await world.get(path) for path in _LISTS}
    for path in (
        "/sites/lot/caps",
        "/sites/lot/circuits/main/samples",
        "/chargers/RESTORED/frames",
        "/chargers/V16/connectors/1/link",
        "/chargers/V201/connectors/2/link",
    ):
        found[path] = await world.get(path)
    found["/healthz"] = await world.get("http://test/healthz")
    sheet = (await world.api.get("/sessions.csv")).text.splitlines()
    found["/sessions.csv"] = {"columns": dict.fromkeys(sheet[0].split(","), True)}
    found["/sessions.csv"]["ids"] = [row["id"] for row in csv.DictReader(sheet)]
    metrics = (await world.api.get("http://test/metrics")).text
    found["/metrics"] = dict.fromkeys(re.findall(r"# TYPE (leeway_\w+ \w+)", metrics), True)
    pages = [f"/console{page}" for page in _PAGES]
    pages += [f"/console/chargers/{each['id']}" for each in found["/chargers"]["items"]]
    browser = _browser(world, cookies)
    found["pages"] = {
        page: (await browser.get(page, follow_redirects=False)).status_code for page in pages
    }
    return _without_opinions(found)


def _without_opinions(document):
    if isinstance(document, dict):
        return {k: _without_opinions(v) for k, v in document.items() if k not in _OPINIONS}
    return [*map(_without_opinions, document)] if isinstance(document, list) else document


def _browser(world, cookies):
    browser = world.browser()
    browser.cookies.update(cookies)
    return browser


def mark(database):
    """Puts a space before each stored state, which only writing the row again takes away."""
    database.run("".join(f"UPDATE {table} SET state = ' ' || state;" for table in _STATES))


def still_marked(database):
    tables = database.tables()
    return [row for table in _STATES for row in tables[table] if row["state"].startswith(" ")]


async def rewrite(world, cookies):
    """Has the server save every state again, while asking for as little change as possible."""
    link, sessions = await world.driver_link("V16"), await world.sessions()
    (await _browser(world, cookies).post(f"{link}/usual", data=USUAL)).raise_for_status()
    (await world.api.put("/tags/DRIVER", json={})).raise_for_status()
    for charger in (await world.get("/chargers"))["items"]:
        if charger["version"]:
            await _drop_in(world, charger, [s for s in sessions if s["charger"] == charger["id"]])
    for session in await world.sessions(state="active"):
        method = "PUT" if session["boosted"] else "DELETE"
        (await world.api.request(method, f"/sessions/{session['id']}/boost")).raise_for_status()
    (await world.api.delete("/sites/lot/circuits/main/limit")).raise_for_status()
    await world.stop()


async def _drop_in(world, charger, sessions):
    """It leaves again before it is sent anything."""
    id, version = charger["id"], charger["version"]
    script = await world.script(id, version, boot=False, additional_headers=basic(id, PASSWORD))
    for session in (each for each in sessions if each["state"] == "ended"):
        transaction = session["transaction_id"]
        await script.meter(transaction=int(transaction) if version == "1.6" else transaction)
    for connector in charger["connectors"]:
        await script.status("Reserved", connector["number"])
    await script.close()
    await world.sleep(0.01)
    (await world.api.post(f"/chargers/{id}/release")).raise_for_status()
