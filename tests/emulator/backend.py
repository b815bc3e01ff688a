"""A scripted central system for both versions, which sends no limit unless told to."""

import asyncio
import itertools
import json
from contextlib import suppress

import pytest
from websockets.exceptions import ConnectionClosed

from tests.support import NOON, VERSIONS, iso

both_versions = pytest.mark.parametrize("version", VERSIONS)
ENERGY, CURRENT = "Energy.Active.Import.Register", "Current.Import"


class Backend:
    """`answers` maps an action to its reply's payload, or to an error code."""

    def __init__(self, clock, version):
        self.clock, self.sleep, self.is_16 = clock, clock.sleep, version == "1.6"
        self.frames, self.heard, self.replies, self.ids = (
            [],
            [],
            asyncio.Queue(),
            itertools.count(1),
        )
        accepted = {"idTagInfo" if self.is_16 else "idTokenInfo": {"status": "Accepted"}}
        self.answers = {
            "BootNotification": {
                "status": "Accepted",
                "currentTime": iso(NOON),
                "interval": 1 << 20,
            },
            "Authorize": accepted,
            "StartTransaction": accepted | {"transactionId": 7},
        }

    async def handle(self, socket):
        self.socket = socket
        with suppress(ConnectionClosed):
            async for text in socket:
                self.frames.append(text)
                if "garbled" in text:
                    continue
                kind, id, *rest = frame = json.loads(text)
                if kind != 2:
                    self.replies.put_nowait(frame)
                    continue
                self.heard.append((*rest, self.clock.now()))
                answer = self.answers.get(rest[0], {})
                reply = [4, id, answer, "", {}] if isinstance(answer, str) else [3, id, answer]
                await socket.send(json.dumps(reply))

    async def call(self, action, payload):
        """The reply's payload, its error code, or None after ten seconds of silence."""
        await self.socket.send(json.dumps([2, str(next(self.ids)), action, payload]))
        with suppress(TimeoutError):
            async with self.clock.timeout(10):
                return (await self.replies.get())[2]

    def said(self, action):
        return [payload for name, payload, _ in self.heard if name == action]

    def events(self, kind=None):
        return [each for each in self.said("TransactionEvent") if kind in (None, each["eventType"])]

    def starts(self):
        return self.said("StartTransaction") or self.events("Started")

    def stops(self):
        return self.said("StopTransaction") or self.events("Ended")

    def readings(self):
        messages = self.said("MeterValues") or self.events("Updated")
        return [each["meterValue"][0] for each in messages if "meterValue" in each]

    def statuses(self):
        key = "status" if self.is_16 else "connectorStatus"
        return [each[key] for each in self.said("StatusNotification")]

    def profile(self, id, purpose, *periods, level=0, schedule=None, relative=False, **more):
        names = ("startPeriod", "limit", "numberPhases")
        steps = [dict(zip(names, period, strict=False)) for period in periods]
        said = {"chargingRateUnit": "A", "chargingSchedulePeriod": steps}
        said |= ({} if relative else {"startSchedule": iso(NOON)}) | (schedule or {})
        profile = {
            "stackLevel": level,
            "chargingProfilePurpose": purpose,
            "chargingProfileKind": "Relative" if relative else "Absolute",
        } | more
        if self.is_16:
            return profile | {"chargingProfileId": id, "chargingSchedule": said}
        return profile | {"id": id, "chargingSchedule": [said | {"id": id}]}

    async def set(self, id, purpose, *periods, connector=1, **more):
        profile = self.profile(id, purpose, *periods, **more)
        if self.is_16:
            said = {"connectorId": connector, "csChargingProfiles": profile}
        else:
            if purpose == "TxProfile":
                profile.setdefault("transactionId", self.station.outlets[connector].transaction.id)
            said = {"evseId": connector, "chargingProfile": profile}
        return await self.call("SetChargingProfile", said)

    async def default(self, limit_a, **more):
        return await self.set(1, "TxDefaultProfile", (0, limit_a), **more)

    async def composite(self, connector=1, duration_s=600, **more):
        said = {"connectorId" if self.is_16 else "evseId": connector, "duration": duration_s}
        return await self.call("GetCompositeSchedule", said | more)

    async def get(self, *names):
        """The values of 1.6 keys, or of 2.0.1 variables given as component.variable.instance."""
        if self.is_16:
            reply = await self.call("GetConfiguration", {"key": names})
        else:
            reply = await self.call("GetVariables", {"getVariableData": list(map(variable, names))})
        if not isinstance(reply, dict):
            return reply
        results = reply["configurationKey" if self.is_16 else "getVariableResult"]
        return [each.get("value") or each.get("attributeValue") for each in results]

    async def send_list(self, *tags, version=1, kind="Full", type="ISO14443", **info):
        info = {"status": "Accepted"} | info
        if self.is_16:
            entries = [{"idTag": tag, "idTagInfo": info} for tag in tags]
        else:
            entries = [{"idToken": {"idToken": t, "type": type}, "idTokenInfo": info} for t in tags]
        said = {"listVersion" if self.is_16 else "versionNumber": version, "updateType": kind}
        return await self.call("SendLocalList", said | {"localAuthorizationList": entries})

    async def remote_start(self, profile=None):
        said = {"chargingProfile": profile} if profile else {}
        if self.is_16:
            return await self.call("RemoteStartTransaction", said | {"idTag": "REMOTE"})
        said |= {"idToken": {"idToken": "REMOTE", "type": "Central"}, "remoteStartId": 5}
        return await self.call("RequestStartTransaction", said)


def variable(name):
    component, *rest = name.split(".")
    named = dict(zip(("name", "instance"), rest, strict=False))
    return {"component": {"name": component}, "variable": named}


def values(reading, measurand, location=None):
    return [
        float(each["value"])
        for each in reading["sampledValue"]
        if each["measurand"] == measurand and each.get("location") == location
    ]
