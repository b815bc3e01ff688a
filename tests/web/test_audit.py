import re

from csms.store import records
from csms.web import audit, roles
from tests.support import site

CAP = "PUT /api/v1/sites/lot/circuits/main/limit"
# As the first release stored them.
OLD = {
    (CAP, '{"limit_a": 20, "until": "2026-03-02T15:00:00Z"}', 200): (
        "kim capped circuit main at lot to 20 A until 2026-03-02 16:00 CET."
    ),
    (CAP, '{"limit_a": [', 422): "kim tried to cap circuit main at lot, but it was refused.",
    ("PUT /api/v1/chargers/CP1/password", "(withheld: it may hold a password)", 200): (
        "kim set the password of Bay 1 (CP1)."
    ),
    ("PUT /api/v1/chargers/GONE/availability", '{"available": false}', 504): (
        "kim tried to ask GONE to go out of service, but the charger did not answer."
    ),
    ("PUT /api/v1/tags/A/{B}", '{"status": "blocked", "name": "{x}|", "tag": "C"}', 200): (
        "kim saved tag A/{B} as blocked, named {x}|."
    ),
    ("POST /api/v1/tags", "a file of 9 bytes", 200): "kim imported a file of tags.",
    ("POST /nowhere", "7", 404): (
        "kim tried to send the request POST /nowhere, but it was not found."
    ),
}


async def test_old_entries_read_as_sentences_and_keep_their_fields(start):
    world = await start(site(['name = "Bay 1"'], settings='timezone = "Europe/Oslo"'))
    for entry in OLD:
        await records.add_action(world.central.database, records.Action(1, "kim", "::1", *entry))
    items = (await world.get("/audit"))["items"]
    assert {(each["action"], each["detail"], each["status"]): each["text"] for each in items} == OLD


async def test_every_change_has_its_sentence(start):
    """If this fails, add the route to csms/web/audit.py."""
    world = await start(site())
    changes = [route for route in roles.ROUTES["admin"] if not route.startswith("GET")]
    assert set(changes) == set(audit.DEEDS)
    for route in set(changes) & set(world.app.state.routes.names):
        action = re.sub("{.*?}", "7", route).replace(" ", " /api/v1")
        await records.add_action(
            world.central.database, records.Action(1, "kim", "::1", action, "", 200)
        )
    for each in (await world.get("/audit"))["items"]:
        assert re.fullmatch(r"kim (\w+ed|set|made|sent) [^/{|]+\.", each["text"]), each
        assert ("7" in each["text"]) == ("7" in each["action"]), each


async def test_a_new_operators_role_is_told_and_their_password_is_not(start):
    world = await start(site())
    await world.api.put("/operators/kim", json={"password": "hunter2hunter2", "role": "viewer"})
    (entry,) = (await world.get("/audit"))["items"]
    assert entry["text"] == (
        "API token saved operator kim with the role viewer, and set their password."
    )
    assert "hunter2" not in str(entry)
