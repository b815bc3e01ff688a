"""One charger and its back end: the door that the runtime uses, and where the parts meet."""

import asyncio
import json
from collections.abc import Awaitable, Callable, Coroutine
from contextlib import suppress
from hashlib import sha256
from math import inf
from typing import Any, Protocol

from csms.clock import Clock, Timer
from csms.protocol import schemas
from csms.protocol.adapter import Request, Verdict
from csms.protocol.fields import Payload, table, text, word
from csms.protocol.link import CallError, Link, NoReplyError, NotConnectedError, Socket
from csms.site.charger import BackEndKind, Charger
from csms.site.events import SessionEvent, TagPresented
from csms.site.layout.upstream import Upstream
from csms.site.profiles.commands import StopSession
from csms.site.sessions.session import Session
from csms.site.site import Site
from csms.store import upstream as store
from csms.store.database import Database, StoreError
from csms.store.journal import Journal
from csms.store.upstream import Message
from csms.upstream import notices, profiles
from csms.upstream.commands import Commands
from csms.upstream.courier import STORE_RETRY_S, Courier, Question
from csms.upstream.notices import Notices
from csms.upstream.outbox import Outbox
from csms.upstream.profiles import Held
from csms.upstream.record import Deal
from csms.upstream.said import V16, Said
from csms.upstream.tidy import tidied
from csms.upstream.verdicts import ACCEPTED, Ruling, Verdicts
from csms.upstream.wire import LineError

VERDICT_S = 4  # chargers give up on a reply after 10 s or more
ALERT_AFTER_S = 60
STOP_RETRY_S = 60
_ROUTINE = ("metervalueperiodic", "metervalueclock")
_FAILURES = (CallError, NoReplyError, NotConnectedError, schemas.InvalidPayloadError)


class Home(Protocol):
    """The task that runs the charger's site."""

    site: Site
    journal: Journal
    links: dict[str, Link]

    def changed(self) -> None: ...


class Services(Protocol):
    clock: Clock
    database: Database
    dial: Callable[[Upstream, str, bytes], Awaitable[Socket]]
    spawn: Callable[[Coroutine[Any, Any, None]], "asyncio.Task[None]"]


class _Wait:
    """A charger's, for a verdict."""

    def __init__(self) -> None:
        self.ended = asyncio.Event()
        self.ruling: Ruling | None = None

    def end(self, ruling: Ruling | None) -> None:
        self.ruling = ruling
        self.ended.set()


class Relay:
    def __init__(
        self,
        services: Services,
        charger: Charger,
        upstream: Upstream,
        home: Home,
        verdicts: Verdicts,
    ) -> None:
        self.charger, self.upstream = charger, upstream
        self._services, self._clock = services, services.clock
        self._home, self._verdicts = home, verdicts
        self.outbox, self.notices = Outbox(charger.id, lambda: self._home.journal), Notices()
        self.courier = Courier(self, self._clock)
        self.answer = Commands(self, self._clock).answer
        self._opening, self._is_open = asyncio.Lock(), False
        self._waits: dict[int, _Wait] = {}  # by the number of a message
        self._timer: Timer | None = None
        self._stopping: asyncio.Task[None] | None = None
        self._running = services.spawn(self._run())
        if charger.online:
            services.spawn(self._ask_for_statuses())

    # Its life

    async def open(self) -> None:
        """Nothing else may be asked of it until this has returned. Raises StoreError."""
        async with self._opening:
            await self._verdicts.load(self._services.database)
            if not self._is_open:
                self.outbox.restore(*await store.load(self._services.database, self.charger.id))
                self._is_open = True
                self._apply_profiles()
                self.report()

    async def _run(self, after: "asyncio.Task[None] | None" = None) -> None:
        if after is not None:
            await asyncio.wait([after])
        while not self._is_open:
            try:
                await self.open()
            except StoreError:
                await self._clock.sleep(STORE_RETRY_S)
        await self.courier.run()

    def settle(self, upstream: Upstream, home: Home, verdicts: Verdicts) -> None:
        """Take up what the site file now says."""
        has_moved = (upstream.url, upstream.id) != (self.upstream.url, self.upstream.id)
        self.upstream, self._home, self._verdicts = upstream, home, verdicts
        if has_moved:
            self.redial()

    def redial(self) -> None:
        self._running.cancel()
        self._running = self._services.spawn(self._run(self._running))

    def stop(self) -> None:
        jobs: list[Timer | asyncio.Task[None] | None] = [self._running, self._stopping, self._timer]
        for job in filter(None, jobs):
            job.cancel()
        for connector in self.charger.connectors.values():
            self._home.site.limit_by_back_end(connector, None, self._clock.now())
        self._home.site.note_back_end(self.charger, (), self._clock.now())

    async def dial(self, version: str) -> Socket:
        try:
            found = await store.passwords(self._services.database, self.charger.id)
        except StoreError:
            raise LineError("Leeway cannot read its own database") from None
        password = found.get("set", found.get("seen", b""))
        return await self._services.dial(self.upstream, version, password)

    # What the charger says

    @property
    def link(self) -> Link | None:
        return self._home.links.get(self.charger.id) if self.charger.online else None

    def follow_link(self) -> None:
        """The charger has come or gone."""
        if not self.charger.online:
            self.notices.forget_statuses()
        self.courier.stir()
        self._stop_refused_sessions()

    async def _ask_for_statuses(self) -> None:
        if link := self.link:
            for request in link.adapter.ask_for_status(self.charger.log.plugs):
                await self._tell(request)

    async def _tell(self, request: Request) -> None:
        with suppress(*_FAILURES):
            if link := self.link:
                await link.call_when_quiet(request)

    def pass_on(self, said: Said) -> None:
        """For all but tags and transactions."""
        if said.action == "BootNotification":
            self.outbox.record.boot, self.outbox.record.booted_at = said.payload, None
            self.outbox.save_record()
            self.notices.forget_statuses()
        elif said.action in notices.PASSED_ON:
            payload = tidied(*said, shorten=said.action != "DataTransfer")
            self.notices.add(said._replace(payload=payload), self.outbox.last_number)
        self.courier.stir()

    def presume(self, tag: str) -> Ruling | None:
        """What holds until the back end answers. None leaves it to Leeway's own list."""
        return self._verdicts.meanwhile(self.upstream, tag, self._clock.now())

    async def authorize(self, said: Said, tag: str) -> Ruling | None:
        wait = _Wait()

        def answered(reply: Payload | None) -> None:
            if ruling := Ruling.of(reply or {}, said.version):
                self._remember(tag, ruling)
            wait.end(ruling)

        question = Question(said._replace(payload=tidied(*said)), answered)
        self.courier.questions.append(question)
        self.courier.stir()
        try:
            return await self._briefly(wait) or self.presume(tag)
        finally:
            if question in self.courier.questions:
                self.courier.questions.remove(question)

    async def _briefly(self, wait: "_Wait") -> Ruling | None:
        if self.courier.may_answer_soon:
            timer = self._clock.call_later(VERDICT_S, wait.ended.set)
            try:
                await wait.ended.wait()
            finally:
                timer.cancel()
        return wait.ruling

    def enter(self, said: Said, event: SessionEvent, session: Session | None) -> Message | None:
        """Call as soon as the site has the event, so that one commit holds both.

        Returns None if it is a repeat, or is of a session that the back end was never told of.
        """
        record, is_16 = self.outbox.record, said.version == V16
        deal = record.deals.get(session.id) if session else None
        if session and deal:
            self._enforce(session, deal)
        self._apply_profiles()
        is_numbered_here = is_16 and session is not None and session.trace.start_key is not None
        if is_numbered_here and (deal is None) != (event.kind == "start"):
            return None
        payload = tidied(*said)
        same = (said.action, payload | {"offline": None}, is_16 and session and session.id)
        if not record.is_new(sha256(json.dumps(same, sort_keys=True).encode()).hexdigest()[:12]):
            return None
        if session and (is_numbered_here or not is_16):
            deal = record.deals.setdefault(session.id, Deal())
            deal.stopped |= event.kind == "stop"
        owner = session.id if session and deal else None
        said = said._replace(payload=payload)
        message = self.outbox.add(said, owner, _is_routine_reading(said), self._clock.now())
        if event.kind == "start":
            waiting = {each.session or 0 for each in self.outbox.messages}
            record.forget_deals(waiting | {each.id for each in self.charger.sessions.values()})
        self.outbox.save_record()
        self.courier.stir()
        return message

    async def ruling_on(
        self, message: Message | None, tag: str | None, session: Session | None
    ) -> Ruling | None:
        """The back end's word on the tag of a message that was entered, if it comes in time."""
        if message and message.number in self.outbox.waiting:
            self._waits[message.number] = _Wait()
            try:
                if ruling := await self._briefly(self._waits[message.number]):
                    return ruling
            finally:
                del self._waits[message.number]
        deal = self.outbox.record.deals.get(session.id) if session else None
        return Ruling(deal.info) if deal and deal.info and deal.tag == tag else None

    # What the back end says

    def delivered(self, message: Message, reply: Payload) -> None:
        record, payload = self.outbox.record, json.loads(message.payload)
        deal = record.deals.get(message.session or 0)
        if deal and message.session and message.action == "StartTransaction":
            deal.id = int(float(reply["transactionId"]))
            self.outbox.take_back(message.session)
        sessions = self.charger.sessions.values()
        session = next((each for each in sessions if each.id == message.session), None)
        tag = text(payload.get("idTag") or table(payload.get("idToken")).get("idToken"))
        wait = self._waits.get(message.number)
        if ruling := Ruling.of(reply, message.version):
            if tag:
                self._remember(tag, ruling)
            # Another tag in mid-session is someone trying to stop it.
            if session and deal and tag in (None, session.tag):
                deal.tag, deal.info = session.tag, ruling.info
                was_running = deal.must_stop or not (wait or session.refused)
                deal.must_stop = was_running and ruling.verdict is not Verdict.ACCEPTED
                self._enforce(session, deal)
                self._stop_refused_sessions()
        if wait:
            wait.end(ruling)
        if ruling or not message.is_reading or (record.thinned and not self.outbox.waiting):
            record.thinned *= bool(self.outbox.waiting)
            self.outbox.save_record()
        self.report()

    def _remember(self, tag: str, ruling: Ruling) -> None:
        self._verdicts.note(self.upstream, tag, ruling, self._clock.now())
        self._home.journal.commit_later()

    def _enforce(self, session: Session, deal: Deal) -> None:
        if deal.info and deal.tag == session.tag and session.ended_at is None:
            accepted = Ruling(deal.info).verdict is Verdict.ACCEPTED
            self._home.site.judge(session, accepted, self._clock.now())
            self._home.changed()

    def _refused_sessions(self) -> list[Session]:
        deals = self.outbox.record.deals
        refused = (each for each in self.charger.sessions.values() if each.refused)
        return [each for each in refused if each.id in deals and deals[each.id].must_stop]

    def _stop_refused_sessions(self) -> None:
        async def stop() -> None:
            while (link := self.link) and (sessions := self._refused_sessions()):
                for session in sessions:
                    command = StopSession(session.transaction)
                    await self._tell(link.adapter.command(command, self._clock.now()))
                await self._clock.sleep(STOP_RETRY_S)

        if self._refused_sessions():
            if self._stopping is not None:
                self._stopping.cancel()
            self._stopping = self._services.spawn(stop())

    def vouch_for(self, tag: str) -> None:
        self._remember(tag, ACCEPTED)

    def expect_start(self, connector: int | None) -> None:
        """As after an Authorize: some chargers begin a transaction only once current flows."""
        event = TagPresented("", True, connector=connector)
        self._home.site.handle(self.charger, event, self._clock.now())
        self._home.changed()

    def forget_verdicts(self) -> None:
        self._verdicts.clear(self.upstream)
        self._home.journal.commit_later()

    def leave_local_list(self) -> None:
        self._home.site.note_local_list(self.charger, None, self._clock.now())
        self._home.changed()

    def hold(self, held: list[Held]) -> None:
        self.outbox.record.profiles = held
        self.outbox.save_record()
        self._apply_profiles()

    def _apply_profiles(self) -> None:
        record, now = self.outbox.record, self._clock.now()
        if self._timer is not None:
            self._timer.cancel()
        if (held := profiles.still_held(record.profiles, self.charger, now)) != record.profiles:
            record.profiles = held
            self.outbox.save_record()
        found, again_at = profiles.ceilings(held, self.charger, now)
        for connector, ceiling in found.items():
            self._home.site.limit_by_back_end(connector, ceiling, now)
        self._home.changed()
        if again_at < inf:
            self._timer = self._clock.call_at(max(again_at, now + 1), self._apply_profiles)

    # What an operator sees and does

    def report(self) -> None:
        troubles: list[tuple[BackEndKind, str]] = []
        courier, now = self.courier, self._clock.now()
        since, aside = courier.failing_since, self.outbox.aside
        if since is not None and courier.last_error and now >= since + ALERT_AFTER_S:
            text = f"has no working link to its back end: {courier.last_error[1]}. "
            troubles.append(("back_end_unreachable", f"{text}Its sessions are kept for it."))
        if aside:
            count = "a message" if len(aside) == 1 else f"{len(aside)} messages"
            text = f"has {count} set aside that its back end did not take. Its page says why."
            troubles.append(("back_end_refuses", text))
        self._home.site.note_back_end(self.charger, tuple(troubles), now)
        self._home.changed()

    def try_again(self) -> None:
        self.outbox.try_again()
        self.courier.stir()

    async def discard(self) -> None:
        """Give up on all that was set aside. Raises StoreError."""
        for message in list(self.outbox.aside.values()):
            self.outbox.remove(message)
        self.report()
        await self.outbox.flush()


def _is_routine_reading(said: Said) -> bool:
    """The signed values of a 1.6 start or stop may come in a reading of their own."""
    if said.action == "MeterValues":
        return not any(f"'Transaction.{end}'" in str(said.payload) for end in ("Begin", "End"))
    is_update = word(said.payload.get("eventType")) == "updated" and "idToken" not in said.payload
    return is_update and word(said.payload.get("triggerReason")) in _ROUTINE
