"""What has been heard from one charger, and from each of its bays."""

from collections.abc import Callable
from dataclasses import dataclass, field

from csms.site.cars.car import Car
from csms.site.cars.request import Pending, Request
from csms.site.events import OUT_OF_ORDER, Status
from csms.site.layout.config import MOST_CONNECTORS
from csms.site.layout.station import Outlet, Station
from csms.site.sessions.places import Places
from csms.site.sessions.question import Question
from csms.site.sessions.session import Session
from csms.site.sessions.timekeeping import CLOSE_S, ChargerClock

MOST_PLUGS = 8
TRIAL_S = 420  # in which an offer of current can show that a session goes on
TRAILING_S = 30  # a reading may come this much after its time


@dataclass(slots=True)
class Presence:
    seen_at: float | None = None  # when it last connected or was lost
    released: bool = False  # an operator has said that it draws nothing while it is away
    version: str | None = None
    facts: dict[str, str] = field(default_factory=dict)
    online: bool = False

    @property
    def counts(self) -> bool:
        """Whether it has a place in the ledger."""
        return self.seen_at is not None and not self.released

    def connect(self, version: str, now: float) -> None:
        self.online, self.seen_at, self.released, self.version = True, now, False, version

    def disconnect(self, now: float) -> None:
        self.online, self.seen_at = False, now

    def release(self) -> None:
        self.released = True


@dataclass(slots=True, eq=False)
class Bay:
    """Who is at one outlet, and who comes next."""

    outlet: Outlet
    status: Status | None = None
    status_at: float = 0
    pending: Pending | None = None
    session: Session | None = None
    last_session: Session | None = None
    waiting_car: Car | None = None  # needs current before its charger starts a session
    authorized_at: float | None = None  # by a remote start
    plugs: dict[int, Status] = field(default_factory=dict)  # 2.0.1: what each last said
    mentioned: bool = False  # in a status, since its charger or the server started
    served: bool = False  # a session has begun since it was last empty
    lives_until: float = 0  # its last session was taken to be over, but may be going on
    stray_until: float = 0  # readings come of a transaction that has shown no car so far
    told_at: float = 0  # 2.0.1: when a transaction that is surely here last gave its state
    declined_at: float = 0  # and when its charger last had none to give

    @property
    def occupied_plug(self) -> int | None:
        return next((n for n, status in self.plugs.items() if status is Status.OCCUPIED), None)

    @property
    def plug(self) -> int:
        """The one that a car is on, or was last on."""
        session, last = self.session, self.last_session
        faulty = (n for n, status in self.plugs.items() if session and status in OUT_OF_ORDER)
        known = (session and session.plug) or self.occupied_plug or next(faulty, None)
        return known or (last and last.plug) or 1

    @property
    def other_plugs(self) -> list[int]:
        """Those on which a car may have come unheard."""
        is_taken = self.session or self.occupied_plug
        return [] if is_taken else [each for each in self.plugs if each != self.plug]

    def note_plug(self, plug: int | None, status: Status) -> None:
        if plug and plug <= MOST_PLUGS:
            self.plugs[plug] = status

    @property
    def is_blocked(self) -> bool:
        """Whether its charger says that no current can flow, whatever the limit."""
        return self.status in OUT_OF_ORDER or (
            self.status is Status.FINISHING and self.session is not None
        )

    @property
    def car(self) -> Car | None:
        return self.session.car if self.session else self.waiting_car

    @property
    def is_said_to_take_nothing(self) -> bool:
        """Of its car. One with no session has to be said to charge."""
        if self.session is None:
            return self.status is not Status.CHARGING
        return self.status in (Status.PAUSED_BY_CAR, Status.AVAILABLE)

    @property
    def may_hide_its_last_car(self) -> bool:
        """Only Available ended that session, and no reading would show that it goes on."""
        last = self.last_session
        if self.session or last is None or self.status is not Status.AVAILABLE:
            return False
        if last.profile.names_nothing and last.profile.accepted_at:  # its charger once knew it
            return False
        return last.inferred and last.stop_reason == "NoStop" and not last.trace.was_read

    def pending_request(self, now: float) -> Request | None:
        return self.pending.request if self.pending and now < self.pending.until else None

    def expect(self, pending: Pending) -> None:
        self.pending = pending

    def note_waiting(self, waits: bool, now: float) -> None:
        # It counts as taking nothing, so an offer that starts no session is taken back.
        self.waiting_car = (self.waiting_car or Car(suspended_at=now)) if waits else None

    def restore(
        self,
        status: Status | None,
        at: float,
        pending: Pending | None,
        last: Session | None,
        served: bool,
        authorized_at: float | None,
    ) -> None:
        self.status, self.status_at, self.pending, self.last_session = status, at, pending, last
        self.served, self.authorized_at = served, authorized_at


class Logbook:
    def __init__(
        self,
        station: Station,
        presence: Presence,
        added: Callable[[Bay], None],
        authorized_at: float | None = None,
    ) -> None:
        self.station, self.presence, self._added = station, presence, added
        self.clock, self.places, self.question = ChargerClock(), Places(), Question()
        self.authorized_at = authorized_at
        self.carless: str | None = None  # a transaction with no session, which said Idle
        self.sessions: dict[str, Session] = {}  # the active ones, by transaction
        self.bays: dict[int, Bay] = {}

    def bay(self, number: int | None) -> Bay | None:
        """An outlet that the site file leaves out is on the same cable, so it is added."""
        if number is None or not 1 <= number <= MOST_CONNECTORS:
            return None
        if number not in self.bays:
            self.bays[number] = Bay(self.station.add(number))
            self._added(self.bays[number])
        return self.bays[number]

    def remove(self, number: int) -> None:
        del self.bays[number]
        self.station.remove(number)

    @property
    def late_s(self) -> float:
        """A session that is not heard of for this long has missed a reading."""
        return self.station.site.meter_interval_s + TRAILING_S

    @property
    def overdue_s(self) -> float:
        """A session that is not heard of for this long has missed two readings."""
        return 2 * self.station.site.meter_interval_s + CLOSE_S

    def has_no_queue(self, now: float) -> bool:
        """Whether its link is old enough for all that waited to have come."""
        return now > (self.presence.seen_at or 0) + CLOSE_S

    def note_declined(self, connector: int, is_supported: bool, now: float) -> None:
        """Its charger will send no event about that outlet."""
        self.question.close(now)
        self.question.is_supported = is_supported
        if bay := self.bays.get(connector):
            bay.declined_at = now

    def denies(self, bay: Bay, session: Session) -> bool:
        """It has missed a reading, and since then its charger has had no event to give."""
        return self.question.is_supported and bay.declined_at > session.trace.heard_at + self.late_s

    def connect(self, version: str, now: float) -> None:
        for bay in self.bays.values():
            if bay.lives_until > (self.presence.seen_at or 0):  # its trial lost the link
                bay.lives_until = now + TRIAL_S
        self.presence.connect(version, now)

    def renew_trials(self, now: float) -> None:
        """A limit that was not ours may have kept the offers from the cars."""
        for bay in self.bays.values():
            if bay.may_hide_its_last_car:
                bay.lives_until = now + TRIAL_S

    def note_clock_set(self) -> None:
        """No power can be worked out from two readings with that between them."""
        for session in self.sessions.values():
            session.register.mark = None

    def bay_of(self, session: Session) -> Bay | None:
        """Where the session is going on, if it is."""
        bay = self.bays.get(session.connector or 0)
        return bay if bay and bay.session is session else None

    @property
    def plugs(self) -> list[tuple[int, int]]:
        """Each outlet with each plug that it is known to have, or on which a car may wait."""
        return [
            (number, plug)
            for number, bay in self.bays.items()
            for plug in sorted({1, 1 if bay.session else 2, bay.plug, *bay.plugs})
        ]

    def authorize(self, now: float, connector: int | None = None) -> None:
        if bay := self.bays.get(connector or 0):
            bay.authorized_at = now
        else:
            self.authorized_at = now

    def forget_tag(self, bay: Bay) -> None:
        bay.authorized_at = self.authorized_at = None

    def authorized_for(self, bay: Bay) -> float | None:
        return max(filter(None, (bay.authorized_at, self.authorized_at)), default=None)

    def may_be_a_cable(self, bay: Bay) -> bool:
        """One that is left in an outlet looks like a car whose driver has shown no tag."""
        is_plugged = bay.status in (Status.PREPARING, Status.OCCUPIED)
        return is_plugged and not (bay.session or bay.served or self.authorized_for(bay))

    def may_hide_a_car(self, bay: Bay) -> bool:
        """One may charge on the default before any session is known to be at that outlet."""
        may_be_unplaced = bay.status is Status.OCCUPIED and bool(self.unplaced)
        return bay.car is None and (bay.status is Status.CHARGING or may_be_unplaced)

    def seems_empty(self, bay: Bay) -> bool:
        """Any car that waits there is only supposed, in case its charger is not to be believed."""
        is_available = bay.session is None and bay.status is Status.AVAILABLE
        return is_available and self.station.quirks.trust_available

    def may_have_left(self, bay: Bay, now: float) -> bool:
        """Its session goes on only because Available is not believed, and is no longer read."""
        if (session := bay.session) is None or bay.status is not Status.AVAILABLE:
            return False
        return session.trace.was_read and now > session.trace.heard_at + self.late_s

    @property
    def unplaced(self) -> list[Session]:
        """The active sessions whose outlet is not known, oldest first."""
        return [each for each in self.sessions.values() if self.bay_of(each) is None]

    def boot(self, facts: dict[str, str]) -> None:
        self.presence.facts, self.clock, self.places = facts, ChargerClock(), Places()
        self.question = Question()
        for bay in self.bays.values():
            bay.mentioned = False
        for session in self.sessions.values():
            session.trace.booted = True

    def restore(self, session: Session) -> None:
        self.sessions[session.transaction], session.steer_from = session, 0
        session.trace.heard_at = max(session.trace.read_at, session.register.last_at or 0)
        if bay := self.bay(session.connector):
            bay.session, bay.served = session, True
