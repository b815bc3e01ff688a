"""The back end decides who may charge. A charger waits for that briefly, and never for longer."""

import asyncio
import json
from typing import Protocol

from csms.protocol.adapter import Request, Verdict
from csms.protocol.fields import Payload
from csms.protocol.link import Link
from csms.site.charger import Charger
from csms.site.commands import StopSession
from csms.site.layout.upstream import Upstream
from csms.site.transactions.session import Session
from csms.store.upstream import Message
from csms.upstream.courier import Courier, Question
from csms.upstream.home import Home, Services
from csms.upstream.outbox import Outbox
from csms.upstream.record import Deal
from csms.upstream.said import Said, tag_in
from csms.upstream.tidy import tidied
from csms.upstream.verdicts import Ruling, Verdicts

VERDICT_S = 4
STOP_RETRY_S = 60


class Asker(Protocol):
    """What this needs of a charger's relay."""

    charger: Charger
    upstream: Upstream
    home: Home
    verdicts: Verdicts
    outbox: Outbox
    courier: Courier

    @property
    def link(self) -> Link | None: ...

    async def tell(self, request: Request) -> None: ...


class _Wait:
    def __init__(self) -> None:
        self.ended = asyncio.Event()
        self.ruling: Ruling | None = None

    def end(self, ruling: Ruling | None) -> None:
        self.ruling = ruling
        self.ended.set()


class Tags:
    def __init__(self, asker: Asker, services: Services) -> None:
        self._asker, self._outbox, self._courier = asker, asker.outbox, asker.courier
        self._clock, self._spawn = services.clock, services.spawn
        self._waits: dict[int, _Wait] = {}  # by the number of a message
        self._stopping: asyncio.Task[None] | None = None

    def presume(self, tag: str) -> Ruling | None:
        """What holds until the back end answers. None leaves it to Leeway's own list."""
        return self._asker.verdicts.meanwhile(self._asker.upstream, tag, self._clock.now())

    def remember(self, tag: str | None, ruling: Ruling | None) -> None:
        if tag and ruling:
            self._asker.verdicts.note(self._asker.upstream, tag, ruling, self._clock.now())
            self._asker.home.journal.commit_later()

    def forget(self) -> None:
        self._asker.verdicts.clear(self._asker.upstream)
        self._asker.home.journal.commit_later()

    async def authorize(self, said: Said, tag: str) -> Ruling | None:
        wait, questions = _Wait(), self._courier.questions

        def answered(reply: Payload | None) -> None:
            wait.end(Ruling.of(reply or {}, said.version))
            self.remember(tag, wait.ruling)

        questions.append(question := Question(said._replace(payload=tidied(*said)), answered))
        self._courier.stir()
        try:
            return await self._briefly(wait) or self.presume(tag)
        finally:
            if question in questions:
                questions.remove(question)

    async def ruling_on(
        self, message: Message | None, tag: str | None, session: Session | None
    ) -> Ruling | None:
        """The back end's word on the tag of a message in the outbox, if it comes in time."""
        if message and message.number in self._outbox.waiting:
            self._waits[message.number] = _Wait()
            try:
                if ruling := await self._briefly(self._waits[message.number]):
                    return ruling
            finally:
                del self._waits[message.number]
        deal = self._outbox.record.deals.get(session.id) if session else None
        return Ruling(deal.info) if deal and deal.info and deal.tag == tag else None

    async def _briefly(self, wait: _Wait) -> Ruling | None:
        if self._courier.may_answer_soon:
            timer = self._clock.call_later(VERDICT_S, wait.ended.set)
            try:
                await wait.ended.wait()
            finally:
                timer.cancel()
        return wait.ruling

    def hear(self, message: Message, ruling: Ruling | None) -> None:
        """The back end has replied to a message from the outbox."""
        wait, payload = self._waits.get(message.number), json.loads(message.payload)
        self.remember(tag_in(payload), ruling)
        sessions = self._asker.charger.sessions.values()
        session = next((each for each in sessions if each.id == message.session), None)
        deal = self._outbox.record.deals.get(message.session or 0)
        if ruling and session and deal and _bears_on(session, deal, payload):
            deal.tag, deal.info = session.tag, ruling.info
            if ruling.verdict is Verdict.ACCEPTED:
                deal.must_stop = False
            elif not (wait or session.refused):
                deal.must_stop = True
                self.stop_refused_sessions()
            self.enforce(session, deal)
        if wait:
            wait.end(ruling)

    def enforce(self, session: Session, deal: Deal) -> None:
        if deal.info and deal.tag == session.tag and session.ended_at is None:
            home, accepted = self._asker.home, Ruling(deal.info).verdict is Verdict.ACCEPTED
            home.site.judge(session, accepted, self._clock.now())
            home.changed()

    def stop_refused_sessions(self) -> None:
        """They get no current meanwhile, so a charger that will not stop does no harm."""

        def refused() -> list[Session]:
            deals, sessions = self._outbox.record.deals, self._asker.charger.sessions.values()
            known = (each for each in sessions if each.id in deals)
            return [s for s in known if deals[s.id].must_stop and deals[s.id].tag == s.tag]

        async def keep_asking() -> None:
            while (link := self._asker.link) and (sessions := refused()):
                for session in sessions:
                    command = StopSession(session.transaction)
                    await self._asker.tell(link.adapter.command(command, self._clock.now()))
                await self._clock.sleep(STOP_RETRY_S)

        if refused():
            self.stop()
            self._stopping = self._spawn(keep_asking())

    def stop(self) -> None:
        if self._stopping is not None:
            self._stopping.cancel()


def _bears_on(session: Session, deal: Deal, payload: Payload) -> bool:
    """Whether a verdict in the reply to that message is on the session's own tag."""
    if "idTag" in payload or "idToken" in payload:
        return tag_in(payload) == (session.tag or None)  # another is someone trying to stop it
    return deal.info is not None  # the reply to any later message can withdraw an acceptance
