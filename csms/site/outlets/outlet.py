"""One outlet: its status, its transaction and its car, and the limits that it holds."""

from dataclasses import dataclass, field, replace
from enum import Enum, auto
from math import inf

from csms.site import moments
from csms.site.events import FLOWING_A, IN_SESSION, OUT_OF_ORDER, PAUSED, Status
from csms.site.layout.station import Evse, Station
from csms.site.layout.wiring import ALL_TERMINALS, Feed
from csms.site.ledger.exposure import Currents, Exposure, Limit
from csms.site.ledger.ledger import Ledger
from csms.site.ledger.limit_history import LimitHistory
from csms.site.moments import Moment
from csms.site.outlets.car import FOLLOW_S, Car
from csms.site.outlets.evidence import Evidence, Lapse
from csms.site.outlets.states import STATES, State
from csms.site.plans.request import Pending, Request
from csms.site.presence import Presence
from csms.site.transactions.logbook import Logbook
from csms.site.transactions.session import Session

CARRY_OVER_S = 86400
MOST_PLUGS = 8
SLIGHT_A = 2  # this much over may be the error of a charger's meter


class Trouble(Enum):
    """Why an outlet cannot be steered like the others."""

    UNCONTROLLED = auto()
    UNREACHABLE = auto()
    REFUSING = auto()
    UNSTORED = auto()
    CLEARING = auto()
    DISOBEYING = auto()
    DOUBTED = auto()


@dataclass(slots=True, eq=False)
class Outlet:
    evse: Evse
    station: Station
    presence: Presence
    log: Logbook
    ledger: Ledger
    exposure: Exposure  # its part of that ledger

    status: Status | None = None
    status_at: Moment = 0  # when it changed
    heard_at: Moment = 0  # when it was last said
    plugs: dict[int, Status] = field(default_factory=dict)  # 2.0.1: what each last said
    session: Session | None = None
    car: Car | None = None  # the session's, or one that waits for current to start a session
    served: bool = False  # a session has begun since it was last empty
    authorized_at: Moment | None = None  # a tag was accepted, for this outlet or for any
    pending: Pending | None = None

    planned_a: int = 0
    is_planned: bool = True  # a plan has been made since its session began
    trouble: Trouble | None = None  # at the last plan, as is `overloads`
    overloads: bool = False  # its excess does not fit, even with all other cars paused
    accepted_at: Moment = 0  # of the limit in force
    earlier_a: int = 0  # the limit before it
    is_confirmed: bool = False  # it was accepted since the charger last gave cause for doubt
    sums_currents: bool = False  # its meter has been seen to add up the phases
    evidence: Evidence = field(default_factory=Evidence)
    history: LimitHistory = field(default_factory=LimitHistory)

    @property
    def number(self) -> int:
        return self.evse.number

    @property
    def feed(self) -> Feed:
        return self.evse.feed

    @property
    def state(self) -> State:
        return STATES[self.status][self.session is not None]

    @property
    def last_session(self) -> Session | None:
        return self.log.last.get(self.number)

    @property
    def is_heard(self) -> bool:
        """Whether a status has come on this link. The first may come just before it is ready."""
        return self.heard_at > (self.presence.seen_at or 0) - FOLLOW_S

    @property
    def is_flowing(self) -> bool:
        """By a reading that is newer than the status. Some say SuspendedEVSE while they charge."""
        draw, at = self.evidence.draw, self.evidence.at
        return draw is not None and draw.most_a >= FLOWING_A and at > self.status_at + FOLLOW_S

    @property
    def is_paused(self) -> bool:
        return self.status in PAUSED and not self.is_flowing

    @property
    def may_hide_a_car(self) -> bool:
        """One may charge on the default although no session is known to be at this outlet."""
        may_be_unplaced = self.status is Status.OCCUPIED and bool(self.log.unplaced)
        return self.session is None and (self.status is Status.CHARGING or may_be_unplaced)

    @property
    def may_be_a_cable(self) -> bool:
        """One that is left in an outlet looks like a car whose driver has shown no tag."""
        is_plugged = self.status in (Status.PREPARING, Status.OCCUPIED)
        return is_plugged and not (self.session or self.served or self.authorized_at)

    @property
    def may_run(self) -> bool:
        """Whether a car may be drawing current, or may begin to by itself."""
        if self.is_flowing or self.status is Status.CHARGING:
            return True
        has_car = self.session or self.status in IN_SESSION or self.may_hide_a_car
        is_fading = self.exposure.fading_a or self.exposure.carried_a
        is_cut = self.limit_a == 0 and not (is_fading or self.is_calling)
        return bool(has_car) and not (is_cut or self.state is State.BLOCKED)

    @property
    def plug(self) -> int:
        """The one that a car is on, or was last on."""
        session, last = self.session, self.last_session
        return (session and session.plug) or self._occupied_plug or (last and last.plug) or 1

    @property
    def _occupied_plug(self) -> int | None:
        return next((n for n, status in self.plugs.items() if status is Status.OCCUPIED), None)

    def pending_request(self, now: float) -> Request | None:
        return self.pending.request if self.pending and now < self.pending.until else None

    # Limits

    @property
    def runs_on_tx_profile(self) -> bool:
        return self.session is not None and self.exposure.tx.held is not None

    @property
    def in_force(self) -> Limit | None:
        """The limit in force, if the charger has accepted any."""
        return (self.session and self.exposure.tx.held) or self.exposure.default.held

    @property
    def limit_a(self) -> int | None:
        return limit.amps if (limit := self.in_force) else None

    @property
    def is_calling(self) -> bool:
        """Whether another limit is on its way, or one went unanswered."""
        exposure = self.exposure
        slot = exposure.tx if self.runs_on_tx_profile else exposure.default
        may_have_its_own = self.session is not None and bool(exposure.tx.doubt_a)
        return exposure.calling is not None or slot.doubt_a is not None or may_have_its_own

    @property
    def slight_excess_a(self) -> float:
        """By how much it reads high, if that is little and a lower limit can make up for it."""
        if not self.exposure.excess_a:
            return 0
        by_a = max(self.exposure.excess_a) - self.evidence.exceeded_a
        # A cut that only makes up for it counts once a reading has shown that it was followed.
        limit_a = self.limit_a or 0
        is_unshown = 0 < self.evidence.exceeded_a - limit_a <= 2 * SLIGHT_A
        is_unshown &= limit_a > self.min_a + SLIGHT_A  # nearer its minimum, that would pause cars
        has_room = self.evidence.exceeded_a > self.min_a and not is_unshown
        return by_a if 0 < by_a <= SLIGHT_A and has_room else 0

    @property
    def may_keep_more(self) -> bool:
        """Whether a car may still run on a higher default than the charger holds now."""
        return self.exposure.carried_a > self.exposure.default.most_a

    @property
    def offered_a(self) -> int:
        """What its car can use. One that waits for a restart can use nothing until it is due."""
        is_there = self.session or self.planned_a or self.status in IN_SESSION
        return (self.limit_a or 0) if is_there else 0

    @property
    def is_unlimited(self) -> bool:
        """Whether the next car here might be given the hardware maximum."""
        return self.ledger.is_unlimited(self.evse.number)

    @property
    def granted_a(self) -> Currents:
        return self.ledger.granted_a(self.evse.number)

    @property
    def exposure_a(self) -> Currents:
        return self.ledger.exposure_a(self.evse.number)

    @property
    def terminals(self) -> int:
        """Those that its car uses on the limit that it has or is to have."""
        exposure = self.exposure
        return exposure.phases if self.planned_a <= exposure.phases_up_to_a else ALL_TERMINALS

    @property
    def spreads_watts(self) -> bool:
        """Where a profile outlives the cable, the next car may put it all on one phase."""
        is_shown = self.car is not None and self.car.spreads_watts
        return is_shown and self.runs_on_tx_profile and not self.station.quirks.outlives_cable

    @property
    def min_a(self) -> int:
        return self.evse.min_a(self.spreads_watts)

    def divided_by(self, limit_a: int) -> int:
        """A limit in watts that is budgeted for one phase may be spread over them all."""
        if self.station.quirks.unit == "A" or limit_a >= self.evse.max_a:
            return 1
        return len(self.feed.phases) if self.evse.watts_may_gather(self.spreads_watts) else 1

    def exposure_since(self, at: float) -> Currents:
        """The most that a meter which lags to that time can be seeing of it."""
        exposure, exposure_a = self.exposure, self.exposure_a
        if at >= self.accepted_at + FOLLOW_S or (earlier_a := self.earlier_a) <= min(exposure_a):
            return exposure_a
        phases = exposure.phases if earlier_a <= exposure.phases_up_to_a else ALL_TERMINALS
        return tuple(max(a, earlier_a * (phases >> bit & 1)) for bit, a in enumerate(exposure_a))

    @property
    def drawn_a(self) -> Currents:
        """The last reading, brought down by any cut that has been followed since."""
        if (draw := self.evidence.draw) is None:
            return self.evse.on_all(0)
        exposure, most_a = self.exposure, self.exposure_a
        if self.runs_on_tx_profile and not (self.is_unlimited or exposure.excess_a):
            own_a = max(exposure.tx.most_a, exposure.fading_a, self.planned_a * self.is_calling)
            most_a = tuple(min(amps, own_a) for amps in most_a)  # the default is for the next car
        return tuple(map(min, draw.least_a, most_a))

    def aim(self, limit_a: int) -> None:
        """The plan's choice. Steering brings it about, as far as the ledger allows."""
        self.planned_a, self.is_planned = limit_a, True

    def note_trouble(self, trouble: Trouble | None, overloads: bool = False) -> None:
        self.trouble, self.overloads = trouble, overloads

    def note_lapse(self, lapse: Lapse | None) -> None:
        self.evidence.lapse = lapse
        if lapse:
            self.earlier_a = self.exposure.tx.lapsed_a or self.exposure.default.lapsed_a
            self.note_lower(lapse.limit_a)

    def note_gap(self, now: float) -> None:
        """Its car may have stopped unheard, or another may have come with a tag."""
        self.evidence.lowest_a = 0
        if self.car and not self.session:
            self.car.try_again(now)

    def note_freed(self, now: float) -> None:
        """A limit that was not ours is gone, and may be why its car took little or nothing."""
        if car := self.car:
            car.forget_top(now)
            car.resume()
            if self.status is Status.PAUSED_BY_CAR or not (self.session or self.is_flowing):
                car.suspend(now)

    def forget_excess(self) -> None:
        self.ledger.note_excess(self.number, ())
        self.evidence.forget_draw()

    def note_call(self, limit_a: int, now: float) -> None:
        """That limit may soon be in force, so its last reading proves no more than it allows."""
        self.earlier_a = self.limit_a or 0
        self.note_lower(limit_a)
        if lapse := self.evidence.lapse:
            lapse.until = min(lapse.until, now)

    def note_answer(self, is_in_force: bool, now: float) -> None:
        if is_in_force:
            self.accepted_at, self.is_confirmed = now, True
        self.offer(now)

    def note_doubt(self) -> None:
        self.is_confirmed = False

    def note_lower(self, limit_a: int) -> None:
        self.evidence.lowest_a = min(self.evidence.lowest_a, limit_a / self.divided_by(limit_a))

    def remember_grant(self, until: float) -> None:
        """Call before it may fall, so that a late reading is held against what it was."""
        self.history.note(max(self.granted_a), until)

    def offer(self, now: float) -> None:
        if self.car:
            limit_a = self.offered_a
            self.car.offer(limit_a, now, self.divided_by(limit_a))

    # What happens to it

    def begin(self, session: Session, now: float) -> None:
        if self.pending and self.pending.tag in (None, session.tag or "") and not session.request:
            session.take_back(self.pending_request(now))
        if self.state is State.BLOCKED or self.status in (Status.FINISHING, Status.AVAILABLE):
            self.status = None  # that was before this session
        self.planned_a, self.is_planned = self.planned_a if self.car else 0, False
        self.session, self.served, self.pending, self.authorized_at = session, True, None, None
        self.change_car(now)

    def change_car(self, now: float) -> None:
        """Nothing that was shown by the last one holds for it."""
        self.car = Car(suspended_at=now if self.status is Status.PAUSED_BY_CAR else None)
        self.evidence.phases = 0
        self.ledger.forget_phases(self.number)
        self.offer(now)

    def end(self, now: float) -> None:
        assert self.session is not None
        assert self.car is not None
        self.session.note_last_car(self.car.idle_at, self.car.was_interrupted)
        self.remember_grant(now)
        self.ledger.note_excess(self.number, ())
        if self.status in IN_SESSION and not self.session.inferred:  # which was about the session
            self.status = Status.OCCUPIED if self._occupied_plug else None
        self.session, self.car, self.planned_a, self.evidence = None, None, 0, Evidence()

    def carry_over(self, session: Session, now: float) -> None:
        """The car is still there, so its next session with that tag inherits what is owed."""
        if request := session.request:
            owed = replace(request, energy_wh=max(request.energy_wh - session.energy_wh, 0))
            self.pending = Pending(owed, now + CARRY_OVER_S, session.tag or "")

    def hear_plug(self, plug: int | None, status: Status, now: float) -> bool:
        """Returns whether that is the outlet's status, and not that of a plug beside its car's."""
        self.heard_at = now
        if plug and plug <= MOST_PLUGS:
            self.plugs[plug] = status
        is_known = self.session is not None and self.session.plug is not None
        return is_known or not plug or self._occupied_plug in (None, plug)

    def hear(self, status: Status, now: float) -> bool:
        """Returns whether that is news."""
        before, car, trace = self.status, self.car, self.session and self.session.trace
        if trace and trace.unplugged and trace.ready_at and status is Status.AVAILABLE:
            status = Status.FINISHING  # its transaction outlives the cable
        # 2.0.1 says Occupied for the whole stay, which is no news during a session.
        is_known = self.session and before not in (None, Status.AVAILABLE, *OUT_OF_ORDER)
        if status is before or (status is Status.OCCUPIED and is_known):
            return False
        was_blocked = self.state is State.BLOCKED
        self.status, self.status_at = status, now
        if status is Status.AVAILABLE and self.session is None:
            self._empty(before)
        elif car and self.session is None:
            self.car = _waiting(car, before, status, now)
        elif car:
            if status is Status.CHARGING or (was_blocked and self.state is not State.BLOCKED):
                car.resume()
            if status in (Status.PAUSED_BY_CAR, Status.AVAILABLE):
                car.suspend(now)
            else:
                car.excuse()
        return True

    def _empty(self, before: Status | None) -> None:
        if self.pending and self.pending.tag is not None:
            self.pending = None
        if before in (Status.PREPARING, Status.OCCUPIED):
            self.authorized_at = None
        self.served, self.car, self.evidence = False, None, Evidence()
        self.ledger.note_excess(self.number, ())

    def note_waiting(self, waits: bool, now: float) -> None:
        """A car with no session counts as taking nothing, so an unused offer is taken back."""
        if not waits:
            self.car = None
        elif self.car is None:
            self.car = Car(suspended_at=None if self.status is Status.CHARGING else now)

    def authorize(self, at: float | None) -> None:
        self.authorized_at = at

    def expect(self, pending: Pending) -> None:
        self.pending = pending

    def step_clock(self, by_s: float) -> None:
        moments.shift(by_s, self, self.car, self.evidence, self.evidence.lapse)
        self.history.shift(by_s)
        self.evidence.energy_mark = self.evidence.stamp = None
        self.pending = self.pending and replace(self.pending, until=self.pending.until + by_s)

    def rewire(self) -> None:
        """What was measured on other terminals says nothing of these."""
        self.ledger.wire(self.number, self.feed.terminals, self.station.config.max_a, None)
        if len(self.evidence.sure_a) != len(self.feed.phases):
            self.evidence.forget_draw()

    def recall(
        self,
        status: Status | None,
        status_at: float,
        accepted_at: float,
        served: bool,
        authorized_at: float | None,
        pending: Pending | None,
        car: Car | None,
    ) -> None:
        self.status, self.status_at, self.accepted_at = status, status_at, accepted_at
        self.served, self.authorized_at, self.pending, self.car = (
            served,
            authorized_at,
            pending,
            car,
        )

    def restore(self, session: Session | None, now: float) -> None:
        """The server has started again. Of earlier limits nothing is known."""
        self.session, self.served = session, self.served or session is not None
        self.car = (self.car or Car()) if session else None
        self.planned_a = (self.limit_a or 0) if session else 0
        moments.bring_back(now, self, self.car)
        if self.car and self.presence.version != "1.6" and self.car.idle_at is None:
            self.car.excuse()  # that it has started since may have been lost
        self.history.note(self.exposure.max_a, (self.accepted_at or -inf) + FOLLOW_S)


def _waiting(car: Car, before: Status | None, status: Status, now: float) -> Car | None:
    if (before, status) == (Status.PREPARING, Status.PAUSED_BY_CHARGER):
        return None  # what took no offer so far may have been a cable with no car
    if status is Status.CHARGING:
        car.resume()
    elif status is Status.PAUSED_BY_CHARGER and car.drew_at:
        car.excuse()
    else:
        car.suspend(now)
    return car
