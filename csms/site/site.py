"""The site as a whole: it is told what happens, and asked what to send."""

from dataclasses import dataclass, field, replace
from math import ceil, floor, inf
from typing import NamedTuple

import numpy as np

from csms.site import delivery, planner
from csms.site.building import News
from csms.site.cap import Cap
from csms.site.changes import Changes
from csms.site.charger import Charger, ChargerState
from csms.site.commands import Answer
from csms.site.config import SiteConfig
from csms.site.connector import Connector, ConnectorState
from csms.site.delivery import Delivery, Order
from csms.site.events import (
    Booted,
    Event,
    NeedsReported,
    SessionEvent,
    StatusChanged,
    TagPresented,
)
from csms.site.ledger import Ledger
from csms.site.meter_loop import MeterLoop
from csms.site.profile import SLOW_S, Profile
from csms.site.session import Request, Session
from csms.site.step_down import StepDowns
from csms.site.supply import Supply
from csms.site.timekeeping import ChargerClock, plausible
from csms.site.transactions import History, Transactions
from csms.site.wiring import Wiring

COALESCE_S = 0.05
NO_HISTORY = History()


@dataclass
class Saved:
    """What the store holds: states by charger id, the active sessions, and the last to end."""

    chargers: dict[str, ChargerState] = field(default_factory=dict)
    connectors: dict[str, dict[int, ConnectorState]] = field(default_factory=dict)
    sessions: dict[str, list[Session]] = field(default_factory=dict)
    caps: list[Cap] = field(default_factory=list)
    last_sessions: dict[tuple[str, int | None], Session] = field(default_factory=dict)


class Handled(NamedTuple):
    session: Session | None  # the one that the event is about
    durable: bool  # it must be stored before it is acknowledged


class Site:
    """Call `step` at `due_at`, send the orders that it returns, and report each to `record`."""

    def __init__(self, config: SiteConfig) -> None:
        self.id = config.id
        self.changes = Changes()
        self._transactions = Transactions(config.id, self.changes)
        self._deliver_at = inf
        self._calls: dict[Order, float] = {}  # when each order that is out will count as slow
        self._supply_at = inf
        self._planned_on = np.zeros(0)
        self.supply = Supply(config, Wiring(config))
        self.configure(config, {}, Saved())

    def configure(self, config: SiteConfig, running: dict[str, Charger], saved: Saved) -> None:
        """Take up new wiring. Chargers that are `running` go on as they are."""
        self.config, self.wiring, self._replan_at = config, Wiring(config), 0.0
        self.supply.caps = {
            (c.circuit, c.source): c for c in saved.caps if c.site == self.id
        } | self.supply.caps
        self.supply = Supply(config, self.wiring, before=self.supply)
        self._meters = MeterLoop(self.supply, self.wiring)
        self.chargers: dict[str, Charger] = {}
        for each in config.chargers:
            if (charger := running.get(each.id)) is None:
                charger = Charger(each, config, self.wiring, saved.chargers.get(each.id))
                _restore(charger, saved)
            charger.wire(each, config, self.wiring)
            self.chargers[each.id] = charger
            for session in charger.sessions.values():
                if session.site != self.id:
                    session.site = self.id
                    self.changes.touch(session)

    @property
    def connectors(self) -> list[Connector]:
        return [each for charger in self.chargers.values() for each in charger.connectors.values()]

    @property
    def due_at(self) -> float:
        return min(self._replan_at, self._deliver_at, self._slow_at, self._supply_at)

    @property
    def _slow_at(self) -> float:
        return next(iter(self._calls.values()), inf)

    def step(self, now: float) -> list[Order]:
        connectors, supply = self.connectors, self.supply
        for connector in connectors:
            if connector.step_down(now):
                self.changes.touch(connector)
                self._replan_at = now
        self._review_meters(now)
        outlook = supply.outlook(now)
        limits = outlook[0][1]
        self._supply_at = min(self._supply_at, outlook[1][0] if len(outlook) > 1 else inf)
        moved = not np.array_equal(limits, self._planned_on)
        if moved or now >= min(self._replan_at, self._slow_at):
            self._replan_at = planner.replan(self.config, self.wiring, connectors, outlook, now)
            self._planned_on = limits
            self._calls = {order: at for order, at in self._calls.items() if at > now}
        steps = StepDowns(supply, self.wiring, connectors, now) if supply.can_fall else None
        sweep = Delivery(
            lambda: Ledger(self.wiring, connectors, limits - self._meters.unproven(now), now),
            steps,
            self.changes,
            now,
        )
        orders = [order for charger in self.chargers.values() for order in sweep.orders(charger)]
        self._deliver_at = sweep.again_at
        self._calls |= dict.fromkeys(orders, now + SLOW_S)
        return orders

    def _review_meters(self, now: float) -> None:
        self._supply_at = min(
            (each.review(now) for each in self.supply.buildings.values()), default=inf
        )

    def read_meter(self, circuit: str, news: News, now: float) -> None:
        building = self.supply.buildings[circuit]
        if self._meters.freed(circuit, now).any():  # a raise may be waiting for this reading
            self._deliver_at = min(self._deliver_at, now + COALESCE_S)
        before = (building.reserved_a, building.troubles())
        self._meters.read(circuit, news, self.connectors, now)
        self._supply_at = min(self._supply_at, building.review(now))
        if (building.reserved_a, building.troubles()) != before:
            self.replan_soon(now)

    def record(self, order: Order, answer: Answer, now: float) -> None:
        self._calls.pop(order, None)
        if delivery.record(order, answer, self.changes, now):
            self.replan_soon(now)
        self._deliver_at = min(self._deliver_at, now + COALESCE_S / 5)

    def replan_soon(self, now: float) -> None:
        self._replan_at = min(self._replan_at, now + COALESCE_S)

    def connect(self, charger: Charger, version: str, now: float) -> None:
        """The charger is ready for calls, on a new link."""
        charger.online = True
        charger.state.seen_at, charger.state.released, charger.state.version = now, False, version
        charger.doubt_profiles()
        self.touch(charger, now)

    def disconnect(self, charger: Charger, now: float) -> None:
        charger.online, charger.state.seen_at = False, now
        _note_what_it_holds(charger, now)
        self.touch(charger, now)

    def learn(self, charger: Charger, now: float, **quirks: object) -> None:
        before = charger.quirks
        charger.learn(**quirks)
        if charger.quirks != before:
            charger.doubt_profiles()
            self.touch(charger, now)

    def touch(self, changed: Cap | Charger | Connector | Session, now: float) -> None:
        """It is to be stored, and the plan made again."""
        self.changes.touch(changed)
        self.replan_soon(now)

    def needs_history(self, charger: Charger, event: SessionEvent) -> bool:
        """Whether the event may be about a session that only the store still has."""
        named = event.transaction is not None or event.kind == "start"
        return named and self._transactions.find(charger, event) is None

    def handle(
        self, charger: Charger, event: Event, now: float, history: History = NO_HISTORY
    ) -> Handled:
        session, transactions = None, self._transactions
        transactions.replan = transactions.durable = False
        match event:
            case SessionEvent():
                session = transactions.handle(charger, event, history, now)
            case StatusChanged():
                transactions.status(charger, event, now)
            case NeedsReported():
                session = self._note_needs(charger, event, now)
            case TagPresented(accepted=True):
                charger.authorized_at = now
                self.replan_soon(now)
            case Booted():
                charger.state.facts, charger.clock = event.facts, ChargerClock()
                charger.doubt_profiles()
                for each in charger.sessions.values():
                    each.booted = True
                    self.changes.touch(each)
                self.touch(charger, now)
        if transactions.replan:
            self.replan_soon(now)
        return Handled(session, transactions.durable or isinstance(event, NeedsReported))

    def start_answered(self, session: Session, now: float) -> None:
        self._transactions.answered(session, now)
        self.replan_soon(now)

    def set_request(self, session: Session, request: Request | None, now: float) -> None:
        """A new request keeps the driver's claim, and withdrawing one lifts it."""
        session.request = request and replace(request, claim=request.claim or session.claim)
        if session.car.idle_at is not None:
            session.car.retry_at = now
        self.changes.touch(session)
        self.replan_soon(now)

    def _note_needs(self, charger: Charger, needs: NeedsReported, now: float) -> Session | None:
        connector = charger.connectors.get(needs.connector)
        if connector is None or (session := connector.session) is None:
            return None
        if needs.dc:
            self.learn(charger, now, dc=True)
        car, old = session.car, session.request
        car.min_a = min(ceil(needs.min_a or 0), connector.max_a)
        car.max_a = floor(needs.max_a) if needs.max_a and needs.max_a >= 6 else None
        if needs.phases and car.watts_per_a is None:
            car.watts_per_a = self.config.voltage * min(needs.phases, len(connector.feed.phases))
        session.profile.doubt()  # the car now waits for a schedule

        departure = old.departure if old else None
        by_driver = old is not None and old.source == "driver"  # who knows better than the car
        if needs.departure is not None and plausible(needs.departure) and not by_driver:
            departure = needs.departure.at
        if needs.energy_wh is not None:
            energy_wh = session.energy_wh + needs.energy_wh
        else:
            energy_wh = old.energy_wh if old else self.config.default_energy_kwh * 1000
        new = Request(departure, energy_wh, "driver" if by_driver else "car")
        stated = departure is not None or needs.energy_wh is not None
        self.set_request(session, new if stated else old, now)
        return session


def _restore(charger: Charger, saved: Saved) -> None:
    for number, state in saved.connectors.get(charger.id, {}).items():
        if connector := charger.connector(number):
            connector.state = state
            connector.last_session = saved.last_sessions.get((charger.id, number))
            _forget_calls(state.default)
    if (test := charger.state.commissioning) and test.result == "running":
        charger.state.commissioning = None
    for session in saved.sessions.get(charger.id, []):
        charger.sessions[session.transaction] = session
        session.steer_from = 0
        _forget_calls(session.profile)
        if connector := charger.connector(session.connector):
            if connector.state.restored:
                session.profile.unanswered_a = connector.max_a
            connector.session = session
            connector.planned_a = connector.limit_a or 0
    _note_what_it_holds(charger, inf)


def _note_what_it_holds(charger: Charger, now: float) -> None:
    """A first reading above this, once it is back, shows that it forgets its profiles."""
    for connector in charger.connectors.values():
        if connector.session and charger.counts:
            connector.offline_a = int(max(connector.granted_a(now)))


def _forget_calls(profile: Profile) -> None:
    """A call that was out when the server stopped stays in `unanswered_a`."""
    profile.sent_at = None
    profile.doubt()
