import re

import pytest

from tests.support import NOON, iso, site


@pytest.fixture
async def world(start):
    world = await start(site())
    world.charger = await world.script()
    await world.charger.start()
    return world


@pytest.mark.parametrize("header", ["", "Bearer", "Bearer wrong", "Basic a-token-for-tests"])
async def test_every_route_needs_the_token(world, header):
    paths = (await world.api.get("http://test/openapi.json", headers={"Authorization": ""})).json()[
        "paths"
    ]
    del paths["/healthz"]
    assert len(paths) > 10
    for path, methods in paths.items():
        for method in methods:
            url = "http://test" + re.sub(r"{\w+}", "1", path)
            reply = await world.api.request(
                method, url, headers={"Authorization": header}, content="{"
            )
            assert reply.status_code == 401, (method, path)


async def test_a_request_is_shown_in_utc_and_survives_a_restart(world):
    body = {"departure": "2026-03-02T17:30:00+01:00", "energy_kwh": 12.5}
    assert (await world.api.put("/sessions/1/request", json=body)).status_code == 200
    await world.sleep(1)
    await world.restart()
    session = await world.session()
    assert (session["departure"], session["requested_kwh"]) == ("2026-03-02T16:30:00Z", 12.5)
    assert (session["state"], session["connector"], session["limit_a"]) == ("active", 1, 32)
    assert (await world.api.delete("/sessions/1/request")).json()["departure"] is None


@pytest.mark.parametrize(
    ("body", "named"),
    [
        ('{"departure": "2026-03-02T17:30:00"}', "departure"),
        ('{"departure": "2026-03-01T17:30:00Z"}', "departure"),
        ('{"departure": "9999-12-31T23:59:59-12:00"}', "departure"),
        ('{"energy_kwh": 5}', "departure"),
        (f'{{"departure": "{iso(NOON + 99)}", "energy_kwh": -1}}', "energy_kwh"),
        (f'{{"departure": "{iso(NOON + 99)}", "energy_kwh": NaN}}', "energy_kwh"),
        (f'{{"departure": "{iso(NOON + 99)}", "energy": 5}}', "energy"),
        ("{", "JSON"),
    ],
)
async def test_a_bad_request_is_refused_with_the_field(world, body, named):
    headers = {"Content-Type": "application/json"}
    reply = await world.api.put("/sessions/1/request", content=body, headers=headers)
    assert (reply.status_code, named in reply.json()["detail"]) == (422, True)


async def test_ended_and_unknown_sessions_take_no_request(world):
    await world.charger.stop(2000)
    for id, status in {"1": 409, "2": 404, "abc": 404, "9" * 30: 404}.items():
        reply = await world.api.put(f"/sessions/{id}/request", json={"departure": iso(NOON + 99)})
        assert reply.status_code == status


async def test_sessions_are_paged_newest_first_and_filtered(world):
    for wh in (2000, 3000, 4000):
        await world.charger.start(wh, tag=f"t{wh}")
    first = await world.get("/sessions", limit=3)
    second = await world.get("/sessions", limit=3, cursor=first["next"])
    assert [each["id"] for each in first["items"] + second["items"]] == [4, 3, 2, 1]
    assert second["next"] is None
    assert [each["id"] for each in await world.sessions(state="ended", tag="T3000")] == [3]
    assert await world.sessions(charger="CP1' OR '1'='1") == []


async def test_an_oversized_body_is_refused(world):
    reply = await world.api.put("/tags/A", content=b" " * (9 << 20))
    assert reply.status_code == 413


async def test_naming_a_blocked_tag_keeps_it_blocked(world):
    until = "2030-01-01T00:00:00Z"
    await world.api.put("/tags/A1", json={"status": "blocked", "expires_at": until})
    tag = (await world.api.put("/tags/a1", json={"name": "lost"})).json()
    assert (tag["status"], tag["expires_at"], tag["name"]) == ("blocked", until, "lost")
    assert (await world.api.put("/tags/A1", json={"expires_at": None})).json()["expires_at"] is None


async def test_the_openapi_document_has_errors_as_they_are_and_one_name_for_each_call(world):
    document = await world.get("http://test/openapi.json")
    calls = [call for methods in document["paths"].values() for call in methods.values()]
    assert len({call["operationId"] for call in calls}) == len(calls)
    assert "HTTPValidationError" not in document["components"]["schemas"]
    assert document["components"]["schemas"]["Error"]["properties"]["detail"]["type"] == "string"
    reply = await world.api.put(
        "/tags/A1", content="{", headers={"Content-Type": "application/json"}
    )
    assert reply.json() == {"detail": "The body is not valid JSON."}


async def test_a_charger_that_dials_the_web_port_is_told_so(world, caplog):
    reply = await world.browser().get("/CP1", headers={"Upgrade": "websocket"})
    assert (reply.status_code, "--ocpp-port" in caplog.text) == (421, True)
