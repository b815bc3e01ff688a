import asyncio

import pytest

from csms.clock import Clock
from csms.emulator import Car, Charger, Fleet
from tests.cli.test_serve import until
from tests.cluster.test_cluster import cluster  # noqa: F401
from tests.support import basic
from tests.upstream.back_end import FIRST_ID, behind


@pytest.mark.figures
async def test_the_link_and_its_backlog_follow_the_sites_owner(cluster, back_end):  # noqa: F811
    owner, other, _ = cluster.nodes
    text = behind(back_end, tags="meter_interval_s = 1", each='auth = "password"')
    await cluster.start(text, owner)
    await cluster.start(text, other)
    password = (await cluster.api(other, "PUT", "/chargers/CP1/password", json={})).json()[
        "password"
    ]
    fleet = Fleet([Charger("CP1", password=password)], clock=Clock())

    async def link():
        return (await cluster.api(other, "GET", "/chargers/CP1/upstream")).json()

    async with fleet.connected(other.url), asyncio.timeout(120):
        await fleet["CP1"].plug_in(Car(follow_s=0.2), tag="A")
        await until(lambda: back_end.got("MeterValues"))
        assert (await link())["state"] == "online"
        await back_end.go_down()
        while (await link())["backlog"] < 2:  # noqa: ASYNC110
            await asyncio.sleep(0.2)
        assert await cluster.owner() is owner
        owner.kill()
        back_end.status = None
        await until(lambda: "CP1 connected" in other.output)
        # An earlier link may have been only for the backlog, while the charger was still away.
        await until(lambda: other.api("GET", "/chargers/CP1/upstream").json()["state"] == "online")
        stop = ("RemoteStopTransaction", {"transactionId": FIRST_ID})
        assert await back_end.call("CP1", *stop) == {"status": "Accepted"}
        await until(lambda: back_end.got("StopTransaction"))

    (transaction,), (start,) = fleet["CP1"].transactions, back_end.got("StartTransaction")
    (stopped,) = back_end.got("StopTransaction")
    assert (stopped["transactionId"], back_end.invalid) == (FIRST_ID, [])
    assert stopped["meterStop"] - start["meterStart"] == transaction.energy_wh
    readings = {str(each) for each in back_end.got("MeterValues")}
    assert len(readings) == transaction.events - 2
    assert back_end.registers() == sorted(back_end.registers())
    logins = {each.headers["Authorization"] for each in back_end.requests}
    assert logins == set(basic("CP1", password).values())
