"""One websocket to one charger: its calls are answered in turn, and ours go one at a time."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from math import inf
from typing import Protocol
from uuid import uuid4

from websockets.exceptions import ConnectionClosed

from csms.clock import Clock
from csms.protocol import frames, schemas, versions
from csms.protocol.adapter import Outcome, Request, Route, Size, answer_in, schedule_in
from csms.protocol.fields import Payload, word
from csms.protocol.trail import Trail, is_routine
from csms.site.commands import Answer, Clearing, Command, Inquiry, Reply, StartSession
from csms.site.events import Event

log = logging.getLogger(__name__)

CALL_TIMEOUT_S = 30
OPTIONAL_TIMEOUT_S = 5  # a call that can be done without must not keep a cut waiting for long
YIELD_AFTER_S = 2  # nor must a back end's call, though a lock can take long to open
MOST_UNANSWERED = 8  # calls of a charger that does not wait for their replies
QUIET_S = 0.15  # between a call and the next one that can wait
TIMEOUTS_BEFORE_CLOSING = 3
SILENT_HEARTBEATS = 3
# A frame costs 1, and 1 more for each whole KiB.
BURST_FRAMES = 20_000
FRAMES_PER_S = 50
FRAMES_PER_LINK = 20  # what it costs to connect
FRAMES_PER_TURN = 16
POLICY_VIOLATION = 1008


class Socket(Protocol):
    """The part of a `websockets` connection that a link uses."""

    async def recv(self, decode: bool) -> bytes | str: ...

    async def send(self, message: str) -> None: ...

    async def ping(self) -> Awaitable[object]: ...

    async def close(self, code: int, reason: str) -> None: ...


class Listener(Protocol):
    async def hear(self, event: Event | None, call: frames.Call) -> Outcome:
        """Raises `NotHandledError` if the call must not be acknowledged."""

    def replied(self, event: Event | None) -> None: ...


class NotHandledError(Exception):
    pass


class NotConnectedError(Exception):
    """The call was not sent."""


class NoReplyError(Exception):
    """The call was sent, and may or may not have been carried out."""


class CallError(Exception):
    def __init__(self, code: str, description: str) -> None:
        super().__init__(f"{code}: {description}" if description else code)
        self.code, self.description = code, description
        self.is_unsupported = code in ("NotImplemented", "NotSupported")


@dataclass(slots=True)
class Allowance:
    """What one charger may still send. It outlives a link, or redialling would renew it."""

    frames: float = BURST_FRAMES
    at: float = 0  # by the steady time
    burst: float = BURST_FRAMES
    per_s: float = FRAMES_PER_S

    def left(self, now: float) -> float:
        return min(self.frames + max(now - self.at, 0) * self.per_s, self.burst)

    def spend(self, frames: int, now: float) -> bool:
        self.frames, self.at = max(self.left(now) - frames, -self.burst), now
        return self.frames >= 0


class Link:
    def __init__(
        self,
        name: str,
        socket: Socket,
        version: str,
        clock: Clock,
        trail: Trail,
        allowance: Allowance,
        type_of: Callable[[str], str | None],
    ) -> None:
        self.name, self.adapter = name, versions.ADAPTERS[version]
        self.closed = False
        self._called_at = -inf  # by the steady time
        self.sizes: dict[str, Size] = {}  # by action, once asked for
        self._socket, self._clock, self._trail = socket, clock, trail
        self._turn = asyncio.Lock()
        self._pending: dict[str, asyncio.Future[Payload]] = {}
        self._answering: set[asyncio.Task[None]] = set()
        self._timeouts = 0
        self._heard_at = clock.steady()
        self._allowance, self._type_of = allowance, type_of
        self._closing: asyncio.Task[None] | None = None
        self._pinging: asyncio.Task[None] | None = None

    @property
    def is_quiet(self) -> bool:
        return not self._turn.locked() and self._clock.steady() >= self._called_at + QUIET_S / 2

    async def run(self, listener: Listener, heartbeat_s: float) -> None:
        """Serve the charger until the link ends."""
        self._allowance.spend(FRAMES_PER_LINK, self._clock.steady())
        self._watch(heartbeat_s)
        try:
            while not self.closed:
                for _ in range(FRAMES_PER_TURN):
                    data = await self._socket.recv(decode=False)
                    await self._take(data.encode() if isinstance(data, str) else data, listener)
                await asyncio.sleep(0)  # buffered frames never wait, and would starve other links
        except ConnectionClosed:
            pass
        finally:
            self._watchdog.cancel()
            self._abandon()
            if self._pinging is not None:
                self._pinging.cancel()
            for task in self._answering:
                task.cancel()

    def close(self, reason: str, code: int = 1000) -> None:
        """From now on nothing is read or sent. A dead peer may take a while to be let go."""
        if not self.closed:
            log.info("closing the link to %s: %s", self.name, reason, extra={"charger": self.name})
            self._abandon()
            self._closing = asyncio.create_task(self._socket.close(code, reason))

    def _abandon(self) -> None:
        self.closed = True
        self._settle(None, NoReplyError("the link closed"))

    async def _take(self, data: bytes, listener: Listener) -> None:
        self._heard_at = now = self._clock.steady()
        if not self._allowance.spend(1 + len(data) // 1024, now):
            self.close("too many messages", POLICY_VIOLATION)
        if self.closed:
            return
        frame = frames.read(data)
        routine = isinstance(frame, frames.Call) and is_routine(frame)
        self._trail.add(self._clock.now(), "in", data, routine)
        match frame:
            case frames.Call():
                await self._answer(frame, listener, routine)
            case frames.Result():
                self._settle(frame.id, frame.payload)
            case frames.Error():
                self._settle(frame.id, CallError(frame.code, frame.description))
            case frames.Garbled():
                await self._take_garbled(frame)

    async def _take_garbled(self, frame: frames.Garbled) -> None:
        """Replies get no reply, and a message type that OCPP-J does not know is ignored."""
        log.debug("%s sent a frame that cannot be read: %s", self.name, frame.problem)
        adapter, description = self.adapter, f"Unreadable: {frame.problem}."
        if frame.kind in (frames.RESULT, frames.ERROR) and frame.id is not None:
            self._settle(frame.id, NoReplyError(f"the reply is unreadable: {frame.problem}"))
        elif frame.kind in (frames.CALL, None):
            if adapter.FRAMEWORK_ERROR and not frame.in_payload:
                await self._refuse(frame.id or "-1", adapter.FRAMEWORK_ERROR, description)
            elif frame.id is not None:
                await self._refuse(frame.id, adapter.FORMAT_ERROR, description)

    async def _answer(self, call: frames.Call, listener: Listener, routine: bool) -> None:
        if call.action == "BootNotification":
            self.adapter = versions.of_boot(call.payload) or self.adapter
        version, route = self.adapter.VERSION, self.adapter.ROUTES.get(call.action)
        if route is None:
            code = "NotSupported" if schemas.is_action(version, call.action) else "NotImplemented"
            await self._refuse(call.id, code, f"Not a call that an OCPP {version} charger makes.")
            return
        try:
            event = route.read(call.payload)
            outcome = await listener.hear(event, call)
        except Exception as error:
            await self._give_up(call, error)
            return
        finishing = self._finish(call, route, outcome, listener, event, routine)
        if outcome.later is None or len(self._answering) >= MOST_UNANSWERED:
            await finishing
        else:  # the reply to a cut may come meanwhile
            self._answering.add(task := asyncio.create_task(finishing))
            task.add_done_callback(self._answering.discard)

    async def _finish(
        self,
        call: frames.Call,
        route: Route,
        outcome: Outcome,
        listener: Listener,
        event: Event | None,
        routine: bool,
    ) -> None:
        try:
            if outcome.later is not None:
                await outcome.later()
            reply = route.reply(outcome) | outcome.told if outcome.told else route.reply(outcome)
            schemas.check(self.adapter.VERSION, f"{call.action}Response", reply)
            await self._send(frames.RESULT, call.id, reply, routine=routine)
        except ConnectionClosed:
            self._abandon()
        except Exception as error:
            await self._give_up(call, error)
        else:
            listener.replied(event)

    async def _give_up(self, call: frames.Call, error: Exception) -> None:
        description = str(error)
        if not isinstance(error, NotHandledError):
            log.error("failed on %s from %s", call.action, self.name, exc_info=error)
            description = "The central system failed on this call."
        with suppress(ConnectionClosed):
            await self._refuse(call.id, "InternalError", description)

    async def _refuse(self, id: object, code: str, description: str) -> None:
        await self._send(frames.ERROR, id, code, description, {})

    def _send(self, *frame: object, routine: bool = False) -> Awaitable[None]:
        text = frames.write(*frame)
        self._trail.add(self._clock.now(), "out", text, routine)
        return self._socket.send(text)

    def _settle(self, id: str | None, reply: Payload | Exception) -> None:
        """A reply to an earlier call is dropped: the charger may hold something newer by now."""
        for asked, future in self._pending.items():
            if id in (None, asked) and not future.done():
                if isinstance(reply, Exception):
                    future.set_exception(reply)
                else:
                    future.set_result(reply)

    @contextmanager
    def _expecting(self) -> Iterator[tuple[str, "asyncio.Future[Payload]"]]:
        id, reply = str(uuid4()), asyncio.get_running_loop().create_future()
        self._pending[id] = reply
        try:
            yield id, reply
        except ConnectionClosed:
            raise NoReplyError("the link closed") from None
        finally:
            del self._pending[id]
            self._called_at = self._clock.steady()
            if reply.done() and not reply.cancelled():
                reply.exception()  # it may have been set while the send was failing

    def _check_open(self) -> None:
        if self.closed:
            raise NotConnectedError(f"{self.name} is not connected")

    async def call(self, request: Request, *, optional: bool = False) -> Payload:
        """Raises InvalidPayloadError, NotConnectedError, NoReplyError or CallError."""
        schemas.check(self.adapter.VERSION, *request)
        timeout_s = OPTIONAL_TIMEOUT_S if optional else CALL_TIMEOUT_S
        async with self._turn:
            self._check_open()
            try:
                with self._expecting() as (id, reply):
                    async with self._clock.timeout(timeout_s):
                        await self._send(frames.CALL, id, *request)
                        payload = await reply
            except TimeoutError:
                self._timeouts += not optional
                if self._timeouts >= TIMEOUTS_BEFORE_CLOSING:
                    self.close("calls go unanswered", 1011)
                raise NoReplyError(f"no reply within {timeout_s} s") from None
            self._timeouts = 0
            return payload

    async def call_when_quiet(self, request: Request) -> Payload:
        """As `call`, for someone else. Our own calls go first, and wait little for its reply."""
        schemas.check(self.adapter.VERSION, *request)
        while not (self.closed or self.is_quiet):
            await self._clock.sleep(QUIET_S)
        try:
            with self._expecting() as (id, reply):
                async with self._clock.timeout(CALL_TIMEOUT_S):
                    async with self._turn:
                        self._check_open()
                        await self._send(frames.CALL, id, *request)
                        with suppress(TimeoutError):
                            async with self._clock.timeout(YIELD_AFTER_S):
                                await asyncio.wait([reply])
                    return await reply
        except TimeoutError:
            raise NoReplyError(f"no reply within {CALL_TIMEOUT_S} s") from None

    async def command(self, command: Command) -> Reply:
        try:
            return await self._carry_out(command)
        except NotConnectedError:
            return Reply(Answer.NOT_SENT)
        except NoReplyError:
            return Reply(Answer.UNKNOWN)
        except schemas.InvalidPayloadError as error:  # the charger's own id or tag is not valid
            log.warning("cannot send to %s: %s", self.name, error)
            return Reply(Answer.REFUSED)
        except CallError as error:
            if error.is_unsupported:
                return Reply(Answer.UNSUPPORTED)
            # These two do not say whether the charger failed before or after acting.
            unclear = error.code in ("InternalError", "GenericError")
            return Reply(Answer.UNKNOWN if unclear else Answer.REFUSED)

    async def _carry_out(self, command: Command) -> Reply:
        if isinstance(command, StartSession):
            command = replace(command, token_type=self._type_of(command.tag))
        request = self.adapter.command(command, self._clock.now())
        reply = await self.call(request, optional=isinstance(command, Clearing | Inquiry))
        if isinstance(command, Clearing) and word(reply.get("status")) == "unknown":
            return Reply(Answer.ACCEPTED)  # it had no such profile
        answer = answer_in(reply)
        return Reply(answer, schedule_in(reply) if answer is Answer.ACCEPTED else ())

    def _watch(self, heartbeat_s: float) -> None:
        """Any frame counts as life. So does a pong, though some chargers never send one."""
        silent_s = self._clock.steady() - self._heard_at
        if silent_s >= SILENT_HEARTBEATS * heartbeat_s:
            self.close("silent for too long", 1011)
        elif silent_s >= 1.5 * heartbeat_s and (self._pinging is None or self._pinging.done()):
            self._pinging = asyncio.create_task(self._ping())
        wait_s = max(1.5 * heartbeat_s - silent_s, heartbeat_s / 2)
        self._watchdog = self._clock.call_later(wait_s, lambda: self._watch(heartbeat_s))

    async def _ping(self) -> None:
        with suppress(ConnectionClosed):
            await (await self._socket.ping())
            self._heard_at = self._clock.steady()
