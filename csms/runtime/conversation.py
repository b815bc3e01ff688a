"""What one link means to its site, from the first frame to the last."""

import asyncio
import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from typing import Protocol, TypeVar

from csms.clock import Clock
from csms.protocol.adapter import Outcome, Verdict
from csms.protocol.frames import Call
from csms.protocol.link import Link, NotHandledError
from csms.protocol.setup import set_up
from csms.runtime.doors import Doors
from csms.runtime.runner import Runner
from csms.site.charger import Charger
from csms.site.events import Booted, Event, SessionEvent, TagPresented
from csms.site.site import NO_HISTORY, Site
from csms.site.transactions.entering import History
from csms.site.transactions.session import Session
from csms.store import history, refusals
from csms.store.access import Access
from csms.store.database import Database, StoreError
from csms.upstream.relay import Relay
from csms.upstream.said import Said
from csms.upstream.upstreams import Upstreams
from csms.upstream.verdicts import Ruling

log = logging.getLogger(__name__)

FIRST_FRAME_S = 10  # some chargers drop the link if they are called before their boot is answered
# Set-up makes some chargers restart, which would bring another set-up.
MOST_SETUPS = 3
SETUPS_WINDOW_S = 600
RESTARTS_WITHIN_S = 120
_CANNOT_STORE = "The central system cannot store this. Try again."

Tagged = TypeVar("Tagged", bound=TagPresented | SessionEvent)


class Host(Protocol):
    """What a conversation needs of the central system."""

    clock: Clock
    database: Database
    access: Access
    doors: Doors
    links: dict[str, Link]
    upstreams: Upstreams

    def runner_of(self, charger: Charger) -> Runner: ...

    async def new_session_id(self) -> int: ...


class Conversation:
    def __init__(self, central: Host, charger: Charger, link: Link, setups: list[float]) -> None:
        self._central, self._charger, self._link = central, charger, link
        self._clock, self._doors, self._database = central.clock, central.doors, central.database
        self._setups = setups  # when this charger was last set up, on any link
        self._setup: asyncio.Task[None] | None = None
        self._ready = False
        self._started: Session | None = None

    @property
    def _runner(self) -> Runner:
        return self._central.runner_of(self._charger)  # a reload can move it to another site

    @property
    def _relay(self) -> Relay | None:
        return self._central.upstreams.relays.get(self._charger.id)

    @property
    def _site(self) -> Site:
        return self._runner.site

    async def run(self, resumed: bool) -> None:
        links, charger = self._central.links, self._charger
        if old := links.get(charger.id):
            old.close("replaced by a newer link")
            self._go_offline()
        links[charger.id] = self._link
        timer = self._clock.call_later(0 if resumed else FIRST_FRAME_S, lambda: self.replied(None))
        try:
            await self._link.run(self, charger.site.heartbeat_s)
        finally:
            timer.cancel()
            if self._setup is not None:
                self._setup.cancel()
            if links.get(charger.id) is self._link:
                del links[charger.id]
                self._go_offline()
                log.info("%s disconnected", charger.id, extra={"charger": charger.id})

    def _go_offline(self) -> None:
        if self._charger.online:
            self._site.disconnect(self._charger, self._clock.now())
            self._runner.changed()
            if relay := self._relay:
                relay.follow_link()

    async def hear(self, event: Event | None, call: Call) -> Outcome:
        outcome = Outcome(self._clock.now(), self._charger.site.heartbeat_s)
        if relay := self._relay:
            said = Said(self._link.adapter.VERSION, call.action, call.payload)
            await self._hear_for(relay, said, event, outcome)
        elif event is not None:
            await self._settle(event, outcome)
        return outcome

    async def _settle(self, event: Event, outcome: Outcome, ruling: Ruling | None = None) -> None:
        if isinstance(event, TagPresented | SessionEvent):
            event = await self._judge(event, outcome, ruling)
        await self._conclude(event, await self._apply(event), outcome)

    async def _hear_for(
        self, relay: Relay, said: Said, event: Event | None, outcome: Outcome
    ) -> None:
        """All that waits for a back end is left for later, so that the link is read meanwhile."""
        with _or_not_handled():
            await relay.open()
        if isinstance(event, TagPresented):
            outcome.later = partial(self._ask_back_end, relay, said, event, outcome)
        elif isinstance(event, SessionEvent):
            await self._enter_for(relay, said, event, outcome)
        else:
            relay.pass_on(said)
            if event is not None:
                await self._settle(event, outcome)

    async def _ask_back_end(
        self, relay: Relay, said: Said, event: TagPresented, outcome: Outcome
    ) -> None:
        await self._settle(event, outcome, await relay.tags.authorize(said, event.tag))

    async def _enter_for(
        self, relay: Relay, said: Said, event: SessionEvent, outcome: Outcome
    ) -> None:
        has_tag = event.tag is not None or event.start_key is not None
        event = await self._judge(event, outcome, relay.tags.presume(event.tag or ""))
        if event.kind == "stop":
            outcome.told = None  # a reply to a stop has nothing to decide
        message = None

        def enter(session: Session | None) -> None:
            nonlocal message
            message = relay.enter(said, event, session)

        async def later() -> None:
            asks = has_tag and event.kind != "stop"
            if asks and (ruling := await relay.tags.ruling_on(message, event.tag, session)):
                self._rule(ruling, outcome)
            # A charger whose reading is refused sends no newer one, and the site would be blind.
            with suppress(StoreError) if event.kind == "update" else _or_not_handled():
                await relay.outbox.flush()
            if asks and session:
                self._follow_routine(session)
            await self._conclude(_as_judged(event, outcome), session, outcome)

        session, outcome.later = await self._apply(event, enter), later

    async def _judge(self, event: Tagged, outcome: Outcome, ruling: Ruling | None) -> Tagged:
        tag = event.tag or ""
        if tag and event.token_type:
            await self._doors.token_types.note(tag, event.token_type)
        if isinstance(event, SessionEvent) and event.tag is None and event.start_key is None:
            # It is not asking for a verdict. A start with no tag runs only where any tag would.
            if event.kind != "start":
                return event
            may_run = self._doors.verdict(self._charger, "") is Verdict.ACCEPTED
            return replace(event, accepted=may_run)
        if ruling:
            self._rule(ruling, outcome)
        else:
            outcome.verdict = self._doors.verdict(self._charger, tag)
            outcome.expires_at = self._doors.expiry(tag)
        return _as_judged(event, outcome)

    def _rule(self, ruling: Ruling, outcome: Outcome) -> None:
        outcome.verdict, outcome.expires_at = ruling.verdict, None
        outcome.told = ruling.for_charger(self._link.adapter.VERSION)

    async def _conclude(self, event: Event, session: Session | None, outcome: Outcome) -> None:
        if isinstance(event, TagPresented | SessionEvent) and not event.accepted:
            await self._note_refusal(event, outcome.verdict)
        outcome.session_id = session.id if session else None
        self._started = (
            session if isinstance(event, SessionEvent) and event.kind == "start" else None
        )

    async def _note_refusal(
        self, event: TagPresented | SessionEvent, verdict: Verdict | None
    ) -> None:
        if event.tag and verdict and (isinstance(event, TagPresented) or event.kind != "stop"):
            now, tag = self._clock.now(), event.tag.upper()
            with suppress(StoreError):  # the charger is owed its answer all the same
                refusal = refusals.Refusal(self._charger.id, now, tag, verdict.name.lower())
                await refusals.add(self._database, refusal)

    async def _apply(
        self, event: Event, enter: Callable[[Session | None], None] | None = None
    ) -> Session | None:
        """`enter` is called between the change to the site and its commit."""
        try:
            return await self._apply_and_store(event, enter)
        except StoreError:
            raise NotHandledError(_CANNOT_STORE) from None

    async def _apply_and_store(
        self, event: Event, enter: Callable[[Session | None], None] | None
    ) -> Session | None:
        charger, journal, past = self._charger, self._runner.journal, NO_HISTORY
        if isinstance(event, SessionEvent) and self._site.needs_history(
            charger, event, self._clock.now()
        ):
            # A charger gives up on a message that keeps failing, so on a full disk it is still
            # applied, and stored when there is room. Only its acknowledgement is withheld.
            with suppress(StoreError):
                await journal.commit()
            ended = await history.named_by(self._database, charger.id, event, journal.unsaved())
            while str(unused_id := await self._central.new_session_id()) in charger.sessions:
                pass  # an adopted transaction has that number
            past = History(ended, unused_id)
        session, durable = self._site.handle(charger, event, self._clock.now(), past)
        if enter is not None:
            enter(session)
        if session and isinstance(event, SessionEvent) and event.tag and event.kind != "stop":
            self._follow_routine(session)
        self._runner.changed()
        if isinstance(event, SessionEvent) and event.kind == "stop" and session is None:
            log.warning(
                "%s stopped transaction %s, which is unknown", charger.id, event.transaction
            )
            await journal.commit()  # it may repeat a stop that could not be stored
            await history.keep_stray_stop(self._database, charger.id, event, self._clock.now())
        elif durable:
            await journal.commit()
        return session

    def _follow_routine(self, session: Session) -> None:
        routine = self._central.access.routine(session.tag or "")
        if routine and not (session.request or session.refused or session.ended_at):
            now = self._clock.now()
            self._site.set_request(session, routine.request(self._charger.site, now), now)

    def replied(self, event: Event | None) -> None:
        """Only now may the charger be called."""
        booted = isinstance(event, Booted)
        if self._link.closed or (self._ready and not booted and self._started is None):
            return
        now, version = self._clock.now(), self._link.adapter.VERSION
        if self._started is not None:
            self._site.start_answered(self._charger, self._started, now)
            self._started = None
        if not self._ready:
            id = self._charger.id
            log.info("%s connected with OCPP %s", id, version, extra={"charger": id})
            self._site.connect(self._charger, version, now)
            if relay := self._relay:
                relay.follow_link()
        if booted or not self._ready:
            self._set_up(booted, now)
        self._ready = True
        self._runner.changed()

    def _set_up(self, booted: bool, now: float) -> None:
        quirks, setups = self._charger.station.quirks, self._setups
        is_too_often = len(setups) >= MOST_SETUPS and now < setups[0] + SETUPS_WINDOW_S
        if is_too_often and booted and not self._ready and now < setups[-1] + RESTARTS_WITHIN_S:
            self._learn("setup", False)
        if is_too_often or not quirks.setup:
            return
        setups[:] = [*setups, now][-MOST_SETUPS:]
        if self._setup is not None:
            self._setup.cancel()
        self._setup = asyncio.create_task(
            set_up(
                self._link,
                self._clock,
                measurands=quirks.measurands,
                interval_s=self._charger.site.meter_interval_s,
                booted=booted,
                plugs=self._charger.plugs,
                learn=self._learn,
                note_levels=self._note_levels,
            )
        )

    def _note_levels(self, highest: int) -> None:
        self._site.note_stack_levels(self._charger, highest, self._clock.now())
        self._runner.changed()

    def _learn(self, quirk: str, value: object) -> None:
        if value != getattr(self._charger.station.quirks, quirk):
            self._site.learn(self._charger, self._clock.now(), **{quirk: value})
            self._runner.changed()


def _as_judged(event: Tagged, outcome: Outcome) -> Tagged:
    if outcome.verdict is None:
        return event
    return replace(event, accepted=outcome.verdict is Verdict.ACCEPTED)


@contextmanager
def _or_not_handled() -> Iterator[None]:
    try:
        yield
    except StoreError:
        raise NotHandledError(_CANNOT_STORE) from None
