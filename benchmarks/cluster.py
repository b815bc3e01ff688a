"""The same fleet on SQLite, on one node of a cluster, and on two."""

import asyncio
import re
import time
from contextlib import ExitStack, asynccontextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from types import SimpleNamespace

from benchmarks.load import PASSWORD, Charger, report_for
from benchmarks.servers import Server, begin_charging, leeway, site_file
from benchmarks.serving import milliseconds
from csms.clock import Clock
from csms.runtime import hashing
from csms.store.database import Database
from csms.store.tables import secrets
from tests.servers import Nats, Postgres
from tests.support import Process

SITES, EACH = 10, 100
EVERY_S, MEASURED_S = 10, 60


def _process(pid, port=None):
    return Server(SimpleNamespace(pid=pid), port)


def _sites_of(node):
    metrics = node.api("GET", "/../../metrics").text
    return {int(each) for each in re.findall(r'leeway_chargers\{site="s(\d+)"', metrics)}


@asynccontextmanager
async def _cluster(size):
    with TemporaryDirectory() as name, ExitStack() as stack:
        postgres, nats = Postgres(), Nats(folder := Path(name))
        postgres.start()
        stack.callback(postgres.remove)
        nats.start()
        stack.callback(nats.stop)
        database = Database(url := postgres.new_database(), Clock())
        await database.open()
        hash = hashing.hashed(PASSWORD.encode())
        ids = [f"c{site}-{n}" for site in range(SITES) for n in range(EACH)]
        await database.put({secrets: [{"kind": "charger", "name": id, "hash": hash} for id in ids]})
        await database.close()
        nodes = [Process(folder / f"node{number}") for number in range(size)]
        for node in nodes:
            stack.callback(node.kill)
            node.start(site_file(SITES, EACH), "--database", url, "--broker", nats.url)
        async with asyncio.timeout(120):
            while any(len(_sites_of(node)) != SITES // size for node in nodes):  # noqa: ASYNC110
                await asyncio.sleep(1)
        yield nodes, lambda sql: postgres.sql(url, sql), nats


async def _measure(label, chargers, parts):
    """`parts` gives the processes of each thing that uses CPU."""
    await report_for(chargers, EVERY_S, 20)  # until the cars' phases and currents are known
    parts = parts()
    before = {each: each.cpu_s() for processes in parts.values() for each in processes}
    waits_s = await report_for(chargers, EVERY_S, MEASURED_S)
    # A connection to PostgreSQL that has closed meanwhile has no time to show.
    spent_s = {
        name: sum(max(each.cpu_s() - before[each], 0) for each in processes)
        for name, processes in parts.items()
    }
    costs = ", ".join(f"{name} {1e6 * s / len(waits_s):.0f} us" for name, s in spent_s.items())
    memory_mb = " + ".join(f"{each.memory_kb() / 1000:.0f}" for each in parts["Leeway"])
    print(f"{label:24} {costs}; replies {milliseconds(waits_s)}; {memory_mb} MB", flush=True)


async def _on_nodes(label, size):
    async with _cluster(size) as (nodes, sql, nats):
        servers = [_process(node.popen.pid, node.ocpp_port) for node in nodes]
        empty_mb = " + ".join(f"{each.memory_kb() / 1000:.0f}" for each in servers)
        # Among many nodes nearly every charger is at another than its site's, so here all are.
        fleets = [
            [
                Charger(f"c{site}-{n}", ("1.6", "2.0.1")[n % 2])
                for site in _sites_of(node)
                for n in range(EACH)
            ]
            for node in reversed(nodes)
        ]
        await asyncio.gather(*map(begin_charging, servers, fleets))

        def parts():
            backends = sql("SELECT pid FROM pg_stat_activity").split()
            postgres = [_process(int(pid)) for pid in backends]
            return {"Leeway": servers, "PostgreSQL": postgres, "NATS": [_process(nats.pid)]}

        await _measure(label, [charger for fleet in fleets for charger in fleet], parts)
        print(f"{'':24} {empty_mb} MB before the chargers came", flush=True)
        if size > 1:
            took_s = await _take_over_s(nodes[1], fleets[0])
            print(f"{'':24} {len(fleets[0])} steered again {took_s:.1f} s after their owner died")


async def _take_over_s(owner, chargers):
    for charger in chargers:
        charger.steered.clear()
    owner.kill()
    began = time.perf_counter()
    await asyncio.gather(*(charger.steered.wait() for charger in chargers))
    return time.perf_counter() - began


async def one_and_two_nodes():
    """CPU for a meter message, all work included: 1,000 cars in 10 sites, reporting every 10 s."""
    async with leeway(SITES, EACH) as (server, chargers):
        await begin_charging(server, chargers)
        await _measure("SQLite", chargers, lambda: {"Leeway": [server]})
    await _on_nodes("one node", 1)
    await _on_nodes("two nodes, all relayed", 2)
