"""Two nodes, each with wires of its own to PostgreSQL and NATS, behind deploy/haproxy.cfg."""

import asyncio
import os
import re
import shutil
import subprocess
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from pathlib import Path

import httpx

from tests.partitions.wire import Wire
from tests.servers import free_port
from tests.support import AUTH, Process

HAPROXY = shutil.which("haproxy", path=os.pathsep.join([os.environ["PATH"], "/usr/sbin"]))
SHIPPED = Path(__file__).parents[2] / "deploy/haproxy.cfg"


class Rig:
    def __init__(self, folder, postgres, nats, nodes=2):
        self._folder, self._postgres, self._nats = folder, postgres, nats
        self.nodes = [Process(folder / f"node{number}") for number in range(1, nodes + 1)]
        self.wires = {
            node: {"database": Wire(postgres.port), "broker": Wire(nats.port)}
            for node in self.nodes
        }

    @asynccontextmanager
    async def running(self, text):
        database = self._postgres.new_database()
        async with AsyncExitStack() as stack:
            starts = []
            for node, wires in self.wires.items():
                stack.callback(node.kill)
                for wire in wires.values():
                    await stack.enter_async_context(wire.laid())
                own = database.replace(f":{self._postgres.port}/", f":{wires['database'].port}/")
                flags = ["--database", own, "--broker", f"nats://127.0.0.1:{wires['broker'].port}"]
                starts.append(asyncio.to_thread(node.start, text, *flags))
            await asyncio.gather(*starts)
            client = httpx.AsyncClient(headers=AUTH, trust_env=False, timeout=2)
            self._client = await stack.enter_async_context(client)
            yield self

    @asynccontextmanager
    async def balanced(self):
        ports = {"8080": free_port(), "9000": free_port()}
        text = re.sub(
            r"0\.0\.0\.0:(\d+)", lambda m: f"127.0.0.1:{ports[m[1]]}", SHIPPED.read_text()
        )
        for number, node in enumerate(self.nodes, 1):
            own = f"127.0.0.1:{node.ocpp_port} port {node.port}"
            text = text.replace(f"node{number}:9000 port 8080", own)
            text = text.replace(f"node{number}:8080", f"127.0.0.1:{node.port}")
        (config := self._folder / "haproxy.cfg").write_text(text)
        self.url = f"ws://127.0.0.1:{ports['9000']}"
        self.api_url = f"http://127.0.0.1:{ports['8080']}/api/v1"
        with (self._folder / "haproxy.log").open("w") as log:
            proxy = subprocess.Popen([HAPROXY, "-f", config], stdout=log, stderr=log)  # noqa: ASYNC220
        try:
            async with asyncio.timeout(10):
                while await self.api("GET", "/sessions") is None:  # noqa: ASYNC110
                    await asyncio.sleep(0.1)
            yield self
        finally:
            proxy.kill()
            proxy.wait()

    async def api(self, method, path, node=None, **options):
        """The response, or None if there was none in time."""
        with suppress(httpx.TransportError):
            return await self._client.request(method, (node or self).api_url + path, **options)
        return None

    async def owners(self):
        """The nodes that are running the site."""
        replies = {node: await self.api("GET", "/../../metrics", node) for node in self.nodes}
        return [node for node, got in replies.items() if got and '{site="lot"}' in got.text]

    def cut(self, nodes, services, way="both"):
        for node in nodes:
            for service in services:
                self.wires[node][service].cut(way)

    def mend(self):
        for wires in self.wires.values():
            for wire in wires.values():
                wire.mend()

    async def until_whole(self):
        """Every node is healthy again, and just one has the site."""
        while True:
            replies = [await self.api("GET", "/../../healthz", node) for node in self.nodes]
            healthy = all(each and each.status_code == 200 for each in replies)
            if healthy and len(owners := await self.owners()) == 1:
                return owners[0]
            await asyncio.sleep(0.2)
