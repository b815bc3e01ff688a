"""Stands between the stock charge point and its socket, to lose, delay and spoil frames."""

import asyncio
import json
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Any, Protocol

from websockets.exceptions import ConnectionClosed

from csms.emulator.spec import Charger, Faults
from csms.emulator.station import Station

LATE_S = (2, 60)
RESTART_S = 20
ITEMS = {
    "GetConfiguration": "key",
    "GetVariables": "getVariableData",
    "SetVariables": "setVariableData",
}
INQUIRIES = {"GetCompositeSchedule", "GetChargingProfiles"}
SETUP_CALLS = {"ChangeConfiguration", *ITEMS, *INQUIRIES}
SMART_CALLS = {"SetChargingProfile", "ClearChargingProfile", *INQUIRIES}
GARBLED = (
    '[2,"garbled","Heartbeat",{',
    '[2,"garbled","Heartbeat"]',
    '[2,"garbled","NoSuchAction",{}]',
    '[2,"garbled","StatusNotification",{}]',
    '[3,"garbled",{}]',
    '[9,"garbled","Heartbeat",{}]',
)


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
        self._held: list[str | bytes] = []  # a call that waits for the next to overtake it
        self._overtaken: list[str | bytes] = []

    def _happens(self, probability: float) -> bool:
        return probability > 0 and self._random.random() < probability

    def _is_lost(self) -> bool:
        return self._faults.silent or self._happens(self._faults.lost_frames)

    async def recv(self) -> str | bytes:
        while True:
            if self._overtaken:
                return self._overtaken.pop()
            data = await self._socket.recv()
            if self._is_lost():
                continue
            if (call := _as_call(data)) is None:
                return data
            if not await self._admits(*call, data):
                continue
            if self._held:
                self._overtaken, self._held = self._held, []
            elif self._happens(self._faults.reordered_calls):
                self._held = [data]
                continue
            if self._happens(self._faults.late_replies / 2):  # it acts late too
                await self._clock.sleep(self._random.uniform(*LATE_S))
            return data

    async def _admits(
        self, id: str, action: str, payload: dict[str, Any], data: str | bytes
    ) -> bool:
        """Whether the call gets as far as its handler."""
        faults = self._faults
        self._station.note(action, payload)
        if faults.answers_no_calls:
            return False
        if (faults.restarts_on_setup and action in SETUP_CALLS) or (
            faults.restarts_on_inquiry and action in INQUIRIES
        ):
            self._station.reboot(RESTART_S)
            return False
        if faults.hangs_on_setup and action in SETUP_CALLS:
            return False
        if error := _refusal(action, payload, faults) or self._too_large(action, payload, data):
            await self._transmit(json.dumps([4, id, error, "", {}]))
        return error is None

    def _too_large(self, action: str, payload: dict[str, Any], data: str | bytes) -> str | None:
        old, error = self._station.charger.version == "1.6", None
        items = payload.get(ITEMS.get(action, ""))
        if isinstance(items, list) and len(items) > self._faults.items_per_message:
            # 1.6 spells it with one r.
            error = "OccurenceConstraintViolation" if old else "OccurrenceConstraintViolation"
        elif not old and (action in ITEMS or action == "SendLocalList"):
            size = len(data.encode() if isinstance(data, str) else data)
            error = "FormatViolation" if size > self._faults.bytes_per_message else None
        if error:
            self._station.oversized.append(action)
        return error

    async def send(self, message: str) -> None:
        if message.startswith("[4") and '"NotImplemented"' not in message:
            self._station.errors.append(f"refused a call: {message}")
        await self._transmit(message)

    async def _transmit(self, message: str) -> None:
        if self._is_lost():
            return
        if message.startswith("[2"):
            if self._happens(self._faults.garbled_frames):
                await self._socket.send(self._random.choice(GARBLED))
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


def _as_call(data: str | bytes) -> tuple[str, str, dict[str, Any]] | None:
    with suppress(ValueError):  # the stock class judges what is not JSON
        match json.loads(data):
            case [2, id, str(action), dict(payload)]:
                return id, action, payload
    return None


def _refusal(action: str, payload: dict[str, Any], faults: Faults) -> str | None:
    if faults.supports_nothing or (faults.no_smart_charging and action in SMART_CALLS):
        return "NotSupported"
    if faults.fails_clearing_connector_zero and action == "ClearChargingProfile":
        criteria = payload.get("chargingProfileCriteria")
        named = criteria.get("evseId") if isinstance(criteria, dict) else payload.get("connectorId")
        return "PropertyConstraintViolation" if named == 0 else None
    return "NotImplemented" if faults.no_inquiries and action in INQUIRIES else None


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
