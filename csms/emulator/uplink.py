"""An emulated charger's connection: dialling, booting, its queue, and trying again."""

import asyncio
from collections import deque
from collections.abc import Awaitable, Callable
from typing import TYPE_CHECKING, TypeVar

from ocpp.exceptions import InternalError, OCPPError, UnknownCallErrorCodeError
from websockets.exceptions import InvalidStatus, WebSocketException

from csms.emulator.dialect import Dialect
from csms.emulator.messages import Message, TagShown, TransactionReport
from csms.emulator.v16 import ChargePoint16
from csms.emulator.v201 import ChargePoint201
from csms.emulator.wire import Dial, Wire

if TYPE_CHECKING:
    from csms.emulator.station import Station

REPLY_TIMEOUT_S = 30
RETRY_S = 5
REDIAL_S = (1, 2, 4, 8, 15)

Reply = TypeVar("Reply")


class Uplink:
    def __init__(self, station: "Station") -> None:
        self._station, self._clock = station, station.clock
        self.online = False
        self.problem: str | None = None
        self.needs_boot = True
        self.queue: deque[Message] = deque()
        self.settled = asyncio.Event()  # all that can be sent has been
        self._stirred = asyncio.Event()
        self._heartbeat_s = 300
        self._away_until = 0.0
        self._dropped = asyncio.Event()

    def tell(self, message: Message) -> None:
        if self.online or isinstance(message, TransactionReport):
            self.queue.append(message)
            self._stirred.set()
            if self.online:
                self.settled.clear()
        elif isinstance(message, TagShown):
            listed = self._station.local_list.get(message.tag.upper(), "Accepted")
            self._station.answered(message, accepted=listed == "Accepted")

    def drop(self, for_s: float) -> None:
        self._away_until = max(self._away_until, self._clock.now() + for_s)
        self._dropped.set()
        self._go_offline()

    def _go_offline(self) -> None:
        was_online, self.online = self.online, False
        unsent, self.queue = self.queue, deque()
        for message in sorted(unsent, key=lambda each: not isinstance(each, TransactionReport)):
            self.tell(message)
        self.settled.set()
        if was_online:
            self._station.link_lost()

    async def run(self, dial: Dial) -> None:
        failures = 0
        while True:
            while self._clock.now() < self._away_until:
                await self._clock.sleep_until(self._away_until)
            self._dropped.clear()
            try:
                socket = await dial(self._station.charger)
            except (OSError, WebSocketException) as error:
                self.problem, failures = _in_words(error), failures + 1
            else:
                self.problem, failures = None, 0
                await self._converse(self._station.wire(socket))
            await self._clock.sleep(REDIAL_S[min(failures, len(REDIAL_S) - 1)])

    async def _converse(self, wire: Wire) -> None:
        kind = ChargePoint16 if self._station.charger.version == "1.6" else ChargePoint201
        point: Dialect = kind(self._station, wire)
        jobs = [point.listen(), self._speak(point), self._dropped.wait()]
        tasks = [asyncio.create_task(job) for job in jobs]
        try:
            await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        finally:
            self._go_offline()
            # The stock class waits with `wait_for`, which can swallow a single cancellation.
            while not all(task.done() for task in tasks):
                for task in tasks:
                    task.cancel()
                await asyncio.sleep(0)
            await wire.close()
        for task in tasks:
            error = None if task.cancelled() else task.exception()
            if error and not isinstance(error, OSError | WebSocketException):
                raise error

    async def _speak(self, point: Dialect) -> None:
        await self._clock.sleep(self._station.charger.faults.boot_delay_s if self.needs_boot else 0)
        while self.needs_boot:
            accepted, interval_s = await self._attempt(point.boot) or (False, RETRY_S)
            if accepted:
                self.needs_boot, self._heartbeat_s = False, interval_s or self._heartbeat_s
            else:
                self.problem = "its BootNotification was not accepted"
                await self._clock.sleep(interval_s or RETRY_S)
        # As on real chargers, the present status overtakes the queue.
        self.online, self.problem, queued, self.queue = True, None, self.queue, deque()
        self._station.trigger("StatusNotification")
        self.queue += queued
        while True:
            while self.queue:
                await self._deliver(point, self.queue[0])
            self.settled.set()
            self._stirred.clear()
            timer = self._clock.call_later(self._heartbeat_s, self._stirred.set)
            try:
                await self._stirred.wait()
            finally:
                timer.cancel()
            if not self.queue:
                await self._attempt(point.heartbeat)

    async def _deliver(self, point: Dialect, message: Message) -> None:
        must_arrive = isinstance(message, TransactionReport)
        if must_arrive and self._station.charger.faults.repeats_messages:
            await self._attempt(lambda: point.say(message))
        accepted = await self._attempt(lambda: point.say(message))
        if accepted is None and must_arrive:
            await self._clock.sleep(RETRY_S)
        elif self.queue and self.queue[0] is message:
            self.queue.popleft()
            self._station.answered(message, accepted is not False)

    async def _attempt(self, call: Callable[[], Awaitable[Reply]]) -> Reply | None:
        try:
            async with self._clock.timeout(REPLY_TIMEOUT_S):
                return await call()
        except (TimeoutError, InternalError):
            return None
        except (OCPPError, UnknownCallErrorCodeError) as error:
            self._station.errors.append(f"a call failed: {error}")
            return None


def _in_words(error: Exception) -> str:
    status = error.response.status_code if isinstance(error, InvalidStatus) else 0
    hints = {
        401: " (it needs a password, or another: csms emulate sends CSMS_CHARGER_PASSWORD)",
        421: " (that is Leeway's port for pages, not the one for chargers)",
    }
    return (str(error) or type(error).__name__) + hints.get(status, "")
