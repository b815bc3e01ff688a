"""A faulty billing back end, on one day in five. It knows the server only through the wire.

Until the faults end it goes down, falls silent, loses frames, answers late, fails on everything
or on one message, keeps chargers pending, babbles, and tries to steer. By the end of the day it
must hold every session and reading that a charger was told had arrived.
"""

import asyncio
import itertools
import json
from collections import defaultdict
from contextlib import suppress
from math import inf
from random import Random
from typing import NamedTuple

from websockets.exceptions import ConnectionClosed

from csms.emulator import samples
from csms.emulator.dialect import timestamp
from csms.emulator.messages import ENERGY, TransactionReport
from csms.site.layout.upstream import UpstreamConfig
from csms.upstream.wire import LineError
from tests.simulation.pipes import Pipe
from tests.support import NOON, iso
from tests.upstream.back_end import OF_TRANSACTIONS, profile

SHARE_OF_DAYS = 0.2
CHARGERS = 2  # each message then costs two commits, which is most of such a day's time
FIRST_ID = 500_000
FAULTS = ("down", "silent", "lossy", "slow", "failing", "picky", "pending")
NOISE = ("", "[2,", '[3, "x", {}]', '[2, "x", "Frobnicate", {}]', "[4]", "null")
RECOVERY_S = 300  # a call that times out, a probe, and the longest back-off
LOSS_UNNOTICED_S = 900  # a pipe may tell its other end late
SESSION_KINDS = ("start", "stop")


class Told(NamedTuple):
    """A message that a charger has had its reply to."""

    report: TransactionReport
    is_owed: bool


class BackEnd:
    """On the other days it is in no site file, and does nothing."""

    def __init__(self, day):
        self._day, self.random = day, Random(f"back end {day.seed}")
        self.is_used, self.frames = self.random.random() < SHARE_OF_DAYS, 0
        self._fault, self._faulty_until_s, self._disliked = None, -inf, set()
        self._links, self._tasks = {}, set()
        self._ids = itertools.count(FIRST_ID)
        self._heard = defaultdict(dict)  # by charger: each message, and how it last went
        self._taken = defaultdict(list)
        self._chargers = []
        self._last = {}  # by charger: its last message, and the link that it came on
        self._sessions = defaultdict(dict)  # by charger and transaction: its start and its stop
        self._replies, self._told = {}, defaultdict(dict)

    def added_to(self, config):
        (site,) = config.sites
        if self.is_used:
            self._chargers = self.random.sample([each.id for each in site.chargers], CHARGERS)
        own = {"upstream": UpstreamConfig(url="ws://back-end.invalid")}
        chargers = [
            c.model_copy(update=own) if c.id in self._chargers else c for c in site.chargers
        ]
        return config.model_copy(
            update={"sites": (site.model_copy(update={"chargers": tuple(chargers)}),)}
        )

    async def run(self, faults_end_s):
        if not self.is_used:
            return
        day, random = self._day, self.random
        for id in self._chargers:
            self._listen_to(day.fleet[id])
        while (start_s := day.time_s + random.expovariate(1 / 2400)) < faults_end_s - 3600:
            await day.at(start_s)
            self._meddle(iso(NOON + faults_end_s))
            self._fault, self._faulty_until_s = random.choice(FAULTS), inf
            if self._fault in ("down", "pending"):
                for pipe in self._links.values():
                    pipe.shut()
            await self.clock.sleep(random.choice([1, 20, 300, 2400]) * random.uniform(0.5, 1.5))
            self._fault, self._faulty_until_s = None, day.time_s
            self._disliked.clear()

    def _listen_to(self, station):
        def answered(message, accepted, own=station.answered):
            if isinstance(message, TransactionReport):
                # A reading is acknowledged on a full disk too, and a crash then loses it.
                is_session = message.kind in SESSION_KINDS
                is_owed = is_session or self._day.disturbed_at() < self._day.time_s - 5
                if is_session or samples.values(message, station):
                    first = Told(message, is_owed)
                    self._told[station.id].setdefault(_key_of(message, station), first)
            own(message, accepted)

        station.answered = answered

    # The wire

    @property
    def clock(self):
        return self._day.clock

    async def dial(self, upstream, version, password):
        if self._fault == "down":
            raise LineError("it cannot be reached")
        delay_s = self.random.choice([0.01, 0.1, 0.6])
        near, far = Pipe(self, delay_s), Pipe(self, delay_s)
        near.peer, far.peer, self._links[upstream.id] = far, near, far
        self._spawn(self._converse(upstream.id, far))
        return near

    def _spawn(self, job):
        async def until_closed():
            with suppress(ConnectionClosed):
                await job

        self._tasks.add(task := asyncio.create_task(until_closed()))
        task.add_done_callback(self._tasks.discard)

    def _meddle(self, until):
        random = self.random
        for id, pipe in self._links.items():
            station = self._day.fleet[id]
            version = station.charger.version
            # Any lower, and a car might rightly have to wait, for which the day has no excuse.
            limit_a = random.choice([80, 32] if station.faults.watts_only else [80, 32, 12])
            key = {"key": "MeterValueSampleInterval", "value": "0"}
            calls = [
                profile(version, limit_a, connector=0, stackLevel=9, validTo=until),
                ("ClearChargingProfile", {}),
                ("ChangeConfiguration", key),
                ("TriggerMessage", {"requestedMessage": "BootNotification"}),
            ]
            frames = [json.dumps([2, f"c{next(self._ids)}", *random.choice(calls)])]
            for frame in frames + random.choices(NOISE, k=random.choice([0, 0, 50])):
                self._spawn(pipe.send(frame))

    async def _converse(self, charger, pipe):
        while True:
            kind, id, *rest = json.loads(await pipe.recv())
            if kind == 2 and self._fault != "silent" and not self._is_lost():
                await self._answer(charger, pipe, id, *rest)

    def _is_lost(self):
        return self._fault == "lossy" and self.random.random() < 0.3

    async def _answer(self, charger, pipe, id, action, payload):
        text, counts = json.dumps([action, payload], sort_keys=True), action in OF_TRANSACTIONS
        heard = self._heard[charger]
        if counts:
            self._check_repeat(charger, pipe, text)
            if self._fault == "picky" and text not in heard and self.random.random() < 0.2:
                self._disliked.add(text)
        if self._fault == "failing" or text in self._disliked:
            frame, outcome = [4, id, "InternalError", "", {}], "refused"
        else:
            frame, outcome = [3, id, self._take(charger, action, payload, text)], "confirmed"
            self._taken[charger] += [text] * counts
        delay_s = self.random.uniform(0, 40) if self._fault == "slow" else 0
        is_lost = self._is_lost()
        if counts:
            heard[text] = "unconfirmed" if is_lost or delay_s > 25 else outcome
        if delay_s:
            await self.clock.sleep(delay_s)
        if not is_lost:
            await pipe.send(json.dumps(frame))

    def _check_repeat(self, charger, pipe, text):
        """A reply that was sent can be lost only with its link, and then nothing came between."""
        last_text, last_pipe = self._last.get(charger, (None, None))
        if self._heard[charger].get(text) == "confirmed" and (
            last_text != text or last_pipe is pipe
        ):
            self._day.service.fail(f"{charger} repeats at {self._day.time_s:.0f} s: {text}")
        self._last[charger] = (text, pipe)

    def _take(self, charger, action, payload, text):
        now, sessions = iso(self.clock.now()), self._sessions[charger]
        accepted = {"status": "Accepted"}
        if action == "BootNotification":
            status = "Pending" if self._fault == "pending" else "Accepted"
            return {"status": status, "interval": 120 if self._fault else 1800, "currentTime": now}
        if action == "Heartbeat":
            return {"currentTime": now}
        if action == "StartTransaction":
            if (id := self._replies.get((charger, text))) is None:
                id = self._replies[charger, text] = next(self._ids)
                sessions[id] = {"start": payload["meterStart"], "tag": payload["idTag"]}
            return {"idTagInfo": accepted, "transactionId": id}
        if action == "StopTransaction" and payload["transactionId"] in sessions:
            sessions[payload["transactionId"]].setdefault("stop", payload["meterStop"])
        elif action == "TransactionEvent" and payload["eventType"] != "Updated":
            session = sessions.setdefault(payload["transactionInfo"]["transactionId"], {})
            session["start" if payload["eventType"] == "Started" else "stop"] = _register(payload)
        key = "idTagInfo" if "idTag" in payload else "idTokenInfo" if "idToken" in payload else None
        return {key: accepted} if key else {}

    # The checks

    def vetted(self, alerts):
        """Those that are not about the back end, which explain no car's waiting."""
        now_s, check = self._day.time_s, self._day.service.check
        for alert in alerts:
            if alert.kind == "back_end_unreachable":
                is_true = now_s < self._faulty_until_s + RECOVERY_S + LOSS_UNNOTICED_S
                check(is_true, f"false alert at {now_s:.0f} s: {alert.text}")
            elif alert.kind == "back_end_refuses":
                check(self._faulty_until_s > -inf, f"false alert at {now_s:.0f} s: {alert.text}")
        return [each for each in alerts if not each.kind.startswith("back_end")]

    async def check(self):
        if not self.is_used:
            return
        told = {id: dict(reports) for id, reports in self._told.items()}
        await self.clock.sleep(60)
        for id, reports in told.items():
            if self._day.server.has_set_messages_aside(id):
                self._day.service.fail(f"{id} still has messages set aside")
            self._check_sessions(self._day.fleet[id], [each.report for each in reports.values()])
            self._check_order(id, reports)

    def _check_sessions(self, station, reports):
        said, held = defaultdict(dict), self._sessions[station.id].values()
        for report in (each for each in reports if each.kind in SESSION_KINDS):
            register = samples.register(report.sample.register_wh, station.faults)
            is_16 = station.charger.version == "1.6"
            said[report.transaction][report.kind] = int(register) if is_16 else round(register, 3)
        ours = [(each.get("start"), each.get("stop")) for each in held]
        for session in (each for each in said.values() if len(each) == 2):
            whole = (session["start"], session["stop"])
            if whole in ours:
                ours.remove(whole)
            else:
                self._day.service.fail(
                    f"the back end lacks {whole} of {station.id}, and has {ours}"
                )
        if len(held) > len(station.transactions):
            self._day.safety.fail(f"the back end has too many sessions of {station.id}")

    def _check_order(self, id, reports):
        places, check = {}, self._day.service.check
        for place, text in enumerate(self._heard[id]):
            places.setdefault(_key_in(*json.loads(text)), place)
        taken = {_key_in(*json.loads(text)) for text in self._taken[id]}
        reached, newest = defaultdict(int), defaultdict(int)
        for key, (report, is_owed) in reports.items():
            check(key in taken or not is_owed, f"the back end lacks {key} of {id}")
            # Of one that was confirmed only as a repeat, the first copy may have come or not.
            is_repeat = report.sequence < newest[report.transaction]
            newest[report.transaction] = max(newest[report.transaction], report.sequence)
            if is_owed and key in places and report.kind != "clock" and not is_repeat:
                check(places[key] >= reached[report.transaction], f"{key} of {id} is out of order")
                reached[report.transaction] = places[key]


def _key_of(report, station):
    """What tells a charger's message from its others, as `_key_in` reads it from the wire."""
    at, transaction = timestamp(report.at, station.faults), report.transaction
    if station.charger.version != "1.6":
        return transaction.id, report.sequence
    if report.kind in SESSION_KINDS:
        return report.kind, at, int(samples.register(report.sample.register_wh, station.faults))
    return "reading", at, transaction.connector


def _key_in(action, payload):
    if action == "TransactionEvent":
        return payload["transactionInfo"]["transactionId"], payload["seqNo"]
    if action == "MeterValues":
        return "reading", payload["meterValue"][0]["timestamp"], payload["connectorId"]
    kind = "start" if action == "StartTransaction" else "stop"
    return kind, payload["timestamp"], payload[f"meter{kind.title()}"]


def _register(event):
    for sample in event["meterValue"][0]["sampledValue"]:
        if sample.get("measurand", ENERGY) == ENERGY and sample.get("location") != "Inlet":
            is_kilo = sample.get("unitOfMeasure", {}).get("unit") == "kWh"
            return round(sample["value"] * (1000 if is_kilo else 1), 3)
    return None
