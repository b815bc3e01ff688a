"""What a site has yet to do: what is to be stored, and when to plan, deliver or look again."""

from math import inf

from csms.site.changes import Changes
from csms.site.charger import Charger
from csms.site.connector import Connector
from csms.site.sessions import placing
from csms.site.sessions.entry import Entry
from csms.site.sessions.logbook import Bay, Logbook
from csms.site.sessions.session import Session
from csms.site.supply.cap import Cap

COALESCE_S = 0.05


class Agenda:
    def __init__(self, changes: Changes) -> None:
        self.changes = changes
        self.replan_at = 0.0
        self.deliver_at = self.supply_at = self.money_at = inf
        self._answered: dict[Charger, None] = {}  # all that is due is their next call
        self._answered_at = inf
        self.unplaced: dict[Charger, float] = {}  # when to look at sessions that have no outlet

    @property
    def due_at(self) -> float:
        times = (self.replan_at, self.deliver_at, self.supply_at, self.money_at)
        return min(*times, self._answered_at, *self.unplaced.values())

    def replan_by(self, at: float) -> None:
        self.replan_at = min(self.replan_at, at)

    def replan_soon(self, now: float) -> None:
        self.replan_by(now + COALESCE_S)

    def deliver_by(self, at: float) -> None:
        self.deliver_at = min(self.deliver_at, at)

    def go_on_with(self, charger: Charger, at: float) -> None:
        self._answered[charger], self._answered_at = None, min(self._answered_at, at)

    def take_answered(self) -> list[Charger]:
        answered, self._answered, self._answered_at = self._answered, {}, inf
        return list(answered)

    def touch(self, changed: Cap | Charger | Connector | Session, now: float) -> None:
        """It is to be stored, and the plan made again."""
        self.changes.touch(changed)
        self.replan_soon(now)

    def learn(self, charger: Charger, now: float) -> None:
        self.changes.learn(charger)
        self.replan_soon(now)

    def note_entry(self, entry: Entry, charger: Charger) -> None:
        for each in entry.changed:
            part = charger.connectors[each.outlet.number] if isinstance(each, Bay) else each
            self.changes.touch(charger if isinstance(part, Logbook) else part)
        if entry.replan:
            self.replan_soon(entry.now)

    def drop(self, connectors: list[Connector], charger: Charger, now: float) -> None:
        for connector in connectors:
            charger.drop(connector)
            self.touch(connector, now)

    def watch_unplaced(self, charger: Charger) -> None:
        if ends := [placing.silent_at(each) for each in charger.log.unplaced]:
            self.unplaced[charger] = min(ends)
        else:
            self.unplaced.pop(charger, None)

    def end_silent_sessions(self, now: float) -> None:
        for charger in [each for each, at in self.unplaced.items() if at <= now]:
            entry = charger.entry(now)
            placing.end_silent(entry)
            self.watch_unplaced(charger)
            self.note_entry(entry, charger)
