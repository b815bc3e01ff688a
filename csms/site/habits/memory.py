"""A live site's habits. The stored sessions are the record, and this is their latest part."""

from collections.abc import Mapping
from dataclasses import replace
from math import inf
from zoneinfo import ZoneInfo

from csms.site.habits.habits import Arrival, Habits, Precedent
from csms.site.habits.usual import Expected, usual_plan
from csms.site.layout.config import SiteConfig
from csms.site.layout.days import utc_offset_s
from csms.site.plans.request import Request
from csms.site.transactions.session import Session
from scheduler.precedents import REMEMBERED

SHORTEST_S = 60  # anything less is a start that failed
INTERRUPTIONS = ("PowerLoss", "Reboot", "HardReset", "SoftReset", "ImmediateReset")
FULL_FOR_S = 30  # a car also stops drawing as it is unplugged


class Memory:
    """`habits` is None at a site that does not learn, and is replaced when the past changes."""

    def __init__(self, site: SiteConfig) -> None:
        self.habits = Habits() if site.learn else None
        self._basis, self._zone = (site.learn, site.timezone), ZoneInfo(site.timezone)
        self._by_session: dict[int, Precedent] = {}
        self._sleepers: set[str | None] = set()
        self._forgotten: Mapping[str, float] = {}

    def suits(self, site: SiteConfig) -> bool:
        return self._basis == (site.learn, site.timezone)

    def offset_s(self, at: float) -> float:
        return utc_offset_s(at, self._zone)

    def arrival(self, at: float, tag: str | None, request: Request | None) -> Arrival:
        return Arrival(at, self.offset_s(at), tag.upper() if tag else None, request)

    def precedent(self, session: Session) -> Precedent | None:
        """None unless the session shows when a driver chose to leave."""
        left_at, idle_at = session.ended_at, session.idle_at
        if left_at is None or left_at < session.started_at + SHORTEST_S:
            return None
        if session.inferred or session.refused or session.stop_reason in INTERRUPTIONS:
            return None
        arrival = self.arrival(session.started_at, session.tag, session.request)
        was_full = idle_at is not None and idle_at < left_at - FULL_FOR_S
        slept = was_full and session.was_interrupted
        return Precedent(arrival, left_at, session.progress_wh, was_full, slept)

    def note(self, session: Session) -> None:
        """Learn from it if it has ended, and only once."""
        if self.habits is None or session.id in self._by_session:
            return
        if precedent := self.precedent(session):
            self._by_session[session.id] = precedent = self._as_allowed(precedent)
            self.habits.remember(precedent)
            self._sleepers |= {precedent.arrival.driver} if precedent.slept else set()
            if len(self._by_session) > REMEMBERED:
                del self._by_session[next(iter(self._by_session))]

    def recall(self, by_session: Mapping[int, Precedent]) -> None:
        """Add sessions that ended before this memory was made."""
        if self.habits is not None:
            known = sorted({**by_session, **self._by_session}.items(), key=lambda e: e[1].left_at)
            self._by_session = {id: self._as_allowed(each) for id, each in known[-REMEMBERED:]}
            self.habits = Habits(self._by_session.values())
            self._sleepers = {each.arrival.driver for each in self.habits.precedents if each.slept}

    def forget(self, until_by_tag: Mapping[str, float]) -> None:
        """The sessions that a tag began until then still count, but as nobody's."""
        self._forgotten = dict(until_by_tag)
        if any(self._as_allowed(each) is not each for each in self._by_session.values()):
            self.recall({})

    def _as_allowed(self, precedent: Precedent) -> Precedent:
        arrival = precedent.arrival
        if arrival.driver and arrival.at <= self._forgotten.get(arrival.driver, -inf):
            return replace(precedent, arrival=replace(arrival, driver=None))
        return precedent

    def has_slept(self, tag: str | None) -> bool:
        """Whether that tag's car has ever failed to start again after a pause."""
        return tag is not None and tag.upper() in self._sleepers

    def usual_plan(self, tag: str, now: float) -> Expected | None:
        visits = [each for each in self._by_session.values() if each.arrival.driver == tag.upper()]
        return usual_plan(visits, now, self.offset_s(now))
