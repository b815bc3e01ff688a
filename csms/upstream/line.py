"""One open websocket to a back end: our calls go one at a time, and its own are served in turn."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from contextlib import suppress
from uuid import uuid4

from websockets.exceptions import ConnectionClosed

from csms.clock import Clock
from csms.protocol import frames, versions
from csms.protocol.fields import Payload
from csms.protocol.link import CALL_TIMEOUT_S, Allowance, CallError, Socket
from csms.upstream.said import Said
from csms.upstream.wire import CLOSE_TIMEOUT_S, LineError

log = logging.getLogger(__name__)

MOST_WAITING_CALLS = 20


class Line:
    """`answer` gives the reply to a call, or raises CallError. `ended` is called if it breaks."""

    def __init__(
        self,
        socket: Socket,
        version: str,
        clock: Clock,
        allowance: Allowance,
        answer: Callable[[Said], Awaitable[Payload]],
        ended: Callable[[], None],
    ) -> None:
        self.version = version
        self._socket, self._clock, self._allowance = socket, clock, allowance
        self._answer, self._ended = answer, ended
        self._problem: str | None = None
        self._pending: tuple[str, asyncio.Future[Payload | Exception]] | None = None
        self._calls: asyncio.Queue[frames.Call] = asyncio.Queue(MOST_WAITING_CALLS)
        self._tasks = [asyncio.create_task(job()) for job in (self._read, self._serve)]

    def check(self) -> None:
        if self._problem is not None:
            raise LineError(self._problem)

    async def close(self) -> None:
        for task in self._tasks:
            task.cancel()
        self._tasks = [asyncio.create_task(self._socket.close(1001, ""))]
        with suppress(TimeoutError):  # a dead peer may take a while to be let go
            async with self._clock.timeout(CLOSE_TIMEOUT_S):
                await asyncio.wait(self._tasks)

    async def call(self, action: str, payload: Payload, id: str | None = None) -> Payload:
        """Raises CallError, or LineError after which the line is of no more use."""
        self.check()
        self._pending = id, reply = id or str(uuid4()), asyncio.get_running_loop().create_future()
        try:
            async with self._clock.timeout(CALL_TIMEOUT_S):
                await self._send(frames.CALL, id, action, payload)
                result: Payload | Exception = await reply
        except TimeoutError:
            raise LineError(f"it did not answer a {action} within {CALL_TIMEOUT_S} s") from None
        finally:
            self._pending = None
        if isinstance(result, Exception):
            raise result
        return result

    async def _send(self, *frame: object) -> None:
        with suppress(ConnectionClosed):  # the reader finds that out too
            await self._socket.send(frames.write(*frame))

    def _settle(self, id: str | None, reply: Payload | Exception) -> bool:
        if not self._pending or id != self._pending[0] or self._pending[1].done():
            return False
        self._pending[1].set_result(reply)
        return True

    async def _read(self) -> None:
        problem = "it sends too many messages"
        try:
            while self._allowance.left(self._clock.steady()) >= 0:
                data = await self._socket.recv(decode=False)
                if not await self._take(data.encode() if isinstance(data, str) else data):
                    self._allowance.spend(1 + len(data) // 1024, self._clock.steady())
                await asyncio.sleep(0)  # buffered frames never wait, and would starve the site
        except ConnectionClosed:
            problem = "the connection was lost"
        self._problem = problem
        self._settle(self._pending and self._pending[0], LineError(problem))
        self._ended()

    async def _take(self, data: bytes) -> bool:
        """Returns whether it is the reply that was waited for."""
        match frame := frames.read(data):
            case frames.Result():
                return self._settle(frame.id, frame.payload)
            case frames.Error():
                return self._settle(frame.id, CallError(frame.code, frame.description))
            case frames.Call() if self._calls.full():
                await self._send(frames.ERROR, frame.id, "GenericError", "Too many calls.", {})
            case frames.Call():
                self._calls.put_nowait(frame)
            case frames.Garbled(kind=frames.RESULT | frames.ERROR):
                return self._settle(frame.id, CallError("an unreadable reply", frame.problem))
            case frames.Garbled(kind=frames.CALL, id=str()):
                code = versions.ADAPTERS[self.version].FORMAT_ERROR
                await self._send(frames.ERROR, frame.id, code, f"Unreadable: {frame.problem}.", {})
        return False

    async def _serve(self) -> None:
        while self._problem is None:
            call = await self._calls.get()
            try:
                reply = await self._answer(Said(self.version, call.action, call.payload))
            except CallError as error:
                await self._send(frames.ERROR, call.id, error.code, error.description[:255], {})
            except Exception:
                log.exception("failed on a back end's %.50r", call.action)
                await self._send(frames.ERROR, call.id, "InternalError", "", {})
            else:
                await self._send(frames.RESULT, call.id, reply)
