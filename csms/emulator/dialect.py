"""What the charge points of both versions share."""

import logging
import time
from abc import ABC, abstractmethod
from math import inf
from typing import Any
from uuid import uuid4

from ocpp.charge_point import ChargePoint
from ocpp.messages import Call, CallError, validate_payload
from ocpp.routing import after, on

from csms.emulator.messages import Message, Token
from csms.emulator.profiles import moment
from csms.emulator.spec import Faults
from csms.emulator.station import Station
from csms.emulator.tags import Verdict
from csms.emulator.wire import Wire

VENDOR, MODEL = "Leeway", "Emulator"
CLOCK_ERROR_S = 2  # a time in whole seconds that has crossed a network is no better than this

Payload = dict[str, Any]

# The stock class logs every lost or late frame as an error. `Station.errors` has the real ones.
quiet = logging.getLogger("csms.emulator.ocpp")
quiet.setLevel(logging.CRITICAL)


class Dialect(ChargePoint, ABC):
    """To be mixed with the stock class of one version."""

    _call_result: Any  # that version's replies
    _ocpp_version: str

    def __init__(self, station: Station, wire: Wire) -> None:
        super().__init__(station.id, wire, logger=quiet)
        self._station, self._faults = station, station.faults

    async def listen(self) -> None:
        await self.start()

    @abstractmethod
    async def boot(self) -> tuple[bool, int]:
        """Whether it was accepted, and the interval."""

    async def heartbeat(self) -> None:
        await self._ask_the_time("Heartbeat", {})

    @abstractmethod
    async def say(self, message: Message) -> bool:
        """Returns False if the central system refused the tag."""

    async def _ask(self, action: str, payload: Payload) -> Payload:
        """The stock `call` less its copying and renaming of fields, which is most of its cost.

        The caller asks one thing at a time, and keeps the timeout on the injected clock.
        """
        call = Call(str(uuid4()), action, present(payload))
        await validate_payload(call, self._ocpp_version)
        await self._send(call.to_json())
        while (reply := await self._response_queue.get()).unique_id != call.unique_id:
            pass  # a late reply to an earlier call
        if isinstance(reply, CallError):
            raise reply.to_exception()
        reply.action = action
        await validate_payload(reply, self._ocpp_version)
        answer: Payload = reply.payload
        return answer

    async def _ask_the_time(self, action: str, payload: Payload) -> Payload:
        """For the two calls whose reply has a `currentTime`."""
        station = self._station
        asked_at = station.clock.now()
        reply = await self._ask(action, payload)
        if self._faults.takes_server_time and station.clock.now() - asked_at < CLOCK_ERROR_S:
            told = moment(reply["currentTime"])
            if told is not None and abs(told - station.local_time()) > CLOCK_ERROR_S:
                station.move_clock(told - station.local_time())
        return reply

    def _accepts(self, token: Token | None, info: Payload | None) -> bool:
        if info and token and self._faults.caches_tags:
            expiry = info.get("expiryDate") or info.get("cacheExpiryDateTime")
            self._station.tags.remember(token, Verdict(info["status"], moment(expiry) or inf))
        return info is None or info["status"] == "Accepted"

    @on("ClearCache")
    def clear_cache(self, **_: object) -> object:
        self._station.tags.cached.clear()
        return self._call_result.ClearCache("Accepted")

    @on("GetLocalListVersion")
    def get_list_version(self, **_: object) -> object:
        tags = self._station.tags
        return self._call_result.GetLocalListVersion(tags.version if tags.listed else 0)

    @on("Reset")
    def reset(self, **_: object) -> object:
        return self._call_result.Reset("Accepted")

    @after("Reset")
    def reboot(self, **_: object) -> None:
        self._station.reboot()


def present(fields: Payload) -> Payload:
    return {name: value for name, value in fields.items() if value is not None}


def timestamp(at: float, faults: Faults) -> str:
    text = time.strftime("%Y-%m-%dT%H:%M:%S", time.gmtime(at))
    return text if faults.zoneless_time else f"{text}Z"


def verdict(info: Payload | None, expiry: str) -> Verdict | None:
    """Of an entry in the local list, whose field `expiry` says when it ends."""
    return Verdict(info["status"], moment(info.get(expiry)) or inf) if info else None
