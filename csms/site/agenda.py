"""What a site has yet to do: what is to be stored, when to plan, and which chargers to look at."""

from heapq import heappop, heappush
from itertools import count, islice
from math import inf

from csms.site.changes import Changes
from csms.site.charger import Charger
from csms.site.connector import Connector
from csms.site.hearing import Hearing
from csms.site.supply.cap import Cap
from csms.site.transactions import lifecycle
from csms.site.transactions.session import Session

COALESCE_S = 0.05
AT_ONCE = 1000  # chargers in one pass, so that a large site does not hold up the others


class Agenda:
    """Dictionaries stand in for sets, so that a seeded run sends in the same order every time."""

    def __init__(self, changes: Changes) -> None:
        self.changes = changes
        self.replan_at = 0.0
        self.deliver_at = self.supply_at = self.money_at = inf
        self._cut: dict[Charger, None] = {}
        self._changed: dict[Charger, None] = {}
        self._waiting: dict[Charger, None] = {}  # for room
        self._due: dict[Charger, float] = {}
        self._deadlines: list[tuple[float, int, Charger]] = []  # some are no longer in `_due`
        self._order = count()

    @property
    def due_at(self) -> float:
        times = (self.replan_at, self.deliver_at, self.supply_at, self.money_at)
        return min(*times, self._next_deadline())

    def _next_deadline(self) -> float:
        deadlines = self._deadlines
        while deadlines and self._due.get(deadlines[0][2]) != deadlines[0][0]:
            heappop(deadlines)
        return deadlines[0][0] if deadlines else inf

    def replan_by(self, at: float) -> None:
        self.replan_at = min(self.replan_at, at)

    def replan_soon(self, now: float) -> None:
        self.replan_by(now + COALESCE_S)

    def deliver_by(self, at: float) -> None:
        self.deliver_at = min(self.deliver_at, at)

    def look_at(self, charger: Charger, is_cut: bool = False) -> None:
        """In the next pass, whenever that is."""
        (self._cut if is_cut else self._changed)[charger] = None

    def come_back(self, charger: Charger, at: float, waits: bool) -> None:
        if waits:
            self._waiting[charger] = None
        if self._due.get(charger, inf) != at:
            self._due[charger] = at
            if at < inf:
                heappush(self._deadlines, (at, next(self._order), charger))

    def take_chargers(self, now: float) -> list[Charger]:
        """For one pass. Any pass may free room, so those that wait for some come last in each."""
        while self._next_deadline() <= now:
            self.look_at(charger := heappop(self._deadlines)[2])
            del self._due[charger]
        if self._cut or self._changed or now >= self.deliver_at:
            is_long = len(self._cut) + len(self._changed) > AT_ONCE
            self._changed |= {} if is_long else self._waiting
            self._waiting = self._waiting if is_long else {}
        taken = list(islice(self._cut | self._changed, AT_ONCE))
        for charger in taken:
            self._cut.pop(charger, None)
            self._changed.pop(charger, None)
        self.deliver_at = now if self._cut or self._changed else inf
        return taken

    def start_afresh(self, chargers: list[Charger]) -> None:
        """After new wiring or a step of the clock."""
        self._cut, self._waiting, self._due, self._deadlines = {}, {}, {}, []
        self._changed, self.replan_at = dict.fromkeys(chargers), 0.0

    def touch(self, changed: Cap | Charger | Connector | Session, now: float) -> None:
        """It is to be stored, and the plan made again."""
        self.changes.touch(changed)
        self.replan_soon(now)
        if isinstance(changed, Charger):
            self.look_at(changed)

    def learn(self, charger: Charger, now: float) -> None:
        charger.steering.fit_quirks()
        self.changes.learn(charger)
        self.touch(charger, now)
        for connector in charger.connectors.values():
            self.changes.touch(connector)

    def note(self, heard: Hearing) -> None:
        for session in heard.entry.changed:
            self.changes.touch(session)
        for connector in heard.touched:
            self.changes.touch(connector)
        if heard.entry.replan:
            self.replan_soon(heard.entry.now)
            self.look_at(heard.charger)

    def drop(self, connectors: list[Connector], charger: Charger, now: float) -> None:
        for connector in connectors:
            charger.drop(connector)
            self.touch(connector, now)

    def end_silent_sessions(self, charger: Charger, now: float) -> float:
        """Those that have no outlet. Returns when another may have gone quiet."""
        if len(charger.sessions) == len(charger.log.running):
            return inf
        lifecycle.end_silent((heard := Hearing(charger, now)).entry)
        self.note(heard)
        return min(map(lifecycle.silent_at, charger.log.unplaced), default=inf)
