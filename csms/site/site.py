"""The site as a whole: it is told what happens, and asked what to send."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from csms.site.agenda import COALESCE_S, Agenda
from csms.site.cars.request import Pending, Request
from csms.site.changes import Changes
from csms.site.charger import BackEndKind, Charger, Refusal
from csms.site.connector import Connector
from csms.site.cycle import Cycle
from csms.site.dispatch import Dispatch
from csms.site.events import (
    Booted,
    Event,
    NeedsReported,
    SessionEvent,
    StatusChanged,
    StatusesChanged,
    TagPresented,
)
from csms.site.grants.delivery import Order
from csms.site.grants.ledger import drawn
from csms.site.grants.parts import Step
from csms.site.habits.habits import Precedent
from csms.site.habits.memory import Memory
from csms.site.layout.config import SiteConfig
from csms.site.layout.wiring import Wiring
from csms.site.money.money import Money
from csms.site.money.prices import Price
from csms.site.profiles.commands import Reply
from csms.site.saved import Commissioning, Saved
from csms.site.sessions import lifecycle, matching, needs, placing, statuses, transactions
from csms.site.sessions.session import Session
from csms.site.sessions.timekeeping import CLOSE_S
from csms.site.sessions.transactions import History
from csms.site.sharing.ceiling import Ceiling
from csms.site.supply.building import News
from csms.site.supply.cap import Cap
from csms.site.supply.supply import Supply
from scheduler.slices import Result, Sliced, whole

NO_HISTORY = History()


class Handled(NamedTuple):
    session: Session | None  # the one that the event is about
    durable: bool  # it must be stored before it is acknowledged


class Site:
    """Call `step` at `due_at`, send the orders that it returns, and report each to `record`."""

    def __init__(self, config: SiteConfig) -> None:
        self.id = config.id
        self.changes = Changes()
        self._agenda = Agenda(self.changes)
        self._dispatch = Dispatch(self._agenda)
        self.supply, self.memory = Supply(config, Wiring(config)), Memory(config)
        self.money = Money(config, Wiring(config), self.supply)
        self.configure(config, {}, Saved())

    def configure(self, config: SiteConfig, running: dict[str, Charger], saved: Saved) -> None:
        """Take up new wiring. Chargers that are `running` go on as they are."""
        self.config, self.wiring, self._agenda.replan_at = config, Wiring(config), 0.0
        if not self.memory.suits(config):
            self.memory = Memory(config)
        caps = [cap for cap in saved.caps if cap.site == self.id]
        self.supply = Supply(config, self.wiring, self.supply, caps)
        self.money = self.money.renewed(config, self.wiring, self.supply, saved.prices, saved.peaks)
        self.chargers: dict[str, Charger] = {}
        parts = (self.wiring, self.supply, self.money, self.memory, self.chargers)
        self._cycle = Cycle(self._agenda, self._dispatch, config, *parts)
        self._agenda.unplaced.clear()
        for each in config.chargers:
            charger = running.get(each.id) or Charger(each, config, self.wiring, saved)
            charger.wire(each, config, self.wiring)
            self.chargers[each.id] = charger
            self._agenda.watch_unplaced(charger)
            for session in charger.sessions.values():
                if session.site != self.id:
                    session.move_to(self.id)
                    self.changes.touch(session)

    @property
    def connectors(self) -> list[Connector]:
        return self._cycle.connectors

    # Planning and sending

    @property
    def due_at(self) -> float:
        return self._cycle.due_at

    def step(self, now: float) -> list[Order]:
        orders: list[Order] = []
        whole(self.stepping(orders.extend, now))
        return orders

    def stepping(self, send: Callable[[list[Order]], None], now: float) -> Sliced[None]:
        """`step`, in slices. Whatever happens between two of them brings another step."""
        wiring = self.wiring
        try:
            for _ in self._cycle.run(send, now):
                yield
                if self.wiring is not wiring:
                    return
        except Exception:
            self._agenda.replan_by(now)
            raise

    def looking(self, work: Callable[[], Sliced[Result]]) -> Sliced[Result]:
        """Work that only reads the site. It begins again if the wiring changes between slices."""
        while True:
            wiring, begun = self.wiring, work()
            try:
                while self.wiring is wiring:
                    next(begun)
                    yield
            except StopIteration as done:
                result: Result = done.value
                return result

    def record(self, order: Order, reply: Reply, now: float) -> None:
        self._dispatch.record(order, reply, now)

    def try_again(self, orders: list[Order], now: float) -> None:
        self._dispatch.try_again(orders, now)

    def replan_soon(self, now: float) -> None:
        self._agenda.replan_soon(now)

    # What chargers say

    def connect(self, charger: Charger, version: str, now: float) -> None:
        """The charger is ready for calls, on a new link."""
        charger.log.connect(version, now)
        charger.refusal = None
        charger.steering.start_afresh(now)
        self._agenda.touch(charger, now)

    def disconnect(self, charger: Charger, now: float) -> None:
        charger.presence.disconnect(now)
        charger.refusal = None
        charger.steering.survey.lose_link(now)
        self._agenda.touch(charger, now)

    def note_refusal(self, charger: Charger, address: str, reason: str, now: float) -> None:
        if charger.refusal is None and not charger.online:
            self.replan_soon(now)  # alerts are checked after a plan
        charger.refusal = Refusal.after(charger.refusal, address, reason, now)

    def learn(self, charger: Charger, now: float, **quirks: object) -> None:
        before = charger.station.quirks
        charger.station.learn(**quirks)
        if charger.station.quirks != before:
            charger.steering.doubt_profiles()
            self._agenda.learn(charger, now)

    def note_stack_levels(self, charger: Charger, highest: int, now: float) -> None:
        if charger.steering.note_stack_levels(highest):
            self._agenda.learn(charger, now)

    def needs_history(self, charger: Charger, event: SessionEvent, now: float) -> bool:
        """Whether the event may be about a session that only the store still has, or a new one."""
        if placing.replaced(charger.log, event):
            return True
        named = event.transaction is not None or event.kind == "start" or event.has_bad_id
        return named and matching.find(charger.log, event, now) is None

    def handle(
        self, charger: Charger, event: Event, now: float, history: History = NO_HISTORY
    ) -> Handled:
        session, log, quirks = None, charger.log, charger.station.quirks
        entry, lag_s = charger.entry(now), log.clock.known_lag_s
        match event:
            case SessionEvent():
                if session := transactions.handle(entry, event, history):
                    self.changes.count(session)
                    self.memory.note(session)
                    if entry.replan or session.connector is None:
                        self._agenda.watch_unplaced(charger)
            case StatusChanged():
                statuses.handle(entry, event)
            case StatusesChanged():
                for status in event.statuses:
                    statuses.handle(entry, status)
            case NeedsReported():
                entry.durable = True
                if (bay := log.bays.get(event.connector)) and (session := bay.session):
                    if event.dc:
                        self.learn(charger, now, dc=True)
                    needs.note(bay, session, event, now)
                    entry.touch(session)
            case TagPresented(accepted=True):
                log.authorize(now, event.connector)
                entry.touch(log.bays.get(event.connector or 0) or log)
            case Booted():
                log.boot(event.facts)
                charger.steering.survey.note_boot(now)
                charger.steering.start_afresh(now)
                entry.touch(log, *log.sessions.values())
        if charger.station.quirks is not quirks:
            entry.changed.append(log)
            if charger.station.quirks != quirks:
                self.changes.learn(charger)
        if abs(log.clock.known_lag_s - lag_s) > CLOSE_S:
            log.note_clock_set()
            if self.supply.can_fall or log.clock.is_far_behind(0):
                charger.steering.doubt_profiles()  # they were timed by another clock
                entry.touch()
        self._agenda.note_entry(entry, charger)
        return Handled(session, entry.durable)

    def start_answered(self, session: Session, now: float) -> None:
        transactions.answered(session, now)
        self.replan_soon(now)

    # What meters and grid operators say

    def read_meter(self, circuit: str, news: News, now: float) -> None:
        building = self.supply.buildings[circuit]
        if self._cycle.meters.freed(circuit, now).any():  # a raise may be waiting for this reading
            self._agenda.deliver_by(now + COALESCE_S)
        before = (building.reserved_a, building.troubles())
        self._cycle.meters.read(circuit, news, self._cycle.grants, now)
        self._agenda.supply_at = min(self._agenda.supply_at, building.review(now))
        self._cycle.count_peaks(now)
        if (building.reserved_a, building.troubles()) != before or self.money.has_moved():
            self.replan_soon(now)

    def set_cap(self, wanted: Cap, now: float) -> Cap | None:
        """One with no limit lifts its source's cap. Returns the one that is now in force."""
        in_force, changed = self.supply.set_cap(wanted, now)
        for cap in changed:
            self._agenda.touch(cap, now)
        return in_force

    def count_under_caps(self, now: float) -> None:
        if not any(now < cap.ends_at for cap in self.supply.caps.values()):
            return
        cars = drawn(self.wiring, self._cycle.grants, now)
        for cap in self.supply.count_under_caps(cars.round(2), now):
            self.changes.touch(cap)

    def note_cap_trouble(self, circuit: str, trouble: str | None, now: float) -> None:
        if self.supply.note_cap_trouble(circuit, trouble):
            self.replan_soon(now)  # alerts are checked after a plan

    def take_prices(self, prices: Sequence[Price], now: float) -> None:
        self.money.take_prices(prices, now)
        self.replan_soon(now)

    def note_price_trouble(self, trouble: str | None, now: float) -> None:
        self.money.note_feed_trouble(trouble)
        self.replan_soon(now)  # alerts are checked after a plan

    # What a billing back end says

    def judge(self, session: Session, accepted: bool, now: float) -> None:
        if session.refused == accepted:
            session.judge(accepted, now)
            self._agenda.touch(session, now)

    def limit_by_back_end(self, connector: Connector, ceiling: Ceiling | None, now: float) -> None:
        if ceiling != connector.standing.ceiling:
            connector.standing.stay_under(ceiling)
            self.replan_soon(now)

    def note_back_end(
        self, charger: Charger, troubles: tuple[tuple[BackEndKind, str], ...], now: float
    ) -> None:
        if len(troubles) != len(charger.back_end_troubles):
            self.replan_soon(now)  # alerts are checked after a plan
        charger.back_end_troubles = troubles

    # What drivers and operators ask

    def set_request(self, session: Session, request: Request | None, now: float) -> None:
        session.ask(request, now)
        self._agenda.touch(session, now)

    def take_back_request(self, session: Session, before: Request | None, now: float) -> None:
        session.take_back(before)
        self._agenda.touch(session, now)

    def expect(self, connector: Connector, pending: Pending, now: float) -> None:
        connector.bay.expect(pending)
        self._agenda.touch(connector, now)

    def boost(self, session: Session, boosted: bool, now: float) -> None:
        session.boost(boosted)
        self._agenda.touch(session, now)

    def hurry(self, session: Session, hurried: bool, now: float) -> None:
        session.hurry(hurried)
        self._agenda.touch(session, now)

    def recall(self, by_session: Mapping[int, Precedent], now: float) -> None:
        self.memory.recall(by_session)
        self.replan_soon(now)

    def forget_habits(self, until_by_tag: Mapping[str, float], now: float) -> None:
        self.memory.forget(until_by_tag)
        self.replan_soon(now)

    def release(self, charger: Charger, now: float) -> None:
        charger.presence.release()
        self._agenda.touch(charger, now)

    def release_unlisted(self, charger: Charger, now: float) -> None:
        self._agenda.drop(charger.unlisted, charger, now)

    def close(self, charger: Charger, session: Session, now: float) -> None:
        """End it in the records. Its share is freed only once its charger has been cut."""
        entry = charger.entry(now)
        if session.ended_at is None:
            lifecycle.end(entry, session, now, lifecycle.CLOSED)
        self._agenda.note_entry(entry, charger)

    def forget_caps(self, charger: Charger, now: float) -> None:
        charger.steering.forget_caps(now)
        for connector in charger.connectors.values():
            self._agenda.touch(connector, now)

    def forget_quirks(self, charger: Charger, now: float) -> None:
        charger.station.forget()
        charger.steering.doubt_profiles()
        self._agenda.touch(charger, now)

    def note_local_list(self, charger: Charger, digest: str | None, now: float) -> None:
        charger.local_list = digest
        self._agenda.touch(charger, now)

    def test(
        self,
        charger: Charger,
        report: Commissioning,
        limit_a: int | None,
        step: Step | None,
        now: float,
    ) -> None:
        """How far the commissioning test has come, and what it holds its connector at."""
        charger.commissioning = report
        if connector := charger.connectors.get(report.connector):
            connector.grants.hold_for_test(limit_a, step)
        self._agenda.touch(charger, now)
