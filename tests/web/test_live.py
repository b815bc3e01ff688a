"""Live streams, over real sockets: how many one holder has, and when they end."""

import asyncio

import httpx
import pytest

from csms.protocol.server import bind
from csms.web import gate, live
from csms.web.app import serving
from csms.web.token import Token, renew
from tests.support import AUTH, site


@pytest.fixture
async def world(start, monkeypatch):
    monkeypatch.setattr(live, "EVERY_S", 0.2)
    world = await start(site())
    listener = bind("127.0.0.1", 0)
    world.web_port, world.streams = listener.getsockname()[1], []
    url = f"http://127.0.0.1:{world.web_port}"
    with world.clock.held():
        async with (
            serving(world.app, listener),
            httpx.AsyncClient(base_url=url, trust_env=False) as world.client,
        ):
            yield world
        await asyncio.gather(*world.streams, return_exceptions=True)


async def follow(world, path, headers=None):
    """Returns, after the first event, a task that ends with the stream."""
    headers = {"Accept": "text/event-stream"} | (headers or {})
    request = world.client.build_request("GET", path, headers=headers, timeout=30)
    lines = (await world.client.send(request, stream=True)).aiter_lines()
    assert (await anext(lines)).startswith("data:")

    async def rest():
        return [line async for line in lines]

    world.streams.append(asyncio.create_task(rest()))
    return world.streams[-1]


@pytest.mark.parametrize("holder", ["link", "token"])
async def test_a_holders_new_stream_ends_its_own_oldest_and_nobody_elses(world, holder):
    other = await follow(world, await world.driver_link("CP2"))
    path, most = await world.driver_link("CP1"), live.STREAMS_PER_LINK
    if holder == "token":
        path, most = "/console/setup", live.STREAMS_PER_LOGIN
    own = [
        await follow(world, f"{path}?n={n}", AUTH | {"Cookie": f"leeway_login={n}"})
        for n in range(most + 2)
    ]
    await asyncio.wait_for(asyncio.gather(*own[:2]), 10)
    assert not any(stream.done() for stream in (other, *own[2:]))


async def test_streams_end_with_a_replaced_link_and_a_removed_operator(world):
    login = {"name": "kim", "password": "a long password"}
    await world.api.put("/operators/kim", json={"password": login["password"]})
    await world.client.post("/login", data=login)
    for path in (await world.driver_link("CP1"), "/console/setup"):
        await follow(world, path)
    await world.api.post("/chargers/CP1/connectors/1/link")
    await world.api.delete("/operators/kim")
    for lines in await asyncio.wait_for(asyncio.gather(*world.streams), 10):
        assert "event: gone" in lines


async def test_a_replaced_token_stops_working_without_a_restart(world):
    token, old = await Token.open(world.central.access, None)
    assert await token.is_right(old)
    new = await renew(world.central.database)
    await world.central.access.load()  # as a node does when the counter moves
    assert [await token.is_right(each) for each in (old, new, old)] == [False, True, False]


async def test_a_body_that_needs_no_login_has_a_deadline(world, monkeypatch):
    monkeypatch.setattr(gate, "OPEN_BODY_WITHIN_S", 0.05)
    reader, writer = await asyncio.open_connection("127.0.0.1", world.web_port)
    writer.write(b"POST /login HTTP/1.1\r\nHost: x\r\nContent-Length: 99\r\n")
    writer.write(b"Content-Type: application/x-www-form-urlencoded\r\n\r\nname=")
    assert b" 408 " in await asyncio.wait_for(reader.readline(), 10)
    writer.close()
