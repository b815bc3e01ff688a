"""The server as tests meet it, and a charger that says just what a test tells it to."""

import asyncio
import base64
import itertools
import json
import os
import re
import sqlite3
import subprocess
import sys
import time
from contextlib import AsyncExitStack, closing, suppress
from datetime import UTC, datetime

import httpx
from ocpp.messages import Call, CallResult, validate_payload
from websockets.asyncio.client import connect
from websockets.exceptions import ConnectionClosed

from csms import sitefile
from csms.protocol.server import bind, listen
from csms.replay.twin import fleet_for
from csms.runtime.central import Central
from csms.web.app import Settings, create_app
from csms.web.token import Token

NOON = datetime(2026, 3, 2, 12, tzinfo=UTC).timestamp()
TOKEN = "a-token-for-tests"
AUTH = {"Authorization": f"Bearer {TOKEN}"}
VERSIONS = ("1.6", "2.0.1")

_WRITES = [(how, table) for how in ("insert", "update") for table in ("sessions", "connectors")]
BREAK_WRITES = "".join(
    f"CREATE TRIGGER {how}_{table} BEFORE {how} ON {table} BEGIN SELECT RAISE(ABORT, 'full'); END;"
    for how, table in _WRITES
)
MEND_WRITES = "".join(f"DROP TRIGGER IF EXISTS {how}_{table};" for how, table in _WRITES)


def run_sql(folder, script):
    with closing(sqlite3.connect(folder / "leeway.db")) as database:
        database.executescript(script)


def iso(at):
    return datetime.fromtimestamp(at, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def site(chargers=2, *, limit_a=32, settings="", circuits="", each=""):
    """A site file with CP1, CP2, ... on one circuit. `chargers` may list their own lines."""
    own = [""] * chargers if isinstance(chargers, int) else chargers
    text = f'[[sites]]\nid = "lot"\n{settings}\n'
    text += "" if "accept_any_tag" in settings else "accept_any_tag = true\n"
    text += f'[[sites.circuits]]\nid = "main"\nlimit_a = {limit_a}\n{circuits}\n'
    for number, lines in enumerate(own, 1):
        lines = f"{lines}\n{each}\n"
        lines += "" if "circuit =" in lines else 'circuit = "main"\n'
        lines += "" if "auth =" in lines else 'auth = "none"\n'
        text += f'[[sites.chargers]]\nid = "CP{number}"\n{lines}'
    return text


class World:
    def __init__(self, text, folder, clock, stack):
        self.config, self.folder, self.clock = sitefile.parse(text), folder, clock
        self.sleep, self.stack, self.port = clock.sleep, stack, 0
        self.server_clock = clock.fork()  # a step in it leaves the chargers' time alone
        self.database = None  # a PostgreSQL URL, in place of the folder
        self.site_file = folder.with_name("site.toml")
        stack.push_async_callback(self.stop)

    async def start(self, removed=()):
        self._server = stack = AsyncExitStack()
        central = Central(self.database or self.folder, self.server_clock, lazy_commit_s=60)
        self.central = await stack.enter_async_context(central.running(self.config, removed))
        listener = bind("127.0.0.1", self.port)
        self.port = listener.getsockname()[1]
        self.url = f"ws://127.0.0.1:{self.port}"
        await stack.enter_async_context(await listen(central, listener))
        token, _ = await Token.open(central.access, TOKEN)
        self.app = create_app(central, token, Settings(self.site_file))
        client = httpx.AsyncClient(
            transport=httpx.ASGITransport(self.app), base_url="http://test/api/v1", headers=AUTH
        )
        self.api = await stack.enter_async_context(client)

    async def stop(self):
        await self._server.aclose()

    async def restart(self, text=None):
        await self.stop()
        self.config = sitefile.parse(text) if text else self.config
        await self.start()

    async def fleet(self, versions=VERSIONS, **faults_by_charger):
        """Odd chargers speak 1.6 and even ones 2.0.1, unless told otherwise."""
        fleet = fleet_for(self.config, self.clock, versions=versions)
        for id, faults in faults_by_charger.items():
            vars(fleet[id].faults).update(faults)
        self.stack.callback(_assert_no_errors, fleet)
        await self.stack.enter_async_context(fleet.connected(self.url))
        await self.sleep(2)
        return fleet

    async def script(self, id="CP1", version="1.6", *, boot=True, **options):
        script = Script(self.clock, version)
        await script.connect(f"{self.url}/{id}", **options)
        self.stack.push_async_callback(script.close)
        if boot:
            await script.boot()
            await self.sleep(2)
        return script

    def browser(self):
        """A client with its own cookies and no token."""

        async def app(*request):
            await self.app(*request)  # whichever is running by then

        transport = httpx.ASGITransport(app)
        return httpx.AsyncClient(transport=transport, base_url="http://test", follow_redirects=True)

    async def driver_link(self, charger):
        link = await self.get(f"/chargers/{charger}/connectors/1/link")
        return link["url"].removeprefix("http://test")

    async def get(self, path, **params):
        return (await self.api.get(path, params=params)).raise_for_status().json()

    async def sessions(self, **params):
        return (await self.get("/sessions", **params))["items"]

    async def session(self, charger="CP1"):
        return (await self.sessions(charger=charger))[0]

    async def connector(self, charger="CP1", number=1):
        return (await self.get(f"/chargers/{charger}"))["connectors"][number - 1]

    async def alerts(self):
        return {each["kind"] for each in (await self.get("/sites/lot"))["alerts"]}

    async def request(self, charger, hours, kwh):
        id = (await self.session(charger))["id"]
        body = {"departure": iso(self.clock.now() + hours * 3600), "energy_kwh": kwh}
        (await self.api.put(f"/sessions/{id}/request", json=body)).raise_for_status()


def _assert_no_errors(fleet):
    assert [error for station in fleet for error in station.errors] == []


def basic(user, password):
    secret = password if isinstance(password, bytes) else password.encode()
    return {"Authorization": "Basic " + base64.b64encode(f"{user}:".encode() + secret).decode()}


class Script:
    """Checks all that the server sends against the official schemas.

    `answers` maps an action to a function of its payload, which returns the reply's payload, a
    whole frame as text, or None for silence. Profiles are accepted unless it says otherwise.
    """

    def __init__(self, clock, version):
        self.clock, self.version = clock, version
        self.calls, self.answers = [], {}
        self._replies, self._ids = asyncio.Queue(), itertools.count(1)

    async def connect(self, url, **options):
        options.setdefault("subprotocols", [f"ocpp{self.version}"])
        self.socket = await connect(url, ping_interval=None, proxy=None, **options)
        self._reader = asyncio.create_task(self._read())

    async def close(self):
        # asyncio cannot close a transport again that was lost with bytes still to write.
        if self.socket.close_code is None:
            await self.socket.close()
        await self._reader

    async def _read(self):
        with suppress(ConnectionClosed):
            async for text in self.socket:
                frame = json.loads(text)
                if frame[0] != 2:
                    self._replies.put_nowait(frame)
                    continue
                _, self.call_id, action, payload = frame
                await validate_payload(Call(self.call_id, action, payload), self.version)
                self.calls.append((action, payload))
                answer = self.answers.get(action)
                reply = answer(payload) if answer else _usual_reply(action)
                if reply is not None:
                    is_frame = isinstance(reply, str)
                    await self.socket.send(reply if is_frame else json.dumps([3, frame[1], reply]))

    async def reply(self):
        async with self.clock.timeout(20):
            return await self._replies.get()

    async def send(self, text):
        await self.socket.send(text)
        return await self.reply()

    async def call(self, action, payload):
        id = str(next(self._ids))
        reply = await self.send(json.dumps([2, id, action, payload]))
        assert reply[:2] == [3, id], reply
        await validate_payload(CallResult(id, reply[2], action), self.version)
        return reply[2]

    def sent(self, action):
        return [payload for name, payload in self.calls if name == action]

    def profiles(self, purpose=None):
        found = [
            each.get("csChargingProfiles") or each["chargingProfile"]
            for each in self.sent("SetChargingProfile")
        ]
        return [each for each in found if purpose in (None, each["chargingProfilePurpose"])]

    def limits(self, purpose="TxProfile"):
        return [
            schedule_of(each)["chargingSchedulePeriod"][0]["limit"]
            for each in self.profiles(purpose)
        ]

    def stamp(self, ago_s=0):
        return iso(self.clock.now() - ago_s)

    async def boot(self):
        if self.version == "1.6":
            said = {"chargePointVendor": "Acme", "chargePointModel": "Box"}
        else:
            said = {"reason": "PowerUp", "chargingStation": {"vendorName": "Acme", "model": "Box"}}
        return await self.call("BootNotification", said)

    async def status(self, status, connector=1, ago_s=0):
        if self.version == "1.6":
            said = {"connectorId": connector, "errorCode": "NoError", "status": status}
        else:
            said = {"evseId": connector, "connectorId": 1, "connectorStatus": status}
        await self.call("StatusNotification", said | {"timestamp": self.stamp(ago_s)})

    async def event(self, kind, transaction, samples=(), ago_s=0, info=None, **more):
        said = {
            "eventType": kind,
            "timestamp": self.stamp(ago_s),
            "triggerReason": "Trigger",
            "seqNo": next(self._ids),
            "transactionInfo": {"transactionId": transaction} | (info or {}),
        }
        if samples:
            said["meterValue"] = [{"timestamp": self.stamp(ago_s), "sampledValue": list(samples)}]
        return await self.call("TransactionEvent", said | more)

    async def start(self, wh=1000, connector=1, tag="TAG", ago_s=0):
        if self.version == "1.6":
            said = {"connectorId": connector, "idTag": tag, "meterStart": wh}
            reply = await self.call("StartTransaction", said | {"timestamp": self.stamp(ago_s)})
            self.transaction, self.verdict = reply["transactionId"], reply["idTagInfo"]["status"]
        else:
            self.transaction = f"tx-{connector}-{wh}"
            said = {"evse": {"id": connector}, "idToken": {"idToken": tag, "type": "ISO14443"}}
            reply = await self.event("Started", self.transaction, [{"value": wh}], ago_s, **said)
            self.verdict = reply["idTokenInfo"]["status"]
        return self.transaction

    async def meter(self, wh=None, amps=(), transaction=None, ago_s=0, connector=1):
        samples = [] if wh is None else [{"value": wh}]
        samples += [
            {"value": value, "measurand": "Current.Import", "phase": f"L{line}"}
            for line, value in enumerate(amps, 1)
        ]
        transaction = transaction or self.transaction
        if self.version == "2.0.1":
            await self.event("Updated", transaction, samples, ago_s)
            return
        value = {"timestamp": self.stamp(ago_s), "sampledValue": samples}
        said = {"connectorId": connector, "transactionId": transaction, "meterValue": [value]}
        await self.call("MeterValues", said)

    async def stop(self, wh, transaction=None, ago_s=0, **more):
        transaction = transaction or self.transaction
        if self.version == "2.0.1":
            await self.event("Ended", transaction, [{"value": wh}], ago_s)
        else:
            said = {"transactionId": transaction, "meterStop": wh, "timestamp": self.stamp(ago_s)}
            await self.call("StopTransaction", said | more)


def _usual_reply(action):
    """Of a charger that holds nothing else, and cannot say so."""
    usual = {"ClearChargingProfile": "Unknown", "GetChargingProfiles": "NoProfiles"}
    return {"status": usual.get(action, "Accepted")}


def schedule_of(profile):
    schedule = profile["chargingSchedule"]
    return schedule[0] if isinstance(schedule, list) else schedule


def csms(*arguments, cwd=None, **environment):
    command = [sys.executable, "-m", "csms", *map(str, arguments)]
    env = os.environ | {"COLUMNS": "200"} | environment
    return subprocess.run(command, capture_output=True, text=True, cwd=cwd, env=env, timeout=280)


class Process:
    """It keeps its ports when it is started again."""

    def __init__(self, folder):
        folder.mkdir(exist_ok=True)
        self.folder, self.popen = folder, None
        self.port = self.ocpp_port = 0

    @property
    def output(self):
        return (self.folder / "serve.log").read_text()

    def start(self, text=None, *flags, token=TOKEN, **options):
        if text:
            (self.folder / "site.toml").write_text(text)
        ports = ["--port", self.port, "--ocpp-port", self.ocpp_port]
        with (self.folder / "serve.log").open("w") as log:
            self.popen = subprocess.Popen(
                [sys.executable, "-m", "csms", "serve", *map(str, [*ports, *flags])],
                cwd=self.folder,
                stdout=log,
                stderr=log,
                env=os.environ | {"CSMS_API_TOKEN": token},
                **options,
            )
        deadline = time.monotonic() + 60
        while not (found := re.search(r"API is at (\S+:(\d+)/api/v1)", self.output)):
            assert self.popen.poll() is None, self.output
            assert time.monotonic() < deadline, self.output
            time.sleep(0.02)
        self.api_url, self.port = found[1], int(found[2])
        self.url, port = re.search(r"connect to (\S+:(\d+))/", self.output).groups()
        self.ocpp_port = int(port)
        return self

    def api(self, method, path, **options):
        options.setdefault("headers", AUTH)
        return httpx.request(method, self.api_url + path, trust_env=False, timeout=30, **options)

    def sessions(self, **params):
        return self.api("GET", "/sessions", params=params).raise_for_status().json()["items"]

    def kill(self):
        if self.popen is not None:
            self.popen.kill()
            self.popen.wait()
