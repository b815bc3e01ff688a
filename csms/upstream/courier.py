"""Keeps one charger's link to its back end open, and decides what is said on it next."""

import asyncio
import logging
from collections import deque
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from hashlib import sha256
from math import inf
from random import Random
from typing import Literal, Protocol
from uuid import uuid4

from csms.clock import Clock
from csms.protocol import versions
from csms.protocol.fields import Payload, number, text, whole, word
from csms.protocol.link import Allowance, CallError, Socket
from csms.protocol.trail import without_secrets
from csms.site.charger import Charger
from csms.site.layout.upstream import Upstream
from csms.store.database import StoreError
from csms.store.upstream import Message
from csms.upstream.line import Line
from csms.upstream.notices import Notice, Notices
from csms.upstream.outbox import Outbox
from csms.upstream.record import USUAL_HEARTBEAT_S
from csms.upstream.said import Said, boot_from
from csms.upstream.tidy import tidied
from csms.upstream.wire import LineError

log = logging.getLogger(__name__)

DIAL_TIMEOUT_S = 20
LONGEST_BACK_OFF_S = 60
STEADY_S = 60  # a link that lasted this long is dialled again without a long wait
MOST_TRIES = 5  # of one message, while the back end answers others
FIRST_ROUND_S, LONGEST_ROUND_S = 600, 6 * 3600  # between tries of what was set aside
STORE_RETRY_S = 30
BURST_FRAMES, FRAMES_PER_S = 2000, 5  # that the back end may send unasked

State = Literal["idle", "dialling", "booting", "online", "unreachable"]


@dataclass(frozen=True, slots=True)
class Question:
    said: Said
    answered: Callable[[Payload | None], None]  # None if it will have no answer


class Sender(Protocol):
    """Whom a courier works for."""

    charger: Charger
    upstream: Upstream
    outbox: Outbox
    notices: Notices

    async def dial(self, version: str) -> Socket: ...

    async def answer(self, call: Said) -> Payload: ...

    def delivered(self, message: Message, reply: Payload) -> None: ...

    def report(self) -> None:
        """What an operator should know may have changed."""


class Courier:
    """Its times are steady ones, except the date in `last_error`."""

    def __init__(self, sender: Sender, clock: Clock) -> None:
        self.questions: deque[Question] = deque()
        self.last_error: tuple[float, str] | None = None
        self.failing_since: float | None = None
        self._sender, self._clock, self._outbox = sender, clock, sender.outbox
        self._line: Line | None = None
        self._stirred = asyncio.Event()
        self._allowance = Allowance(BURST_FRAMES, burst=BURST_FRAMES, per_s=FRAMES_PER_S)
        self._random = Random(f"{sender.charger.id} {clock.now()}")
        self._failed_dials = self._tries = 0
        self._trying: Message | None = None
        self._boot_is_demanded = False
        self._boot_at = self._heartbeat_at = self._send_at = 0.0
        self._round_s, self._round_at = FIRST_ROUND_S, clock.steady() + FIRST_ROUND_S

    @property
    def state(self) -> State:
        if self._line is not None:
            return "booting" if self._owes_boot else "online"
        if self._version is None:
            return "idle"
        return "dialling" if self.failing_since is None else "unreachable"

    @property
    def may_answer_soon(self) -> bool:
        return self.failing_since is None or self.state == "online"

    def stir(self) -> None:
        self._stirred.set()

    def beat_now(self) -> None:
        self._heartbeat_at = 0
        self.stir()

    def boot_now(self) -> None:
        self._boot_is_demanded, self._boot_at = True, 0
        self.stir()

    @property
    def _version(self) -> str | None:
        """That which a link should speak now. None if there should be no link."""
        if message := self._outbox.next:
            return message.version
        if self.questions:
            return self.questions[0].said.version
        presence = self._sender.charger.presence
        return presence.version if presence.online else None

    @property
    def _address(self) -> str:
        upstream = self._sender.upstream
        return sha256(f"{upstream.url} {upstream.id}".encode()).hexdigest()[:16]

    @property
    def _owes_boot(self) -> bool:
        record = self._outbox.record
        has_booted = bool(record.boot or self._sender.charger.presence.facts)
        return self._boot_is_demanded or (has_booted and record.booted_at != self._address)

    async def run(self) -> None:
        while True:
            if (version := self._version) is None:
                self._succeed()
                await self._rest(inf)
                continue
            began_at = self._clock.steady()
            try:
                await self._visit(version)
                continue
            except LineError as error:
                self._fail(str(error))
            except Exception:
                log.exception("the link of %s to its back end failed", self._sender.charger.id)
                self._fail("Leeway failed on this link, and has logged why")
            was_steady = self._clock.steady() > began_at + STEADY_S
            self._failed_dials = 1 if was_steady else min(self._failed_dials + 1, 10)
            wait_s = min(2**self._failed_dials, LONGEST_BACK_OFF_S)
            await self._clock.sleep(wait_s * self._random.uniform(0.5, 1))

    async def _rest(self, until: float) -> None:
        self._stirred.clear()
        wait_s = until - self._clock.steady()
        timer = self._clock.call_later(wait_s, self.stir) if wait_s < inf else None
        try:
            await self._stirred.wait()
        finally:
            if timer is not None:
                timer.cancel()

    async def _visit(self, version: str) -> None:
        sender = self._sender
        try:
            async with self._clock.timeout(DIAL_TIMEOUT_S):
                socket = await sender.dial(version)
        except TimeoutError:
            raise LineError(f"it did not take the connection within {DIAL_TIMEOUT_S} s") from None
        line = Line(socket, version, self._clock, self._allowance, sender.answer, self.stir)
        self._line, self._heartbeat_at = line, 0
        try:
            sender.notices.begin_afresh(version)
            self._outbox.save_record()  # a node that has lost the site finds out before it sends
            while self._version == version:
                line.check()
                await self._next(line)
        finally:
            self._line = None
            await line.close()

    def _next(self, line: Line) -> Awaitable[object]:
        now, outbox, notices = self._clock.steady(), self._outbox, self._sender.notices
        if self._owes_boot:
            # A back end that keeps a charger pending may be waiting for a report (B02.FR.02).
            if notice := notices.next(inf, only="NotifyReport"):
                return self._notify(line, notice)
            return self._boot(line) if now >= self._boot_at else self._rest(self._boot_at)
        if self.questions and self.questions[0].said.version == line.version:
            return self._ask(line, self.questions.popleft())
        if notice := notices.next(next(iter(outbox.waiting), inf)):
            return self._notify(line, notice)
        if outbox.aside and not outbox.next and now >= self._round_at:
            self._round_s = min(2 * self._round_s, LONGEST_ROUND_S)
            self._round_at = now + self._round_s
            outbox.try_again()
            return asyncio.sleep(0)  # they may be of another version
        if (message := outbox.next) and now >= self._send_at:
            return self._deliver(line, message)
        if now >= self._heartbeat_at:
            return self._is_well(line)
        due_at = self._send_at if message else self._round_at if outbox.aside else inf
        return self._rest(min(due_at, self._heartbeat_at))

    async def _call(self, line: Line, said: Said, id: str | None = None) -> Payload:
        try:
            reply = await line.call(said.action, said.payload, id)
        except CallError as error:
            self._note(f"it answered a {said.action} with {_quoted(error)}")
            if error.code == "SecurityError":  # as it does if it has forgotten the boot
                self._boot_is_demanded = True
            raise
        if not self._owes_boot:
            self._succeed()
        return reply

    async def _boot(self, line: Line) -> None:
        record, version, address = self._outbox.record, line.version, self._address
        payload = boot = record.boot
        if payload is None or versions.of_boot(payload) is not versions.ADAPTERS[version]:
            payload = boot_from(version, self._sender.charger.presence.facts)
        payload = tidied(version, "BootNotification", payload, shorten=True)
        try:
            reply = await line.call("BootNotification", payload)
        except CallError as error:
            reply = {"status": _quoted(error)}
        interval_s, now = min(whole(reply.get("interval")) or 0, 86400), self._clock.steady()
        if word(reply.get("status")) != "accepted":
            self._boot_at = now + (interval_s or LONGEST_BACK_OFF_S)
            self._fail(f"it answered the boot with {text(reply.get('status')) or 'no status'}")
            return
        self._boot_is_demanded, self._boot_at = False, now + 1
        record.booted_at = address if record.boot is boot else None
        record.heartbeat_s = interval_s or USUAL_HEARTBEAT_S
        self._heartbeat_at = now + record.heartbeat_s
        self._outbox.save_record()
        self._succeed()

    async def _is_well(self, line: Line) -> bool:
        self._heartbeat_at = self._clock.steady() + self._outbox.record.heartbeat_s
        try:
            await self._call(line, Said(line.version, "Heartbeat", {}))
        except CallError as error:
            if not error.is_unsupported:
                self._fail(f"it answered a Heartbeat with {_quoted(error)}")
                again_at = self._clock.steady() + LONGEST_BACK_OFF_S  # to see when it is well again
                self._heartbeat_at = min(self._heartbeat_at, again_at)
                return False
        return True

    async def _ask(self, line: Line, question: Question) -> None:
        reply = None
        try:
            reply = await self._call(line, question.said)
        except CallError:
            pass
        finally:
            question.answered(reply)

    async def _notify(self, line: Line, notice: Notice) -> None:
        self._sender.notices.remove(notice)  # first, so that one that breaks the link goes too
        try:
            if notice.said.version == line.version:
                await self._call(line, notice.said)
        except CallError:
            return

    async def _deliver(self, line: Line, message: Message) -> None:
        outbox = self._outbox
        outbox.store_as_next(message, True)
        # Or a crash would have it, or the one before, sent twice.
        if not await self._store() or outbox.next is not message:
            outbox.store_as_next(message, False)
            return
        if (payload := outbox.payload_of(message)) is None:
            self._set_aside(message, "the start of its session was set aside")
        elif await self._is_worth_another_try(line, message):
            await self._send(line, message, payload)

    async def _is_worth_another_try(self, line: Line, message: Message) -> bool:
        """Failures count against a message only while the back end is otherwise well."""
        tries, self._tries = self._tries if self._trying is message else 0, 0
        why = self.last_error[1] if self.last_error else ""
        if tries and not await self._is_well(line):
            tries = 0
        if tries >= MOST_TRIES:
            self._set_aside(message, why)
            return False
        self._trying, self._tries = message, tries + 1
        return True

    async def _send(self, line: Line, message: Message, payload: Payload) -> None:
        try:
            reply = await self._call(line, Said(line.version, message.action, payload), message.id)
            if message.action == "StartTransaction" and number(reply.get("transactionId")) is None:
                self._note("it answered a StartTransaction with no transactionId")
                raise CallError("", "")
        except CallError:
            message.id = str(uuid4())  # an id is used only once on a link
            if message.refusal is None:
                wait_s = 2**self._tries if self.failing_since is None else LONGEST_BACK_OFF_S / 2
                self._send_at = self._clock.steady() + wait_s
        else:
            self._trying, self._failed_dials = None, 0
            self._outbox.remove(message)
            self._sender.delivered(message, reply)
            await self._store()
        finally:
            if message.refusal is not None:  # it has one try in each round
                self._trying = None
                self._outbox.set_aside(message, message.refusal)

    async def _store(self) -> bool:
        try:
            await self._outbox.flush()
        except StoreError:
            self._send_at = self._clock.steady() + STORE_RETRY_S
            return False
        return True

    def _set_aside(self, message: Message, why: str) -> None:
        if not self._outbox.aside:
            self._round_s, self._round_at = FIRST_ROUND_S, self._clock.steady() + FIRST_ROUND_S
        self._outbox.set_aside(message, why)
        self._sender.report()

    def _note(self, problem: str) -> None:
        self.last_error = (self._clock.now(), problem)

    def _fail(self, problem: str) -> None:
        self._note(problem)
        if self.failing_since is None:
            self.failing_since = self._clock.steady()
        self._sender.report()

    def _succeed(self) -> None:
        if self.failing_since is not None:
            self.failing_since = None
            self._sender.report()


def _quoted(error: CallError) -> str:
    return without_secrets(str(error))[:200]
