"""Connections that were turned away: a bounded record, and a bounded number of log lines."""

import logging
from collections import OrderedDict
from dataclasses import dataclass

from csms.clock import Clock
from csms.protocol.knock import Knock
from csms.runtime.tally import Tally
from csms.site.charger import Refusal

log = logging.getLogger(__name__)

MOST_KEPT = 100
KEPT_S = 86400
LINES_PER_CHARGER = 5  # in a minute
LINES_FOR_OTHERS = 30  # in a minute, for all of them together


@dataclass(slots=True)
class Stranger:
    id: str
    address: str
    offered: tuple[str, ...]
    sent_password: bool
    last_at: float
    attempts: int


class Refusals:
    """A listed charger keeps its own latest refusal, so no flood of others can push that out."""

    def __init__(self, clock: Clock) -> None:
        self.strangers: OrderedDict[str, Stranger] = OrderedDict()
        self._nameless: OrderedDict[tuple[str, str], Refusal] = OrderedDict()
        self._clock, self._same_lines = clock, Tally(clock, 1)
        self._own_lines = Tally(clock, LINES_PER_CHARGER)
        self._other_lines = Tally(clock, LINES_FOR_OTHERS)

    @property
    def nameless(self) -> list[Refusal]:
        since = self._clock.now() - KEPT_S
        return [each for each in self._nameless.values() if each.at > since]

    def add_stranger(self, knock: Knock) -> None:
        id = knock.name[:100]
        known = self.strangers.pop(id, None)
        if known is None and self._other_lines.take():
            log.warning("refused %r from %s: it is not in the site file", id, knock.address)
        self.strangers[id] = Stranger(
            id,
            knock.address,
            knock.offered,
            knock.credentials is not None,
            self._clock.now(),
            attempts=known.attempts + 1 if known else 1,
        )
        if len(self.strangers) > MOST_KEPT:
            self.strangers.popitem(last=False)

    def add_nameless(self, address: str, reason: str) -> None:
        """One that did not get as far as naming a listed charger."""
        known = self._nameless.pop((address, reason), None)
        self._nameless[address, reason] = Refusal.after(known, address, reason, self._clock.now())
        if len(self._nameless) > MOST_KEPT:
            self._nameless.popitem(last=False)
        if self._same_lines.take(None, address, reason) and self._other_lines.take():
            log.warning("refused a connection from %s: %s", address, reason)

    def log_listed(self, charger: str, address: str, reason: str) -> None:
        if self._same_lines.take(charger, reason) and self._own_lines.take(charger):
            extra = {"charger": charger}
            log.warning("refused %s from %s: %s", charger, address, reason, extra=extra)
