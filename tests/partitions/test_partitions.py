"""A few of the partitions of `make partitions`. They use threads, so each has a loop of its own."""

import asyncio

import pytest
from websockets.exceptions import InvalidStatus

from csms.clock import Clock
from csms.cluster.timing import LEASE_S
from tests.cli.test_serve import connected, until
from tests.partitions.drill import Partition, drill
from tests.partitions.rig import HAPROXY, Rig
from tests.support import Script, basic, site

pytestmark = [pytest.mark.slow, pytest.mark.figures]


def test_control_returns_after_an_owner_loses_the_broker_and_nothing_is_lost(
    tmp_path, postgres, nats, require
):
    async def play():
        async with drill(Rig(tmp_path, postgres, nats)) as running:
            owner = await running.rig.until_whole()
            await running.run(Partition("owner", ("broker",), "both", 12))
            assert "hands over site lot" in owner.output

    require(HAPROXY, "haproxy")
    asyncio.run(play())


def test_without_the_database_cuts_go_only_where_no_successor_can_have_been(
    tmp_path, postgres, nats
):
    rig = Rig(tmp_path, postgres, nats, nodes=1)
    (node,) = rig.nodes
    meter = "meter = { assume_a = 0, margin_a = 0, stale_after_s = 600 }"

    async def read(amps):
        body = {"current_a": [amps] * 3}
        (await rig.api("PUT", "/sites/lot/circuits/main/meter", node, json=body)).raise_for_status()

    async def play():
        async with rig.running(site(limit_a=40, circuits=meter)):
            await read(0)
            stays, leaves = await connected(node.url), await connected(node.url, "CP2")
            await stays.start()
            await until(lambda: stays.limits()[-1:] == [32])
            await leaves.close()
            rig.cut([node], ["database"])
            await asyncio.sleep(LEASE_S)

            # It may have been to a successor meanwhile, and hold less than this node believes.
            returns = Script(Clock(), "1.6")
            await returns.connect(f"{node.url}/CP2")
            beat = asyncio.create_task(returns.call("Heartbeat", {}))
            await read(52)
            await until(lambda: stays.limits()[-1] == 20)
            await asyncio.sleep(1)
            assert (returns.calls, beat.done()) == ([], False)

            rig.mend()
            await beat
            await until(lambda: returns.limits("TxDefaultProfile") == [0])
            await asyncio.gather(stays.close(), returns.close())
        assert "lost site" not in node.output
        assert "Traceback" not in node.output

    asyncio.run(play())


def test_a_node_without_the_database_relays_until_a_password_changes(tmp_path, postgres, nats):
    rig = Rig(tmp_path, postgres, nats)

    async def play():
        async with rig.running(site(each='auth = "password"')):
            owner = await rig.until_whole()
            (other,) = set(rig.nodes) - {owner}
            made = await asyncio.to_thread(owner.api, "PUT", "/chargers/CP1/password", json={})
            login = {"additional_headers": basic("CP1", made.json()["password"])}
            await asyncio.sleep(1)
            rig.cut([other], ["database"])
            await until(lambda: "database cannot be reached" in other.output)
            script = await connected(other.url, **login)

            await asyncio.to_thread(owner.api, "PUT", "/chargers/CP1/password", json={})
            await asyncio.wait_for(script.socket.wait_closed(), 10)
            with pytest.raises(InvalidStatus, match="503"):
                await connected(other.url, **login)
            other.popen.terminate()
            await until(lambda: other.popen.poll() == 0)
        assert "Traceback" not in other.output

    asyncio.run(play())
