"""One charger's sessions, and what is needed to date and read its messages."""

from csms.site import moments
from csms.site.events import SessionEvent
from csms.site.layout.station import Station
from csms.site.presence import Presence
from csms.site.transactions.places import Places
from csms.site.transactions.session import Session
from csms.site.transactions.timekeeping import ChargerClock

TRAILING_S = 30  # a reading may come this much after its time


class Logbook:
    def __init__(self, station: Station, presence: Presence) -> None:
        self.station, self.presence = station, presence
        self.clock, self.places = ChargerClock(), Places()
        self.sessions: dict[str, Session] = {}  # the active ones, by transaction
        self.running: dict[int, Session] = {}  # those whose outlet is certain, by its number
        self.last: dict[int, Session] = {}  # to end on each outlet

    @property
    def late_s(self) -> float:
        """A session that is not heard of for this long has missed a reading."""
        return self.station.site.meter_interval_s + TRAILING_S

    @property
    def unplaced(self) -> list[Session]:
        """The active sessions whose outlet is not known, oldest first."""
        return [each for each in self.sessions.values() if not self.is_running(each)]

    def is_running(self, session: Session) -> bool:
        return self.running.get(session.connector or 0) is session

    def outlet_named(self, event: SessionEvent) -> int | None:
        """What names no outlet is about the only one, if there is only one."""
        return event.connector or (1 if len(self.station.evses) == 1 else None)

    def note_clock_set(self) -> None:
        """No power can be worked out from two readings with that between them."""
        for session in self.sessions.values():
            session.register.mark = None

    def step_clock(self, by_s: float) -> None:
        self.clock = self.clock.after_our_step(by_s)
        self.note_clock_set()
        moments.shift(by_s, *(each.trace for each in self.sessions.values()))

    def boot(self) -> None:
        self.clock, self.places = ChargerClock(), Places()
        for session in self.sessions.values():
            session.trace.booted = True

    def restore(self, active: list[Session], last: dict[int, Session], now: float) -> None:
        self.last = last
        for session in active:
            self.sessions[session.transaction] = session
            session.trace.heard_at = max(session.trace.read_at, session.register.last_at or 0)
            moments.bring_back(now, session.trace)
            if session.connector:
                self.running[session.connector] = session
        self.note_clock_set()  # as it may have been, while the server was down
