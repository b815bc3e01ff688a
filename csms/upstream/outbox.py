"""The starts, readings and stops that a back end has yet to confirm, in the charger's order.

Changes go to the site's journal, so a message and the session that it is about are stored together.
"""

import json
from collections.abc import Callable
from dataclasses import replace
from uuid import uuid4

from csms.protocol.fields import Payload
from csms.store import upstream
from csms.store.journal import Journal
from csms.store.upstream import Message
from csms.upstream import record
from csms.upstream.record import Record
from csms.upstream.said import V16, Said

MOST_READINGS = 2000
MOST_READING_BYTES = 4 << 20


class Outbox:
    def __init__(self, charger: str, journal: Callable[[], Journal]) -> None:
        self.record = Record()
        self.waiting: dict[int, Message] = {}  # by number, as are the next two
        self.aside: dict[int, Message] = {}
        self._again: dict[int, Message] = {}  # those set aside that are to be tried once more
        self._charger, self._journal = charger, journal
        self.last_number = self._readings = self._reading_bytes = 0
        self._changes = self._stored_changes = 0

    def restore(self, state: str | None, messages: list[Message]) -> None:
        self.record = record.read(state)
        for message in messages:
            self._hold(message)

    @property
    def next(self) -> Message | None:
        return next(iter((self.waiting or self._again).values()), None)

    @property
    def messages(self) -> list[Message]:
        return sorted((self.waiting | self.aside).values(), key=lambda each: each.number)

    def add(self, said: Said, session: int | None, is_reading: bool, now: float) -> Message:
        text = json.dumps(said.payload, separators=(",", ":"))
        key = (self._charger, self.last_number + 1, str(uuid4()))
        message = Message(*key, now, said.version, said.action, text, session, is_reading)
        self._hold(message)
        self._put(message)
        while self._readings > MOST_READINGS or self._reading_bytes > MOST_READING_BYTES:
            if not self._thin():
                break
        return message

    def _hold(self, message: Message) -> None:
        (self.aside if message.refusal else self.waiting)[message.number] = message
        self.last_number = message.number
        self._count(message, 1)

    def _count(self, message: Message, sign: int) -> None:
        if message.is_reading:
            self._readings += sign
            self._reading_bytes += sign * len(message.payload)

    def _thin(self) -> bool:
        """Every second reading goes. The newest stays, and so does one that may be on its way."""
        readings = [each for each in self.messages if each.is_reading and each is not self.next]
        for message in (dropped := readings[-2::-2]):
            self.remove(message)
        self.record.thinned += len(dropped)
        return bool(dropped)

    def payload_of(self, message: Message) -> Payload | None:
        """In the back end's terms. None while it needs a transaction id that is not known."""
        payload: Payload = json.loads(message.payload)
        deal = self.record.deals.get(message.session or 0)
        names_it = "transactionId" in payload or message.action == "StopTransaction"
        if message.version != V16 or deal is None or not names_it:
            return payload
        return None if deal.id is None else payload | {"transactionId": deal.id}

    def remove(self, message: Message) -> None:
        self._again.pop(message.number, None)
        if self.waiting.pop(message.number, None) or self.aside.pop(message.number, None):
            self._count(message, -1)
            upstream.drop_message(self._journal().rows, message)
            self._changes += 1

    def set_aside(self, message: Message, why: str) -> None:
        self._again.pop(message.number, None)
        if self.waiting.pop(message.number, None) or message.number in self.aside:
            message.refusal, self.aside[message.number] = why, message
            self._put(message)

    def try_again(self) -> None:
        self._again = dict(sorted(self.aside.items()))

    def store_as_next(self, message: Message, is_next: bool) -> None:
        """One that is tried again is stored as waiting, so that it is first after a crash."""
        if message.number in self.aside:
            self._put(replace(message, refusal=None) if is_next else message)

    def take_back(self, session: int) -> None:
        """Its start has arrived after all, so the rest can follow, ahead of anything newer."""
        for message in [each for each in self.aside.values() if each.session == session]:
            self._again.pop(message.number, None)
            message.refusal, self.waiting[message.number] = None, self.aside.pop(message.number)
            self._put(message)
        self.waiting = dict(sorted(self.waiting.items()))

    def _put(self, message: Message) -> None:
        upstream.put_message(self._journal().rows, message)
        self._changes += 1

    def save_record(self) -> None:
        journal = self._journal()
        upstream.put_record(journal.rows, self._charger, record.written(self.record))
        self._changes += 1
        journal.commit_later()

    async def flush(self) -> None:
        """Returns once all of this is on disk. Raises StoreError."""
        if (changes := self._changes) > self._stored_changes:
            await self._journal().commit()
            self._stored_changes = max(self._stored_changes, changes)
