import re

import pytest

from csms.web import gate, roles
from csms.web.route_map import RouteMap
from tests.support import site

KIM = {"name": "kim", "password": "correct horse battery"}


@pytest.fixture
async def world(start):
    return await start(site(circuits="meter.assume_a = 9"))


async def token(world, role):
    reply = await world.api.post("/tokens", json={"name": role, "role": role})
    return reply.raise_for_status().json()["token"]


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


def closed_routes(app):
    return [name for name in RouteMap(app).names if not gate._is_open(name.split()[1])]


async def test_every_route_has_been_given_its_roles(world):
    """If this fails, add the route to csms/web/roles.py."""
    assert set(closed_routes(world.app)) - roles.ROUTES["admin"] == set()


async def test_each_role_is_let_through_to_its_own_routes_and_no_other(world):
    tokens = {role: await token(world, role) for role in roles.ROUTES}
    for route in closed_routes(world.app):
        method, path = re.sub("{.*?}", "0", route).split()
        url = f"http://test{path}" if path.startswith(("/console", "/metrics")) else path
        for role, each in tokens.items():
            status = (await world.api.request(method, url, headers=bearer(each))).status_code
            assert (status not in (401, 403)) == (route in roles.ROUTES[role]), (route, role)
        status = (await world.api.request(method, url, headers=bearer("wrong"))).status_code
        assert status == (303 if "/console" in path else 401), route


async def test_a_route_added_later_is_for_admins_alone(world):
    world.app.get("/api/v1/new")(lambda: "new")
    world.app.state.routes = RouteMap(world.app)
    assert "GET /new" in closed_routes(world.app)
    reply = await world.api.get("/new", headers=bearer(await token(world, "operator")))
    assert (reply.status_code, await world.get("/new")) == (403, "new")


async def test_a_meters_token_sends_readings_until_it_is_removed(world):
    secret = await token(world, "meter")
    circuit, headers = "/sites/lot/circuits/main", bearer(secret)
    again = await world.api.post("/tokens", json={"name": "meter", "role": "admin"})
    assert again.status_code == 409
    await world.restart()
    reading = {"json": {"current_a": [1, 1, 1]}, "headers": headers}
    assert (await world.api.put(f"{circuit}/meter", **reading)).status_code == 204
    reply = await world.api.delete(f"{circuit}/limit", headers=headers)
    assert reply.json()["detail"] == "This needs the role operator or admin, and yours is meter."
    assert (await world.get("/audit"))["items"][0]["text"] == (
        "token meter tried to lift a cap on circuit main at lot, but it was not allowed."
    )
    assert (await world.browser().post("/login", data={"password": secret})).status_code == 403
    assert not any(secret.encode() in file.read_bytes() for file in world.folder.iterdir())
    await world.api.delete("/tokens/meter")
    assert (await world.api.put(f"{circuit}/meter", **reading)).status_code == 401


async def test_a_wall_display_stays_logged_in_and_sees_no_tag_link_or_button(world):
    display = world.browser()
    await display.post("/login", data={"password": await token(world, "viewer")})
    await world.sleep(13 * 3600)
    await (await world.script()).start(tag="SECRET-TAG")
    await world.api.put("/sites/lot/circuits/main/limit", json={"limit_a": 20})
    for route in roles.ROUTES["viewer"]:
        path = route.split()[1].format(site="lot", id="main")
        reply = await display.get(f"/api/v1{path}" if path.startswith("/sites") else path)
        assert (reply.status_code, reply.url.path != "/login") == (200, True)
        assert not re.search("SECRET-TAG|/d/|data-api|/console/(?!sites/lot)", reply.text), path
    await world.api.delete("/tokens/viewer")
    assert (await display.get("/console")).url.path == "/login"


async def test_an_operator_who_is_added_with_no_role_is_an_admin_until_given_another(world):
    await world.api.put("/operators/kim", json={"password": KIM["password"]})
    await world.restart()
    browser = world.browser()
    await browser.post("/login", data=KIM)
    assert (await browser.get("/console/setup")).status_code == 200
    await world.api.put("/operators/kim", json={"role": "operator"})
    assert (await browser.get("/console/setup")).status_code == 403
    assert (
        "Set password" not in (await browser.get("/console/chargers/CP1")).raise_for_status().text
    )
    await world.api.put("/operators/kim", json={"password": "another long password"})
    assert (await world.get("/operators"))["roles"] == {"kim": "operator"}
