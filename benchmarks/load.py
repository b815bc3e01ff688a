"""A light fleet: just enough websocket and OCPP to keep a server on loopback busy."""

import asyncio
import base64
import struct
import time
from datetime import UTC, datetime

import orjson

PASSWORD = "benchmark-password"
MEASURANDS = "Energy.Active.Import.Register,Current.Import,Power.Active.Import"
SETTINGS = {
    "configurationKey": [
        {"key": "MeterValuesSampledData", "readonly": False, "value": MEASURANDS},
        {"key": "MeterValueSampleInterval", "readonly": False, "value": "10"},
    ],
    "getVariableResult": [
        {
            "component": {"name": "SampledDataCtrlr"},
            "variable": {"name": name},
            "attributeValue": value,
        }
        for name, value in [("TxUpdatedMeasurands", MEASURANDS), ("TxUpdatedInterval", "10")]
    ],
}


def stamp():
    return datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


class Charger(asyncio.Protocol):
    def __init__(self, id, version):
        self.id, self.version = id, version
        self.transaction, self.register_wh, self.limit_a, self._count = None, 100_000, 0, 0
        self.steered = asyncio.Event()  # by a TxProfile
        self.on_profile = None

    async def connect(self, port, source=None):
        loop = asyncio.get_running_loop()
        self._buffer, self._reply, self._open = b"", loop.create_future(), False
        await loop.create_connection(
            lambda: self, "127.0.0.1", port, local_addr=source and (source, 0)
        )
        secret = base64.b64encode(f"{self.id}:{PASSWORD}".encode()).decode()
        self.transport.write(
            f"GET /{self.id} HTTP/1.1\r\nHost: localhost\r\nUpgrade: websocket\r\n"
            "Connection: Upgrade\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n"
            f"Sec-WebSocket-Version: 13\r\nSec-WebSocket-Protocol: ocpp{self.version}\r\n"
            f"Authorization: Basic {secret}\r\n\r\n".encode()
        )
        assert b" 101 " in (head := await self._reply), head

    def connection_made(self, transport):
        self.transport = transport

    def connection_lost(self, error):
        if not self._reply.done():
            self._reply.set_exception(ConnectionError(f"{self.id} lost its link"))

    def data_received(self, data):
        self._buffer += data
        if not self._open:
            head, found, rest = self._buffer.partition(b"\r\n\r\n")
            if not found:
                return
            self._buffer, self._open = rest, True
            self._reply.set_result(head)
        while len(buffer := self._buffer) >= 2:
            size, start = (buffer[1], 2) if buffer[1] < 126 else (int.from_bytes(buffer[2:4]), 4)
            if len(buffer) < start + size:
                return
            self._buffer = buffer[start + size :]
            if buffer[0] == 0x81:
                self._take(orjson.loads(buffer[start : start + size]))
            elif buffer[0] == 0x89:
                self._send(buffer[start : start + size], 0x8A)

    def _send(self, data, opcode=0x81):
        size = bytes([0x80 | len(data)]) if len(data) < 126 else struct.pack("!BH", 0xFE, len(data))
        self.transport.write(bytes([opcode]) + size + bytes(4) + data)  # a mask of zeros

    def _take(self, frame):
        if frame[0] != 2 or frame[1] == str(self._count):  # an answer, or an echo
            self._reply.set_result(frame)
            return
        if frame[2] == "SetChargingProfile":
            profile = frame[3].get("csChargingProfiles") or frame[3]["chargingProfile"]
            if "transactionId" in profile:
                schedule = profile["chargingSchedule"]
                schedule = schedule[0] if isinstance(schedule, list) else schedule
                self.limit_a = schedule["chargingSchedulePeriod"][0]["limit"]
                self.steered.set()
                if self.on_profile:
                    self.on_profile(time.perf_counter())
        reply = SETTINGS if frame[2].startswith("Get") else {"status": "Accepted"}
        self._send(orjson.dumps([3, frame[1], reply]))

    async def call(self, action, payload):
        self._count += 1
        self._reply = asyncio.get_running_loop().create_future()
        self._send(orjson.dumps([2, str(self._count), action, payload]))
        frame = await self._reply
        assert frame[0] != 4, frame
        return frame[-1]

    def _event(self, kind, trigger, samples, **more):
        payload = {
            "eventType": kind,
            "timestamp": stamp(),
            "triggerReason": trigger,
            "seqNo": self._count,
            "transactionInfo": {"transactionId": str(self.transaction)},
            "meterValue": [{"timestamp": stamp(), "sampledValue": samples}],
        }
        return self.call("TransactionEvent", payload | more)

    async def start(self):
        self.register_wh += 1
        if self.version == "1.6":
            start = {"connectorId": 1, "idTag": "TAG", "meterStart": self.register_wh}
            reply = await self.call("StartTransaction", start | {"timestamp": stamp()})
            self.transaction = reply["transactionId"]
        else:
            self.transaction = f"{self.id}-{self.register_wh}"
            await self._event(
                "Started", "Authorized", [{"value": self.register_wh}], evse={"id": 1}
            )

    async def stop(self):
        if self.version == "1.6":
            stop = {"transactionId": self.transaction, "meterStop": self.register_wh}
            await self.call("StopTransaction", stop | {"timestamp": stamp()})
        else:
            await self._event("Ended", "EVDeparted", [{"value": self.register_wh}])

    def report(self):
        """Five samples: energy, power, and the current on three lines."""
        self.register_wh += 2 * self.limit_a
        values = [
            ("Energy.Active.Import.Register", self.register_wh, "Wh", {}),
            ("Power.Active.Import", 690 * self.limit_a, "W", {}),
            *(("Current.Import", self.limit_a, "A", {"phase": f"L{n}"}) for n in (1, 2, 3)),
        ]
        if self.version == "1.6":
            samples = [{"measurand": m, "value": str(v), "unit": u} | p for m, v, u, p in values]
            value = {"timestamp": stamp(), "sampledValue": samples}
            said = {"connectorId": 1, "transactionId": self.transaction or 1, "meterValue": [value]}
            return self.call("MeterValues", said)
        samples = [
            {"measurand": m, "value": v, "unitOfMeasure": {"unit": u}} | p for m, v, u, p in values
        ]
        return self._event("Updated", "MeterValuePeriodic", samples)


async def report_for(chargers, interval_s, length_s):
    """Each reports at its own moment. Returns how long each reply took from when it was due."""
    began, waits_s = time.perf_counter(), []

    async def keep_reporting(charger, due):
        while due < began + length_s:
            await asyncio.sleep(due - time.perf_counter())
            await charger.report()
            waits_s.append(time.perf_counter() - due)
            due += interval_s

    step_s = interval_s / len(chargers)
    began += len(chargers) / 20_000  # for the tasks to start
    await asyncio.gather(*(keep_reporting(c, began + n * step_s) for n, c in enumerate(chargers)))
    return waits_s
