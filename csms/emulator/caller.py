"""Keeps a station connected: it dials, boots, works through the queue, and tries again."""

import asyncio
from collections import deque
from collections.abc import Awaitable, Callable
from typing import TypeVar

from ocpp.exceptions import InternalError, OCPPError, UnknownCallErrorCodeError
from websockets.exceptions import InvalidStatus, WebSocketException

from csms.emulator.dialect import Dialect
from csms.emulator.messages import Message, TransactionReport
from csms.emulator.settings import RETRY_S
from csms.emulator.station import Station
from csms.emulator.v16 import ChargePoint16
from csms.emulator.v201 import ChargePoint201
from csms.emulator.wire import Dial, Wire

REPLY_TIMEOUT_S = 30
REDIAL_S = (1, 2, 4, 8, 15)

Reply = TypeVar("Reply")


class Caller:
    def __init__(self, station: Station) -> None:
        self._station, self._clock, self._link = station, station.clock, station.uplink
        self.problem: str | None = None
        self._heartbeat_s = 300

    async def run(self, dial: Dial) -> None:
        failures = 0
        while True:
            while self._clock.now() < self._link.away_until:
                await self._clock.sleep_until(self._link.away_until)
            self._link.dropped.clear()
            try:
                socket = await dial(self._station.charger)
            except (OSError, WebSocketException) as error:
                self.problem, failures = _in_words(error), failures + 1
            else:
                self.problem, failures = None, 0
                await self._converse(Wire(socket, self._station))
            await self._clock.sleep(REDIAL_S[min(failures, len(REDIAL_S) - 1)])

    async def _converse(self, wire: Wire) -> None:
        kind = ChargePoint16 if self._station.charger.version == "1.6" else ChargePoint201
        point: Dialect = kind(self._station, wire)
        jobs = [point.listen(), self._speak(point), self._link.dropped.wait()]
        tasks = [asyncio.create_task(job) for job in jobs]
        try:
            await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        finally:
            self._link.go_offline()
            # A timeout that ends at the same moment can swallow a single cancellation.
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
        link = self._link
        await self._clock.sleep(self._station.faults.boot_delay_s if link.needs_boot else 0)
        while link.needs_boot:
            accepted, interval_s = await self._attempt(point.boot) or (False, RETRY_S)
            if accepted:
                link.needs_boot, self._heartbeat_s = False, interval_s or self._heartbeat_s
            else:
                self.problem = "its BootNotification was not accepted"
                await self._clock.sleep(interval_s or RETRY_S)
        # As on real chargers, the present status overtakes the queue.
        link.online, self.problem, queued, link.queue = True, None, link.queue, deque()
        for outlet in self._station.outlets.values():
            outlet.report_plugs()
        link.queue += queued
        self._station.refresh()
        beat_at = self._clock.now()
        while link.online:  # once dropped it says no more, though its socket has yet to close
            if link.queue:
                await self._deliver(point, link.queue[0])
                continue
            link.settled.set()
            link.stirred.clear()
            # Other messages stand in for a heartbeat, but only a heartbeat brings the time.
            since = beat_at if self._station.faults.takes_server_time else self._clock.now()
            timer = self._clock.call_at(since + self._heartbeat_s, link.stirred.set)
            try:
                await link.stirred.wait()
            finally:
                timer.cancel()
            if link.online and not link.queue:
                beat_at = self._clock.now()
                await self._attempt(point.heartbeat)

    async def _deliver(self, point: Dialect, message: Message) -> None:
        faults, queue = self._station.faults, self._link.queue
        report = message if isinstance(message, TransactionReport) else None
        if report and faults.repeats_messages:
            await self._attempt(lambda: point.say(message))
        accepted = await self._attempt(lambda: point.say(message))
        failed = report is not None and accepted is None
        if report and failed:
            report.failures += 1
            if not 0 < faults.message_attempts <= report.failures:
                await self._clock.sleep(
                    RETRY_S * (report.failures if faults.message_attempts else 1)
                )
                return
        if queue is self._link.queue and queue[0] is message:
            queue.popleft()
            if not failed:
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
