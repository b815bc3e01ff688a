"""What each car has drawn through its stay. It is kept in memory only, at about 1 kB a car."""

from array import array
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from csms.site.connector import Connector
from csms.site.events import Status
from csms.site.site import Site
from csms.site.transactions.session import Session

FIRST_SLOT_S = 120  # two looks, so that a late one leaves no hole
MOST_SLOTS = 120
MOST_ENDED = 20
STALE_S = 1200  # some chargers report only every quarter of an hour


class Slot(NamedTuple):
    start: float
    end: float
    current_a: float | None  # the mean on its busiest phase, if that is known
    faulted: bool


class Timeline:
    """One stay, from the first look at it. When the slots run out, each two become one."""

    __slots__ = ("_faults", "_looks", "_slot_s", "_sums_a", "connector", "session", "since")

    def __init__(self, connector: Connector, session: Session, since: float) -> None:
        self.connector, self.session, self.since = connector, session, since
        self._slot_s = FIRST_SLOT_S
        self._sums_a, self._looks, self._faults = array("f"), array("I"), bytearray()

    def note(self, current_a: float | None, faulted: bool, now: float) -> None:
        while (slot := int(max(now - self.since, 0) // self._slot_s)) >= MOST_SLOTS:
            self._halve()
        for column in (self._sums_a, self._looks, self._faults):
            column.extend([0] * (slot + 1 - len(column)))
        self._faults[slot] |= faulted
        if current_a is not None:
            self._sums_a[slot] += current_a
            self._looks[slot] += 1

    def _halve(self) -> None:
        pairs = [slice(first, first + 2) for first in range(0, len(self._looks), 2)]
        self._sums_a = array("f", [sum(self._sums_a[pair]) for pair in pairs])
        self._looks = array("I", [sum(self._looks[pair]) for pair in pairs])
        self._faults = bytearray(any(self._faults[pair]) for pair in pairs)
        self._slot_s *= 2

    def slots(self) -> Iterator[Slot]:
        for slot, looks in enumerate(self._looks):
            start = self.since + slot * self._slot_s
            mean_a = self._sums_a[slot] / looks if looks else None
            yield Slot(start, start + self._slot_s, mean_a, bool(self._faults[slot]))


class Timelines:
    """Of the cars at one site, and of the last few that left."""

    def __init__(self) -> None:
        self._present: dict[int, Timeline] = {}
        self._ended: deque[Timeline] = deque(maxlen=MOST_ENDED)

    def look(self, site: Site, now: float) -> None:
        present = {}
        for connector in site.connectors:
            if session := connector.session:
                present[session.id] = timeline = self.of(connector, session, now)
                faulted = connector.online and connector.status is Status.FAULTED
                timeline.note(_current_a(connector, now), faulted, now)
        self._ended.extend(self._just_ended())
        self._present = present

    def of(self, connector: Connector, session: Session, now: float) -> Timeline:
        """It is empty if the car came after the last look."""
        timeline = self._present.get(session.id) or Timeline(connector, session, now)
        timeline.connector, timeline.session = connector, session  # a reload may replace them
        return timeline

    def ended(self) -> list[Timeline]:
        return [*self._ended, *self._just_ended()][-MOST_ENDED:]

    def _just_ended(self) -> list[Timeline]:
        return [each for each in self._present.values() if each.session.ended_at]


def _current_a(connector: Connector, now: float) -> float | None:
    if not connector.online:
        return None
    if connector.draw and now < connector.read_at + STALE_S:
        return max(connector.drawn_a)
    if connector.is_paused:
        return 0
    if connector.counted_a and now < connector.counted_at + STALE_S:
        return max(connector.counted_a)
    return None
