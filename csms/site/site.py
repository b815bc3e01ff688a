"""The site as a whole: it is told what happens, and asked what to send."""

from collections.abc import Mapping, Sequence
from math import inf
from typing import NamedTuple

import numpy as np

from csms.site.cars.request import Pending, Request
from csms.site.changes import Changes
from csms.site.charger import BackEndKind, Charger, Refusal
from csms.site.connector import Connector
from csms.site.events import (
    Booted,
    Event,
    NeedsReported,
    SessionEvent,
    StatusChanged,
    StatusesChanged,
    TagPresented,
)
from csms.site.grants import answers
from csms.site.grants.delivery import Delivery, Order
from csms.site.grants.ledger import Ledger, drawn
from csms.site.grants.parts import Step
from csms.site.habits.habits import Precedent
from csms.site.habits.memory import Memory
from csms.site.layout.config import SiteConfig
from csms.site.layout.wiring import Wiring
from csms.site.money.money import Money
from csms.site.money.prices import Price
from csms.site.profiles.commands import Reply, StartSession, StopSession
from csms.site.profiles.profile import SLOW_S
from csms.site.saved import Commissioning, Saved
from csms.site.sessions import lifecycle, matching, needs, placing, statuses, transactions
from csms.site.sessions.entry import Entry
from csms.site.sessions.logbook import Bay, Logbook
from csms.site.sessions.session import Session
from csms.site.sessions.transactions import History
from csms.site.sharing import planner
from csms.site.sharing.ceiling import Ceiling
from csms.site.supply.building import News
from csms.site.supply.cap import Cap
from csms.site.supply.meter_loop import MeterLoop
from csms.site.supply.step_down import StepDowns
from csms.site.supply.supply import Supply

COALESCE_S = 0.05
NO_HISTORY = History()


class Handled(NamedTuple):
    session: Session | None  # the one that the event is about
    durable: bool  # it must be stored before it is acknowledged


class Site:
    """Call `step` at `due_at`, send the orders that it returns, and report each to `record`."""

    def __init__(self, config: SiteConfig) -> None:
        self.id = config.id
        self.changes = Changes()
        self._deliver_at = self._supply_at = self._money_at = inf
        self._unplaced: dict[Charger, float] = {}  # when to look at sessions that have no outlet
        self._out: dict[Order, Charger] = {}
        self._calls: dict[Order, float] = {}  # when each order that is out will count as slow
        self._planned_on = np.zeros(0)
        self.supply, self.memory = Supply(config, Wiring(config)), Memory(config)
        self.money = Money(config, Wiring(config), self.supply)
        self.configure(config, {}, Saved())

    def configure(self, config: SiteConfig, running: dict[str, Charger], saved: Saved) -> None:
        """Take up new wiring. Chargers that are `running` go on as they are."""
        self.config, self.wiring, self._replan_at = config, Wiring(config), 0.0
        if not self.memory.suits(config):
            self.memory = Memory(config)
        caps = [cap for cap in saved.caps if cap.site == self.id]
        self.supply = Supply(config, self.wiring, self.supply, caps)
        self._meters = MeterLoop(self.supply, self.wiring)
        self.money = self.money.renewed(config, self.wiring, self.supply, saved.prices, saved.peaks)
        self.chargers: dict[str, Charger] = {}
        self._unplaced.clear()
        for each in config.chargers:
            charger = running.get(each.id) or Charger(each, config, self.wiring, saved)
            charger.wire(each, config, self.wiring)
            self.chargers[each.id] = charger
            if charger.log.unplaced:
                self._unplaced[charger] = 0
            for session in charger.sessions.values():
                if session.site != self.id:
                    session.move_to(self.id)
                    self.changes.touch(session)

    @property
    def connectors(self) -> list[Connector]:
        return [each for charger in self.chargers.values() for each in charger.connectors.values()]

    # Planning and sending

    @property
    def due_at(self) -> float:
        times = (self._replan_at, self._deliver_at, self._slow_at, self._supply_at, self._money_at)
        return min(*times, *self._unplaced.values())

    @property
    def _slow_at(self) -> float:
        return next(iter(self._calls.values()), inf)

    def step(self, now: float) -> list[Order]:
        self._end_silent_sessions(now)
        connectors, supply = self.connectors, self.supply
        grants = [each.grants for each in connectors]
        for connector in connectors:
            if connector.grants.step_down(now):
                self.changes.touch(connector)
                self._replan_at = now
        self._supply_at = min((each.review(now) for each in supply.buildings.values()), default=inf)
        outlook = supply.outlook(now)
        limits = outlook[0][1]
        self._supply_at = min(self._supply_at, outlook[1][0] if len(outlook) > 1 else inf)
        self._count_peaks(now)
        moved = not np.array_equal(limits, self._planned_on) or self.money.has_moved()
        if moved or now >= min(self._replan_at, self._slow_at):
            standings = [each.standing for each in connectors]
            saver = self.money.saver(grants, self.memory, now)
            self._replan_at = planner.replan(
                self.config, self.wiring, standings, self.memory, outlook, now, saver
            )
            self._count_peaks(now)
            self._planned_on = limits
            self._calls = {order: at for order, at in self._calls.items() if at > now}
        meters = self._meters
        sweep = Delivery(
            lambda: Ledger(
                self.wiring, grants, limits - meters.unproven(now), meters.doubts(), now
            ),
            StepDowns(supply, self.wiring, grants, now).of if supply.can_fall else None,
            now,
        )
        orders = {o: each for each in self.chargers.values() for o in sweep.orders(each.steering)}
        for order, charger in orders.items():
            self._note(order, charger)
        for steering in sweep.learnt:
            self._note_learning(self.chargers[steering.log.station.id], now)
        self._deliver_at = sweep.again_at
        self._out |= orders
        self._calls |= {order: now + SLOW_S for order in orders if order.about}
        return list(orders)

    def _count_peaks(self, now: float) -> None:
        if self.money.targets:
            for peak in self.money.count([each.grants for each in self.connectors], now):
                self.changes.touch(peak)
        self._money_at = self.money.due_at(now)

    def record(self, order: Order, reply: Reply, now: float) -> None:
        self._calls.pop(order, None)
        charger, before = self._out.pop(order), order.steering.knowledge
        if answers.record(order, reply, now):
            self.replan_soon(now)
        self._note(order, charger)
        if order.steering.knowledge != before:
            self._note_learning(charger, now)
        if order.about and order.about[0].is_disowned and (bay := order.about[0].bay).session:
            entry = Entry(charger.log, charger.steering.witnesses, now)
            placing.disown(entry, bay, bay.session)
            self._note_entry(entry, charger)
            self._unplaced[charger] = now
        if reply.answer.is_refusal:
            self._drop([each for each in charger.unlisted if each.grants.is_absent], charger, now)
        self._deliver_at = min(self._deliver_at, now + COALESCE_S / 5)

    def _note(self, order: Order, charger: Charger) -> None:
        if order.about or isinstance(order.command, StartSession | StopSession):
            number = order.about[0].outlet.number if order.about else None
            for each in charger.connectors.values():
                if number in (None, each.number) or each.grants.holdings.shares_default:
                    self.changes.touch(each)

    def _note_learning(self, charger: Charger, now: float) -> None:
        self._touch(charger, now)
        for connector in charger.connectors.values():
            self.changes.touch(connector)

    def _drop(self, connectors: list[Connector], charger: Charger, now: float) -> None:
        for connector in connectors:
            charger.drop(connector)
            self._touch(connector, now)

    def _end_silent_sessions(self, now: float) -> None:
        for charger in [each for each, at in self._unplaced.items() if at <= now]:
            entry = Entry(charger.log, charger.steering.witnesses, now)
            self._unplaced[charger] = placing.end_silent(entry)
            self._note_entry(entry, charger)

    def _note_entry(self, entry: Entry, charger: Charger) -> None:
        for each in entry.changed:
            part = charger.connectors[each.outlet.number] if isinstance(each, Bay) else each
            self.changes.touch(charger if isinstance(part, Logbook) else part)
        if entry.replan:
            self.replan_soon(entry.now)

    def replan_soon(self, now: float) -> None:
        self._replan_at = min(self._replan_at, now + COALESCE_S)

    def _touch(self, changed: Cap | Charger | Connector | Session, now: float) -> None:
        """It is to be stored, and the plan made again."""
        self.changes.touch(changed)
        self.replan_soon(now)

    # What chargers say

    def connect(self, charger: Charger, version: str, now: float) -> None:
        """The charger is ready for calls, on a new link."""
        charger.presence.connect(version, now)
        charger.refusal = None
        charger.steering.start_afresh(now)
        self._touch(charger, now)

    def disconnect(self, charger: Charger, now: float) -> None:
        charger.presence.disconnect(now)
        charger.refusal = None
        charger.steering.survey.lose_link(now)
        self._touch(charger, now)

    def note_refusal(self, charger: Charger, address: str, reason: str, now: float) -> None:
        if charger.refusal is None and not charger.online:
            self.replan_soon(now)  # alerts are checked after a plan
        charger.refusal = Refusal.after(charger.refusal, address, reason, now)

    def learn(self, charger: Charger, now: float, **quirks: object) -> None:
        before = charger.station.quirks
        charger.station.learn(**quirks)
        if charger.station.quirks != before:
            charger.steering.doubt_profiles()
            self._touch(charger, now)

    def note_stack_levels(self, charger: Charger, highest: int, now: float) -> None:
        if charger.steering.note_stack_levels(highest):
            self._touch(charger, now)

    def needs_history(self, charger: Charger, event: SessionEvent, now: float) -> bool:
        """Whether the event may be about a session that only the store still has."""
        named = event.transaction is not None or event.kind == "start"
        return named and matching.find(charger.log, event, now) is None

    def handle(
        self, charger: Charger, event: Event, now: float, history: History = NO_HISTORY
    ) -> Handled:
        session, log, quirks = None, charger.log, charger.station.quirks
        entry = Entry(log, charger.steering.witnesses, now)
        match event:
            case SessionEvent():
                if session := transactions.handle(entry, event, history):
                    self.changes.count(session)
                    self.memory.note(session)
                    if session.ended_at is None and log.bay_of(session) is None:
                        self._unplaced[charger] = now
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
                entry.touch()
            case Booted():
                log.boot(event.facts)
                charger.steering.survey.note_boot(now)
                charger.steering.start_afresh(now)
                entry.touch(log, *log.sessions.values())
        if charger.station.quirks is not quirks:
            entry.changed.append(log)
        self._note_entry(entry, charger)
        return Handled(session, entry.durable)

    def start_answered(self, session: Session, now: float) -> None:
        transactions.answered(session, now)
        self.replan_soon(now)

    # What meters and grid operators say

    def read_meter(self, circuit: str, news: News, now: float) -> None:
        building = self.supply.buildings[circuit]
        if self._meters.freed(circuit, now).any():  # a raise may be waiting for this reading
            self._deliver_at = min(self._deliver_at, now + COALESCE_S)
        before = (building.reserved_a, building.troubles())
        self._meters.read(circuit, news, [each.grants for each in self.connectors], now)
        self._supply_at = min(self._supply_at, building.review(now))
        self._count_peaks(now)
        if (building.reserved_a, building.troubles()) != before or self.money.has_moved():
            self.replan_soon(now)

    def set_cap(self, wanted: Cap, now: float) -> Cap | None:
        """One with no limit lifts its source's cap. Returns the one that is now in force."""
        in_force, changed = self.supply.set_cap(wanted, now)
        for cap in changed:
            self._touch(cap, now)
        return in_force

    def count_under_caps(self, now: float) -> None:
        cars = drawn(self.wiring, [each.grants for each in self.connectors], now)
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
            self._touch(session, now)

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
        self._touch(session, now)

    def take_back_request(self, session: Session, before: Request | None, now: float) -> None:
        session.take_back(before)
        self._touch(session, now)

    def expect(self, connector: Connector, pending: Pending, now: float) -> None:
        connector.bay.expect(pending)
        self._touch(connector, now)

    def boost(self, session: Session, boosted: bool, now: float) -> None:
        session.boost(boosted)
        self._touch(session, now)

    def hurry(self, session: Session, hurried: bool, now: float) -> None:
        session.hurry(hurried)
        self._touch(session, now)

    def recall(self, by_session: Mapping[int, Precedent], now: float) -> None:
        self.memory.recall(by_session)
        self.replan_soon(now)

    def forget_habits(self, until_by_tag: Mapping[str, float], now: float) -> None:
        self.memory.forget(until_by_tag)
        self.replan_soon(now)

    def release(self, charger: Charger, now: float) -> None:
        charger.presence.release()
        self._touch(charger, now)

    def release_unlisted(self, charger: Charger, now: float) -> None:
        self._drop(charger.unlisted, charger, now)

    def close(self, charger: Charger, session: Session, now: float) -> None:
        """End it in the records. Its share is freed only once its charger has been cut."""
        entry = Entry(charger.log, charger.steering.witnesses, now)
        if session.ended_at is None:
            lifecycle.end(entry, session, now, lifecycle.CLOSED)
        self._note_entry(entry, charger)

    def forget_caps(self, charger: Charger, now: float) -> None:
        charger.steering.forget_caps(now)
        self.replan_soon(now)

    def forget_quirks(self, charger: Charger, now: float) -> None:
        charger.station.forget()
        charger.steering.doubt_profiles()
        self._touch(charger, now)

    def note_local_list(self, charger: Charger, digest: str | None, now: float) -> None:
        charger.local_list = digest
        self._touch(charger, now)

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
        self._touch(charger, now)
