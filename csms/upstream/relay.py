"""One charger and its back end: the door that the runtime uses, and where the parts meet."""

import asyncio
import json
from contextlib import suppress
from hashlib import sha256
from math import inf

from csms.clock import Timer
from csms.protocol import schemas
from csms.protocol.adapter import Request
from csms.protocol.fields import Payload, word
from csms.protocol.link import CallError, Link, NoReplyError, NotConnectedError, Socket
from csms.site.charger import BackEndKind, Charger
from csms.site.events import SessionEvent, TagPresented
from csms.site.layout.upstream import Upstream
from csms.site.transactions.session import Session
from csms.store import upstream as store
from csms.store.database import StoreError
from csms.store.upstream import Message
from csms.upstream import notices, profiles
from csms.upstream.commands import Commands
from csms.upstream.courier import STORE_RETRY_S, Courier
from csms.upstream.home import Home, Services
from csms.upstream.notices import Notices
from csms.upstream.outbox import Outbox
from csms.upstream.profiles import Held
from csms.upstream.record import Deal
from csms.upstream.said import V16, Said
from csms.upstream.tags import Tags
from csms.upstream.tidy import tidied
from csms.upstream.verdicts import Ruling, Verdicts
from csms.upstream.wire import LineError, LoginError

ALERT_AFTER_S = 60
_ROUTINE = ("metervalueperiodic", "metervalueclock", "")
_FAILURES = (CallError, NoReplyError, NotConnectedError, schemas.InvalidPayloadError)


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
        self.home, self.verdicts = home, verdicts
        self.outbox, self.notices = Outbox(charger.id, lambda: self.home.journal), Notices()
        self.courier = Courier(self, self._clock)
        self.tags = Tags(self, services)
        self.answer = Commands(self, self._clock).answer
        self._opening, self._is_open = asyncio.Lock(), False
        self._timer: Timer | None = None
        self._has_asked_for_login = False
        self._running = services.spawn(self._run())
        if charger.online:
            services.spawn(self._ask_for_statuses())

    # Its life

    async def open(self) -> None:
        """Nothing else may be asked of it until this has returned. Raises StoreError."""
        async with self._opening:
            await self.verdicts.load(self._services.database)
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
        # The back end's profiles go by the date, and their timer does not.
        unregister = self._clock.on_step(lambda _: self._apply_profiles())
        try:
            await self.courier.run()
        finally:
            unregister()

    def settle(self, upstream: Upstream, home: Home, verdicts: Verdicts) -> None:
        """Take up what the site file now says."""
        has_moved = (upstream.url, upstream.id) != (self.upstream.url, self.upstream.id)
        self.upstream, self.home, self.verdicts = upstream, home, verdicts
        if has_moved:
            self.redial()

    def redial(self) -> None:
        self._running.cancel()
        self._running = self._services.spawn(self._run(self._running))

    def retire(self) -> int:
        """The charger no longer has a back end. Returns the number of messages that it is owed."""
        if self._is_open:
            self.hold([])
        return len(self.outbox.messages)

    def stop(self) -> None:
        self._running.cancel()
        self.tags.stop()
        if self._timer is not None:
            self._timer.cancel()
        for connector in self.charger.connectors.values():
            self.home.site.limit_by_back_end(connector, None, self._clock.now())
        self.home.site.note_back_end(self.charger, (), self._clock.now())

    async def dial(self, version: str) -> Socket:
        try:
            found = await store.passwords(self._services.database, self.charger.id)
        except StoreError:
            raise LineError("Leeway cannot read its own database") from None
        password = found.get("set", found.get("seen", b""))
        try:
            return await self._services.dial(self.upstream, version, password)
        except LoginError:
            # It logged in before it had a back end, when its password was not kept.
            if not found and not self._has_asked_for_login and (link := self.link):
                self._has_asked_for_login = True
                link.close("its back end needs its password")
            raise

    # What the charger says

    @property
    def link(self) -> Link | None:
        return self.home.links.get(self.charger.id) if self.charger.online else None

    def follow_link(self) -> None:
        """The charger has come or gone."""
        if not self.charger.online:
            self.notices.forget_statuses()
        self.courier.stir()
        self.tags.stop_refused_sessions()

    async def _ask_for_statuses(self) -> None:
        if link := self.link:
            for request in link.adapter.ask_for_status(self.charger.plugs):
                await self.tell(request)

    async def tell(self, request: Request) -> None:
        with suppress(*_FAILURES):
            if link := self.link:
                await link.call_when_quiet(request)

    def pass_on(self, said: Said) -> None:
        """For all but tags and transactions."""
        if said.action == "BootNotification":
            record = self.outbox.record
            record.boot, record.booted_at = tidied(*said, shorten=True), None
            self.outbox.save_record()
            self.notices.forget_statuses()
        elif said.action in notices.PASSED_ON:
            payload = tidied(*said, shorten=said.action != "DataTransfer")
            self.notices.add(said._replace(payload=payload), self.outbox.last_number)
        self.courier.stir()

    def enter(self, said: Said, event: SessionEvent, session: Session | None) -> Message | None:
        """Call as soon as the site has the event, so that one commit holds both.

        Returns None if it is a repeat, or is of a session that the back end was never told of.
        """
        record, is_16 = self.outbox.record, said.version == V16
        deal = record.deals.get(session.id) if session else None
        if session and deal:
            self.tags.enforce(session, deal)
        if record.profiles:
            self._apply_profiles()
        is_numbered_here = is_16 and session is not None and session.trace.start_key is not None
        if is_numbered_here and (deal is None) != (event.kind == "start"):
            return None
        payload = tidied(*said)
        said = said._replace(payload=payload)
        is_reading = _is_routine_reading(said)
        # A reading's session may have been adopted or ended by the time that it comes again.
        whose = is_16 and not is_reading and session and session.id
        same = (said.action, payload | {"offline": None}, whose)
        digest = sha256(json.dumps(same, sort_keys=True).encode()).hexdigest()[:12]
        if not record.is_new(digest, is_reading):
            return None
        if session and (is_numbered_here or not is_16):
            deal = record.deals.setdefault(session.id, Deal())
            deal.stopped |= event.kind == "stop"
        owner = session.id if session and deal else None
        message = self.outbox.add(said, owner, is_reading, self._clock.now())
        if event.kind == "start":
            waiting = {each.session or 0 for each in self.outbox.messages}
            record.forget_deals(waiting | {each.id for each in self.charger.sessions.values()})
        self.outbox.save_record()
        self.courier.stir()
        return message

    # What the back end says

    def delivered(self, message: Message, reply: Payload) -> None:
        record, ruling = self.outbox.record, Ruling.of(reply, message.version)
        deal = record.deals.get(message.session or 0)
        if deal and message.session and message.action == "StartTransaction":
            deal.id = int(float(reply["transactionId"]))
            self.outbox.take_back(message.session)
        self.tags.hear(message, ruling)
        if has_caught_up := record.thinned and not self.outbox.waiting:
            record.thinned = 0
        if ruling or has_caught_up or not message.is_reading:
            self.outbox.save_record()
        self.report()

    def expect_start(self, connector: int | None) -> None:
        """As after an Authorize: some chargers begin a transaction only once current flows."""
        event = TagPresented("", True, connector=connector)
        self.home.site.handle(self.charger, event, self._clock.now())
        self.home.changed()

    def leave_local_list(self) -> None:
        self.home.site.note_local_list(self.charger, None, self._clock.now())
        self.home.changed()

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
            self.home.site.limit_by_back_end(connector, ceiling, now)
        self.home.changed()
        if again_at < inf:
            self._timer = self._clock.call_at(max(again_at, now + 1), self._apply_profiles)

    # What an operator sees and does

    def report(self) -> None:
        troubles: list[tuple[BackEndKind, str]] = []
        courier, steady = self.courier, self._clock.steady()
        since, aside = courier.failing_since, self.outbox.aside
        if since is not None and courier.last_error and steady >= since + ALERT_AFTER_S:
            text = f"has no working link to its back end: {courier.last_error[1]}. "
            troubles.append(("back_end_unreachable", f"{text}Its sessions are kept for it."))
        if aside:
            count = "a message" if len(aside) == 1 else f"{len(aside)} messages"
            text = f"has {count} set aside that its back end did not take. Its page says why."
            troubles.append(("back_end_refuses", text))
        self.home.site.note_back_end(self.charger, tuple(troubles), self._clock.now())
        self.home.changed()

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
