"""A billing back end that says just what a test tells it to, and checks all that it is sent."""

import asyncio
import itertools
import json
from contextlib import asynccontextmanager, suppress
from urllib.parse import unquote

from ocpp.exceptions import OCPPError
from ocpp.messages import Call, CallResult, validate_payload
from websockets.asyncio.server import serve
from websockets.exceptions import ConnectionClosed

from tests.support import iso, site

FIRST_ID = 7000
OF_TRANSACTIONS = ("StartTransaction", "MeterValues", "StopTransaction", "TransactionEvent")


def refuse(_):
    return ["InternalError", "no", {}]


def ignore(_):
    return None


def behind(back_end, chargers=1, *, upstream="", tags="accept_any_tag = false", **options):
    """A site file whose chargers are played to that back end."""
    settings = f'{tags}\nupstream = {{ url = "{back_end.url}"{upstream} }}'
    return site(chargers, settings=settings, **options)


def tag_of(payload):
    return payload.get("idTag") or payload.get("idToken", {}).get("idToken")


def profile(version, limit, *, unit="A", connector=1, id=1, schedule=None, **more):
    periods = [{"startPeriod": 0, "limit": limit}]
    schedule = {"chargingRateUnit": unit, "chargingSchedulePeriod": periods} | (schedule or {})
    said = {
        "stackLevel": 0,
        "chargingProfilePurpose": "TxDefaultProfile",
        "chargingProfileKind": "Relative",
    } | more
    if version == "1.6":
        said |= {"chargingProfileId": id, "chargingSchedule": schedule}
        return "SetChargingProfile", {"connectorId": connector, "csChargingProfiles": said}
    said |= {"id": id, "chargingSchedule": [schedule | {"id": id}]}
    return "SetChargingProfile", {"evseId": connector, "chargingProfile": said}


class BackEnd:
    """`answers` maps an action to a function of its payload, in place of `usual`.

    That returns the reply, a list for an error, or None for silence.
    """

    def __init__(self, clock=None):
        self.clock, self.port, self.delay_s, self.status = clock, 0, 0, None
        self.answers, self.tags = {}, {}
        self.heard, self.confirmed, self.requests, self.invalid = [], [], [], []
        self.links, self._replies = {}, {}
        self._ids, self._transactions = itertools.count(1), itertools.count(FIRST_ID)

    @asynccontextmanager
    async def listening(self, **options):
        async with serve(
            self._converse,
            "127.0.0.1",
            self.port,
            subprotocols=["ocpp1.6", "ocpp2.0.1"],
            process_request=self._admit,
            ping_interval=None,
            **options,
        ) as server:
            self.port = server.sockets[0].getsockname()[1]
            self.url = f"{'wss' if options else 'ws'}://127.0.0.1:{self.port}/ocpp"
            yield self

    def _admit(self, socket, request):
        self.requests.append(request)
        return self.status and socket.respond(self.status, "")

    async def go_down(self):
        self.status = 503
        for socket in list(self.links.values()):
            await socket.close()

    async def _converse(self, socket):
        id, version = unquote(socket.request.path.split("/")[-1]), socket.subprotocol[4:]
        self.links[id] = socket
        with suppress(ConnectionClosed):
            async for text in socket:
                kind, number, *rest = json.loads(text)
                if kind == 2:
                    await self._answer(socket, version, number, *rest)
                elif number in self._replies:
                    self._replies.pop(number).set_result(rest)
        if self.links.get(id) is socket:
            del self.links[id]

    async def _answer(self, socket, version, number, action, payload):
        try:
            await validate_payload(Call(number, action, json.loads(json.dumps(payload))), version)
        except OCPPError as error:
            self.invalid.append(error)
        self.heard.append((action, payload))
        answer = self.answers.get(action)
        reply = answer(payload) if answer else self.usual(action, payload)
        if isinstance(reply, dict):
            self.confirmed.append((action, payload))
        if self.delay_s:
            await self.clock.sleep(self.delay_s)
        if reply is not None:
            frame = [4, number, *reply] if isinstance(reply, list) else [3, number, reply]
            await socket.send(json.dumps(frame))

    def usual(self, action, payload):
        reply, now = {}, iso(self.clock.now() if self.clock else 1.8e9)
        if tag := tag_of(payload):
            key = "idTagInfo" if "idTag" in payload else "idTokenInfo"
            reply[key] = self.tags.get(tag, {"status": "Accepted"})
        if action == "StartTransaction":
            reply["transactionId"] = next(self._transactions)
        boot = {"status": "Accepted", "interval": 300, "currentTime": now}
        return {"BootNotification": boot, "Heartbeat": {"currentTime": now}}.get(action, reply)

    async def call(self, charger, action, payload):
        """The reply's payload, or an error's code."""
        number, socket = f"b{next(self._ids)}", self.links[charger]
        self._replies[number] = waiting = asyncio.get_running_loop().create_future()
        await socket.send(json.dumps([2, number, action, payload]))
        async with self.clock.timeout(60) if self.clock else asyncio.timeout(20):
            reply, *error = await waiting
        if not error:
            await validate_payload(CallResult(number, reply, action), socket.subprotocol[4:])
        return reply

    def got(self, action):
        return [payload for name, payload in self.heard if name == action]

    def registers(self, messages=None):
        """The meter's value in each start, reading and stop that it confirmed."""
        found = []
        for action, said in self.confirmed if messages is None else messages:
            if action in ("StartTransaction", "StopTransaction"):
                found.append(said.get("meterStart", said.get("meterStop")))
            elif action in OF_TRANSACTIONS and "meterValue" in said:
                found.append(float(said["meterValue"][-1]["sampledValue"][0]["value"]))
        return found
