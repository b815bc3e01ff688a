"""Starting a server in another process, and reading its CPU time and memory from Linux's /proc."""

import asyncio
import os
import re
import subprocess
import sys
from contextlib import asynccontextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx

from benchmarks.load import PASSWORD, Charger
from csms.clock import Clock
from csms.runtime import hashing
from csms.store.database import Database
from csms.store.tables import secrets

TOKEN = "benchmark"
BASELINES = {
    "stock ocpp.ChargePoint": [sys.executable, "-m", "benchmarks.baselines", "stock"],
    "ocpp-rpc, strict": ["node", str(Path(__file__).with_name("ocpp_rpc.js"))],
    "websockets echo": [sys.executable, "-m", "benchmarks.baselines", "echo"],
}


class Server:
    def __init__(self, popen, port, api=None):
        self._proc, self.port, self.api = Path(f"/proc/{popen.pid}"), port, api

    def cpu_s(self):
        return (
            sum(
                int((task / "schedstat").read_text().split()[0])
                for task in self._proc.glob("task/*")
            )
            / 1e9
        )

    def memory_kb(self):
        return int(re.search(r"VmRSS:\s+(\d+)", (self._proc / "status").read_text())[1]) * 1.024


def _launch(command, last_words, **options):
    popen = subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True, **options
    )
    said = ""
    while last_words not in said:
        line = popen.stdout.readline()
        assert line, f"{command} did not start"
        said += line
    return popen, said


@asynccontextmanager
async def baseline(name):
    popen, said = _launch(BASELINES[name], "connect to")
    try:
        yield Server(popen, int(re.search(r":(\d+)/", said)[1]))
    finally:
        popen.kill()
        popen.wait()


def site_file(sites, chargers_each, main=""):
    """Rows of ten rotated chargers, with 10 A a charger at the main: always less than is wanted."""
    text = ""
    for site in range(sites):
        text += f'[[sites]]\nid = "s{site}"\naccept_any_tag = true\nmeter_interval_s = 10\n'
        text += f'[[sites.circuits]]\nid = "main"\nlimit_a = {10 * chargers_each}\n{main}\n'
        for row in range(0, chargers_each, 10):
            text += f'[[sites.circuits]]\nid = "r{row}"\nparent = "main"\nlimit_a = 125\n'
        for n in range(chargers_each):
            phases = [f"L{(n + turn) % 3 + 1}" for turn in range(3)]
            text += f'[[sites.chargers]]\nid = "c{site}-{n}"\n'
            text += f'circuit = "r{n // 10 * 10}"\nphases = {phases}\n'
    return text


@asynccontextmanager
async def leeway(sites, chargers_each, versions=("1.6", "2.0.1"), prepare=None, main=""):
    """`csms serve` with a password for every charger, and those chargers, not yet connected."""
    ids = [f"c{site}-{n}" for site in range(sites) for n in range(chargers_each)]
    with TemporaryDirectory() as folder:
        database, hash = Database(Path(folder), Clock()), hashing.hashed(PASSWORD.encode())
        await database.open()
        await database.put({secrets: [{"kind": "charger", "name": id, "hash": hash} for id in ids]})
        if prepare:
            await prepare(database)
        await database.close()
        await asyncio.to_thread(
            (Path(folder) / "site.toml").write_text, site_file(sites, chargers_each, main)
        )
        command = [
            sys.executable,
            "-m",
            "csms",
            "serve",
            "--data",
            ".",
            "--port",
            "0",
            "--ocpp-port",
            "0",
        ]
        popen, said = _launch(
            command, "API is at", cwd=folder, env=os.environ | {"CSMS_API_TOKEN": TOKEN}
        )
        base, headers = re.search(r"API is at (\S+)", said)[1], {"Authorization": f"Bearer {TOKEN}"}
        try:
            async with httpx.AsyncClient(
                base_url=base, headers=headers, timeout=60, trust_env=False
            ) as api:
                server = Server(popen, int(re.search(r"ws://\S+:(\d+)/", said)[1]), api)
                yield server, [Charger(id, versions[n % len(versions)]) for n, id in enumerate(ids)]
        finally:
            popen.kill()
            popen.wait()


async def begin_charging(server, chargers):
    turn = asyncio.Semaphore(200)

    async def begin(charger):
        async with turn:
            await charger.connect(server.port)
            await charger.call("BootNotification", {})
        await asyncio.sleep(1)
        async with turn:
            await charger.start()
        await charger.steered.wait()

    await asyncio.gather(*map(begin, chargers))
