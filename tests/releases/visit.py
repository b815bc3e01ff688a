"""What is done with a kept database, by its own release and by today's code alike."""

import re

from tests.support import basic

PASSWORD, DRIVER = "a charger's password", "DRIVER"
OPERATOR = {"name": "kim", "password": "an operator's password"}
USUAL = {"day0": "17:30", "day4": "15:00"}

_LISTS = ("/sites", "/chargers", "/sessions", "/tags", "/operators", "/audit", "/energy")
_PAGES = ("/sessions", "/energy", "/tags", "/setup", "/audit", "/sites/lot", "/sites/lot/labels")
_NAMES = ("/healthz", "/metrics", "/sessions.csv")
# Their other fields show working state, or are worked out afresh and free to get better.
_STORED = {
    "/sites": "id timezone",
    "/chargers": "id released has_password",
    "/sessions": "id site charger connector transaction_id tag state started_at ended_at "
    "stop_reason end_inferred energy_wh departure requested_kwh boosted",
    "/audit": "id at operator address action detail status",
}


async def answers(world, cookies):
    """All that the server tells of its database."""
    found = {path: await world.get(path) for path in _LISTS}
    for path in (
        "/tokens",
        "/sites/lot/statements",
        "/sites/lot/prices",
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
    metrics = (await world.api.get("http://test/metrics")).text
    found["/metrics"] = dict.fromkeys(re.findall(r"# TYPE (leeway_\w+ \w+)", metrics), True)
    pages = [f"/console{page}" for page in _PAGES]
    pages += [f"/console/chargers/{each['id']}" for each in found["/chargers"]["items"]]
    browser = _browser(world, cookies)
    found["pages"] = {
        page: (await browser.get(page, follow_redirects=False)).status_code for page in pages
    }
    return found


def promised(answers):
    """The part of the answers that users stored, and the ledger. Lists become tables, by id."""

    def each(items, fields):
        by_key = {item[fields[0]]: item for item in items}
        return {key: {name: item[name] for name in fields} for key, item in by_key.items()}

    found = {path: answer for path, answer in answers.items() if path not in _NAMES}
    for path, fields in _STORED.items():
        found[path] = each(answers[path]["items"], fields.split())
    for site in answers["/sites"]["items"]:
        circuits = each(
            site["circuits"], ["id", "limit_a", "limit_kw", "exposure_a", "exposure_kw"]
        )
        found["/sites"][site["id"]]["circuits"] = circuits
    for charger in answers["/chargers"]["items"]:
        outlets = each(charger["connectors"], ["number", "exposure_a"])
        found["/chargers"][charger["id"]]["connectors"] = outlets
    return found


def names(answers):
    """What a program reads from the routes that `/openapi.json` does not describe."""
    metrics = [each.split()[0] for each in answers["/metrics"]]
    return {
        "/healthz": list(answers["/healthz"]),
        "/metrics": metrics,
        "/sessions.csv": list(answers["/sessions.csv"]["columns"]),
    }


def _browser(world, cookies):
    browser = world.browser()
    browser.cookies.update(cookies)
    return browser


async def rewrite(world, cookies):
    """Has the server save what it has read, and asks for no change."""
    link = await world.driver_link("V16")
    (await _browser(world, cookies).post(f"{link}/usual", data=USUAL)).raise_for_status()
    (await world.api.put("/tags/DRIVER", json={})).raise_for_status()
    for charger in (await world.get("/chargers"))["items"]:
        if version := charger["version"]:  # it leaves again before it is sent anything
            login = basic(charger["id"], PASSWORD)
            script = await world.script(
                charger["id"], version, boot=False, additional_headers=login
            )
            await script.close()
    for session in await world.sessions(state="active"):
        method = "PUT" if session["boosted"] else "DELETE"
        (await world.api.request(method, f"/sessions/{session['id']}/boost")).raise_for_status()
