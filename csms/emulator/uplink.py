"""Whether an emulated charger is online, and what it has yet to send."""

import asyncio
from collections import deque
from collections.abc import Callable

from csms.clock import Clock
from csms.emulator.messages import Message, TagShown, TransactionReport


class Uplink:
    def __init__(
        self, clock: Clock, on_offline_tag: Callable[[TagShown], None], on_loss: Callable[[], None]
    ) -> None:
        self._clock, self._on_offline_tag, self._on_loss = clock, on_offline_tag, on_loss
        self.online, self.needs_boot, self.away_until = False, True, 0.0
        self.queue: deque[Message] = deque()
        self.settled = asyncio.Event()  # all that can be sent has been
        self.settled.set()
        self.stirred, self.dropped = asyncio.Event(), asyncio.Event()

    def tell(self, message: Message) -> None:
        if self.online or isinstance(message, TransactionReport):
            self.queue.append(message)
            self.stirred.set()
            if self.online:
                self.settled.clear()
        elif isinstance(message, TagShown):
            self._on_offline_tag(message)

    def drop(self, for_s: float) -> None:
        self.away_until = max(self.away_until, self._clock.now() + for_s)
        self.dropped.set()
        self.go_offline()

    def go_offline(self) -> None:
        was_online, self.online = self.online, False
        unsent, self.queue = self.queue, deque()
        for message in sorted(unsent, key=lambda each: not isinstance(each, TransactionReport)):
            self.tell(message)
        self.settled.set()
        if was_online:
            self._on_loss()
