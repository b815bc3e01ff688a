"""Real nodes, a real PostgreSQL and a real NATS, in real time."""

import asyncio
import signal
import time
from contextlib import suppress

import asyncpg
import httpx
import pytest
from websockets.asyncio.client import connect
from websockets.exceptions import InvalidStatus

from csms import sitefile
from csms.clock import Clock
from csms.cluster.leases import Leases, check_fence
from csms.cluster.timing import LEASE_S
from csms.emulator import Car
from csms.replay.twin import fleet_for
from csms.store.database import Database, StoreError
from tests.cli.test_serve import connected, until
from tests.support import AUTH, Process, basic, csms, iso, site

pytestmark = pytest.mark.slow


class Cluster:
    def __init__(self, folder, postgres, nats):
        self.postgres, self.nats, self.database = postgres, nats, postgres.new_database()
        self.nodes = [Process(folder / f"node{number}") for number in range(3)]

    async def start(self, text, *nodes):
        flags = ["--database", self.database, "--broker", self.nats.url]
        await asyncio.gather(*(asyncio.to_thread(node.start, text, *flags) for node in nodes))

    async def api(self, node, method, path, **options):
        async with httpx.AsyncClient(headers=AUTH, trust_env=False, timeout=10) as client:
            return await client.request(method, node.api_url + path, **options)

    async def owner(self):
        for node in self.nodes:
            with suppress(httpx.TransportError):
                if (
                    'leeway_chargers{site="lot"}'
                    in (await self.api(node, "GET", "/../../metrics")).text
                ):
                    return node
        return None


@pytest.fixture
def cluster(tmp_path, postgres, nats):
    cluster = Cluster(tmp_path, postgres, nats)
    yield cluster
    for node in cluster.nodes:
        node.kill()
    for node in cluster.nodes:
        assert node.popen is None or "Traceback" not in node.output, node.output


@pytest.mark.figures
async def test_control_is_back_within_30_s_of_each_failure_and_nothing_is_lost(cluster):
    text = site(3, limit_a=38, settings="meter_interval_s = 2")
    await cluster.start(text, *cluster.nodes)
    fleet, dials = fleet_for(sitefile.parse(text), Clock()), iter(range(10**6))
    healthy = list(cluster.nodes)

    async def through_a_load_balancer(charger):
        url = f"{healthy[next(dials) % len(healthy)].url}/{charger.id}"
        offer = [f"ocpp{charger.version}"]
        return await connect(
            url, subprotocols=offer, ping_interval=3, ping_timeout=3, close_timeout=1, proxy=None
        )

    async def make_urgent(station):
        """A new session is steered by a new request, so every path has to work."""
        async with asyncio.timeout(30):
            await station.unplug()
            car = await station.plug_in(Car(90, follow_s=1))
            while car.current_a < 24:
                with suppress(httpx.HTTPError, KeyError):
                    node = healthy[next(dials) % len(healthy)]
                    for each in (await cluster.api(node, "GET", "/sessions?state=active")).json()[
                        "items"
                    ]:
                        hours = 1 if each["charger"] == station.id else 12
                        body = {"departure": iso(Clock().now() + hours * 3600), "energy_kwh": 40}
                        await cluster.api(node, "PUT", f"/sessions/{each['id']}/request", json=body)
                await asyncio.sleep(0.5)

    async with fleet.connected(through_a_load_balancer):
        await fleet.until(lambda: all(station.limit_a() == 0 for station in fleet))
        for station in fleet:
            await station.plug_in(Car(90, follow_s=1))
        await make_urgent(fleet["CP1"])

        healthy.remove(killed := await cluster.owner())
        killed.kill()
        await make_urgent(fleet["CP2"])
        await cluster.start(None, killed)
        healthy.append(killed)

        healthy.remove(frozen := await cluster.owner())
        frozen.popen.send_signal(signal.SIGSTOP)
        await make_urgent(fleet["CP3"])
        frozen.popen.send_signal(signal.SIGCONT)
        await until(lambda: "has lost site lot" in frozen.output)
        healthy.append(frozen)

        for server, station in [(cluster.nats, fleet["CP1"]), (cluster.postgres, fleet["CP2"])]:
            await asyncio.to_thread(server.stop)
            urgent = asyncio.create_task(make_urgent(station))
            await asyncio.sleep(2)
            await asyncio.to_thread(server.start)
            await urgent

        for station in fleet:
            await station.unplug()
        await fleet.until(lambda: all(each.online and not each.uplink.queue for each in fleet))

    stored = (await cluster.api(healthy[0], "GET", "/sessions")).json()["items"]
    ours = sorted((each["charger"], each["state"], each["energy_wh"]) for each in stored)
    theirs = [
        (s.id, "ended", each.stop_wh - each.start_wh) for s in fleet for each in s.transactions
    ]
    assert (ours, fleet.meter.overloads) == (sorted(theirs), [])


async def test_sites_spread_and_any_node_serves_any_charger_and_request(cluster):
    text = site(1, each='auth = "password"') + site(1).replace("lot", "yard").replace("CP1", "CP2")
    first, second, _ = cluster.nodes
    await cluster.start(text, first)
    await cluster.start(text, second)
    await until(lambda: "now owns" in second.output)
    assert "Make passwords for CP1" in first.output
    sheets = await asyncio.gather(*(cluster.api(n, "POST", "/passwords") for n in (first, second)))
    (row,) = (row for sheet in sheets for row in sheet.json()["items"])
    await connected(second.url, additional_headers=basic("CP1", row["password"]))

    def active_limits_a(node):
        listed = node.api("GET", "/sessions?state=active").json()["items"]
        return [each["limit_a"] for each in listed]

    for node, other in [(first, second), (second, first)]:
        await until(lambda node=node: "Connect CP2." in node.api("GET", "/setup").text)
        again = await cluster.api(node, "POST", "/passwords", json={"replace_unused": True})
        assert again.json()["kept"] == ["CP1"]
        await cluster.api(node, "PUT", "/chargers/CP1/password", json={"password": "1"})
        assert "easy to guess" in (await cluster.api(other, "GET", "/setup")).text
        made = await cluster.api(node, "POST", "/tokens", json={"name": "wall", "role": "viewer"})
        wall = {"headers": {"Authorization": f"Bearer {made.json()['token']}"}}
        assert len((await cluster.api(other, "GET", "/sites", **wall)).json()["items"]) == 2
        for id in ("CP1", "CP2"):  # one of them is another node's
            assert (
                await cluster.api(other, "POST", f"/chargers/{id}/reset", **wall)
            ).status_code == 403
            assert f"wall tried to ask {id}" in node.api("GET", "/audit?limit=1").text
        await cluster.api(node, "DELETE", "/tokens/wall")
        assert (await cluster.api(other, "GET", "/sites/lot", **wall)).status_code == 401

        password = (await cluster.api(node, "PUT", "/chargers/CP1/password", json={})).json()[
            "password"
        ]
        script = await connected(other.url, additional_headers=basic("CP1", password))
        await cluster.api(node, "PUT", "/tags/TAG", json={"account": (flat := f"Flat {node.port}")})
        await script.start(1000 if node is first else 2000)
        own = (await cluster.api(node, "POST", f"/accounts/{flat}/link")).json()["url"]
        page = await cluster.api(other, "GET", f"/../..{own[own.index('/d/') :]}")
        assert "0.000 kWh" in page.text
        await until(lambda script=script: 32 in script.limits())
        await until(lambda: active_limits_a(first) == active_limits_a(second) == [32])
        reply = await cluster.api(node, "POST", "/chargers/CP1/calls/ClearCache")
        assert reply.json() == {"status": "Accepted"}
        listed = [
            (await cluster.api(node, "GET", path)).json()["items"]
            for path in ("/sites", "/chargers")
        ]
        assert [[each["id"] for each in items] for items in listed] == [
            ["lot", "yard"],
            ["CP1", "CP2"],
        ]
        link = (await cluster.api(node, "GET", "/chargers/CP1/connectors/1/link")).json()["url"]
        assert (
            "When do you leave"
            in (await cluster.api(node, "GET", f"/../..{link[link.index('/d/') :]}")).text
        )
        assert (
            await cluster.api(node, "GET", "/sites/yard", headers={"Authorization": ""})
        ).status_code == 401
        with pytest.raises(InvalidStatus):
            await connected(node.url, additional_headers=basic("CP1", "wrong"))
        await until(lambda other=other: "wrong password" in other.api("GET", "/refusals").text)
        reader, writer = await asyncio.open_connection("127.0.0.1", node.port)
        writer.write(b"PUT /api/v1/chargers/CP1/password HTTP/1.1\r\nHost: x\r\n")
        writer.write(b"Content-Length: 100\r\n\r\n")  # and the body never comes
        assert b" 401 " in await asyncio.wait_for(reader.readline(), 10)
        writer.close()
        await cluster.api(node, "PUT", "/chargers/CP1/password", json={})
        await asyncio.wait_for(script.socket.wait_closed(), 10)
        await script.close()


@pytest.mark.figures
async def test_a_deposed_owner_sends_nothing_more_on_a_socket_that_it_still_has(cluster):
    old, new, _ = cluster.nodes
    await cluster.start(site(), old)
    await cluster.start(site(), new)
    stale = await connected(old.url)
    await stale.start()
    await until(lambda: stale.limits()[-1:] == [32] and stale.sent("ChangeConfiguration")[1:])
    # Frozen between deciding on a cut to 20 A and sending it.
    await cluster.api(old, "PUT", "/sites/lot/circuits/main/limit", json={"limit_a": 20})
    old.popen.send_signal(signal.SIGSTOP)
    await until(lambda: "now owns" in new.output)
    fresh, heard = await connected(new.url), len(stale.calls)
    await cluster.api(new, "PUT", "/sites/lot/circuits/main/limit", json={"limit_a": 6})
    await until(lambda: fresh.limits()[-1:] == [6])
    old.popen.send_signal(signal.SIGCONT)
    await asyncio.wait_for(stale.socket.wait_closed(), 30)
    assert (len(stale.calls), fresh.socket.close_code) == (heard, None)
    await fresh.close()


async def test_an_owner_that_freezes_within_a_statement_loses_its_locks_and_its_site(cluster):
    database = Database(cluster.database, Clock())
    await database.open()
    await Leases(database, "frozen").take("lot")
    cluster.postgres.sql(cluster.database, "UPDATE leases SET expires_at = 0")
    backup = await asyncpg.connect(cluster.database)
    await backup.prepare("SELECT 'someone else'")
    with suppress(StoreError):  # its commit finds the session gone
        async with database.transaction() as connection:
            await check_fence("lot", 1, connection)
            # Parsed and never run: to PostgreSQL this is no idle transaction.
            await (await connection.get_raw_connection()).driver_connection.prepare("SELECT 1")
            await cluster.start(site(), node := cluster.nodes[0])
            await until(lambda: "now owns" in node.output)
    assert await backup.fetchval("SELECT fence FROM leases") == 2
    await backup.close()
    await database.close()


async def test_a_write_with_an_old_fencing_number_is_refused(postgres):
    database = Database(url := postgres.new_database(), Clock())
    await database.open()
    old, new = Leases(database, "old"), Leases(database, "new")
    assert (await old.take("lot"), await new.take("lot")) == (1, None)
    await database.put({}, lambda connection: check_fence("lot", 1, connection))
    postgres.sql(url, "UPDATE leases SET expires_at = 0")
    assert await new.take("lot") == 2
    with pytest.raises(StoreError, match="another node"):
        await database.put({}, lambda connection: check_fence("lot", 1, connection))
    await database.close()


@pytest.mark.parametrize("by_s", [-7200, 7200])
async def test_a_step_of_the_databases_clock_neither_extends_nor_ends_a_lease(postgres, by_s):
    database = Database(url := postgres.new_database(), Clock())
    await database.open()
    silent, other = Leases(database, "silent"), Leases(database, "other")
    await silent.take("lot")
    await silent.renew(["lot"], 1)
    await other.renew([], 1)
    for table in ("leases", "nodes"):
        postgres.sql(url, f"UPDATE {table} SET expires_at = expires_at - ({by_s})")
    await other.renew([], 1)
    assert other.valid("lot").valid_until < time.monotonic() + LEASE_S
    left_s = "SELECT expires_at - extract(epoch FROM now()) FROM {}"
    for table in ("leases", "nodes"):
        assert max(map(float, postgres.sql(url, left_s.format(table)).split())) <= LEASE_S
    await silent.renew(["lot"], 1)
    await other.renew([], 1)
    await silent.give_up("lot")
    await other.renew([], 1)
    assert other.valid("lot") is None, "one that is given up is still free at once"
    await database.close()


@pytest.mark.figures
async def test_a_sqlite_installation_moves_whole(cluster, process):
    process.start(site(settings='prices = { currency = "EUR", per_kwh = 0.3 }'))
    process.api("PUT", "/tags/TAG", json={"account": "Flat 2"})
    script = await connected(process.url)
    await script.start(1000)
    await script.stop(1500)
    await script.start(1500)
    await until(lambda: script.limits()[-1:] == [32])
    process.api("PUT", "/tags/KEPT", json={})
    migrate = ["migrate", "--database", cluster.database]
    assert "another Leeway" in csms(*migrate, cwd=process.folder).stderr
    process.kill()
    assert "2 sessions" in csms(*migrate, cwd=process.folder).stdout
    assert "is in use" in csms(*migrate, cwd=process.folder).stderr

    await cluster.start(site(), node := cluster.nodes[0])
    second = await connected(node.url, "CP2")
    assert await second.start() == 3
    await until(second.limits)
    assert (second.limits(), [each["energy_wh"] for each in node.sessions()]) == ([0], [0, 0, 500])
    assert node.api("DELETE", "/tags/KEPT").status_code == 204
    assert len(node.api("GET", "/audit").json()["items"]) == 3
    month = node.sessions()[-1]["started_at"][:7]
    statement = node.api("GET", f"/sites/lot/statements?month={month}").json()["items"][0]
    assert (statement["account"], statement["cost"]) == ("Flat 2", 0.15)
    await second.close()

    node.kill()
    assert csms("restore", "--database", cluster.database).returncode == 0
    held = "SELECT DISTINCT state::json -> 'default' ->> 'held_a' IS NULL FROM connectors"
    assert cluster.postgres.sql(cluster.database, held) == "t"
