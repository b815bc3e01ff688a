"""Stands between the stock charge point and its socket, to lose, delay and spoil frames."""

import asyncio
import json
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Any, Protocol

from websockets.exceptions import ConnectionClosed

from csms.emulator.spec import Charger
from csms.emulator.station import Station

LATE_S = (2, 60)
SETUP_CALLS = {"GetConfiguration", "ChangeConfiguration", "GetVariables", "SetVariables"}


class Socket(Protocol):
    async def recv(self) -> str | bytes: ...

    async def send(self, message: str) -> None: ...

    async def close(self) -> None: ...


Dial = Callable[[Charger], Awaitable[Socket]]


class Wire:
    def __init__(self, socket: Socket, station: Station) -> None:
        self._socket, self._station, self._faults = socket, station, station.faults
        self._clock, self._random = station.clock, station.random
        self._late: set[asyncio.Task[None]] = set()

    def _happens(self, probability: float) -> bool:
        return probability > 0 and self._random.random() < probability

    def _is_lost(self) -> bool:
        return self._faults.silent or self._happens(self._faults.lost_frames)

    async def recv(self) -> str | bytes:
        while True:
            data = await self._socket.recv()
            if self._is_lost():
                continue
            with suppress(ValueError):  # the stock class judges what is not JSON
                match json.loads(data):
                    case [2, _, str(action), dict(payload)]:
                        self._station.note(action, payload)
                        if self._faults.hangs_on_setup and action in SETUP_CALLS:
                            continue
                        if self._happens(self._faults.late_replies / 2):  # it acts late too
                            await self._clock.sleep(self._random.uniform(*LATE_S))
            return data

    async def send(self, message: str) -> None:
        if message.startswith("[4") and '"NotImplemented"' not in message:
            self._station.errors.append(f"refused a call: {message}")
        if self._is_lost():
            return
        if message.startswith("[2"):
            if self._faults.sloppy_frames:
                message = json.dumps(_spoilt(json.loads(message)))
        elif self._happens(self._faults.late_replies / 2):
            task = asyncio.create_task(self._send_late(message))
            self._late.add(task)
            task.add_done_callback(self._late.discard)
            return
        await self._socket.send(message)

    async def _send_late(self, message: str) -> None:
        await self._clock.sleep(self._random.uniform(*LATE_S))
        with suppress(ConnectionClosed):
            await self._socket.send(message)

    async def close(self) -> None:
        for task in self._late:
            task.cancel()
        await self._socket.close()


def _spoilt(frame: list[Any]) -> list[Any]:
    payload = frame[3]
    if not payload:
        return [*frame[:3], None]
    for meter_value in payload.get("meterValue", []):
        for sample in meter_value["sampledValue"]:
            value = sample["value"]
            sample["value"] = float(value) if isinstance(value, str) else f" {value} "
        meter_value["sampledValue"].append({"value": 50, "measurand": "Frequency", "unit": "Hz"})
        payload["meterValue"] = meter_value
    if frame[2] == "BootNotification":
        payload.get("chargingStation", payload)["firmwareVersion"] = "v" * 80
    payload.pop("triggerReason", None)
    return [*frame[:3], payload | {"info": None, "vendorExtra": {"level": 1}}]
