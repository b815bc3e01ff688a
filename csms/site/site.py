"""The site as a whole: it is told what happens, and asked what to send."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from csms.site.agenda import COALESCE_S, Agenda
from csms.site.changes import Changes
from csms.site.charger import BackEndKind, Charger, Refusal
from csms.site.commands import Order, Reply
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
from csms.site.habits.habits import Precedent
from csms.site.habits.memory import Memory
from csms.site.hearing import Hearing
from csms.site.layout.config import SiteConfig
from csms.site.layout.wiring import Wiring
from csms.site.money.money import Money
from csms.site.money.prices import Price
from csms.site.outlets import loads
from csms.site.outlets.outlet import Outlet
from csms.site.plans.request import Pending, Request
from csms.site.saved import Commissioning, Saved
from csms.site.sharing.allocation import Allocation
from csms.site.sharing.ceiling import Ceiling
from csms.site.sharing.forecast import Scene
from csms.site.sharing.planner import Draft
from csms.site.steering.channel import Step
from csms.site.supply.building import News
from csms.site.supply.cap import Cap
from csms.site.supply.supply import Supply
from csms.site.transactions import matching, placing
from csms.site.transactions.entering import History
from csms.site.transactions.session import CLOSED, Session
from csms.site.transactions.timekeeping import CLOSE_S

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
        self.config, self.wiring = config, Wiring(config)
        if not self.memory.suits(config):
            self.memory = Memory(config)
        caps = [cap for cap in saved.caps if cap.site == self.id]
        self.supply = Supply(config, self.wiring, self.supply, caps)
        self.money = self.money.renewed(config, self.wiring, self.supply, saved.prices, saved.peaks)
        self.chargers: dict[str, Charger] = {}
        parts = (self.wiring, self.supply, self.money, self.memory, self.chargers)
        self._cycle = Cycle(self._agenda, self._dispatch, config, *parts)
        for each in config.chargers:
            charger = running.get(each.id) or Charger(each, config, self.wiring, saved)
            charger.wire(each, config, self.wiring)
            self.chargers[each.id] = charger
            for session in charger.sessions.values():
                if session.site != self.id:
                    session.move_to(self.id)
                    self.changes.touch(session)
        self._agenda.start_afresh(list(self.chargers.values()))

    @property
    def connectors(self) -> list[Connector]:
        return [each for charger in self.chargers.values() for each in charger.connectors.values()]

    @property
    def outlets(self) -> list[Outlet]:
        return self._cycle.outlets

    @property
    def allocations(self) -> list[Allocation]:
        return self._cycle.allocations

    def scene(self, now: float) -> Scene:
        allocations, outlook = self.allocations, self.supply.outlook(now)
        saver = self.money.saver_ahead(allocations, self.memory, now)
        return Scene(self.config, self.wiring, allocations, self.memory, outlook, now, saver)

    # Planning and sending

    @property
    def due_at(self) -> float:
        return self._agenda.due_at

    def step(self, now: float) -> list[Order]:
        """All at once. A large site makes the same calls with waits between them."""
        if draft := self.draft(now, is_apart=False):
            draft.take(self.allocations)
            draft.solve()
            self.adopt(draft, now)
        return self.deliver(now)

    def draft(self, now: float, is_apart: bool) -> Draft | None:
        return self._cycle.draft(now, is_apart)

    def adopt(self, draft: Draft, now: float) -> None:
        if draft.wiring is self.wiring:
            self._cycle.adopt(draft, now)

    def deliver(self, now: float) -> list[Order]:
        return self._cycle.deliver(now)

    def is_ready(self, order: Order) -> bool:
        """Whether its charger may be called."""
        return self._dispatch.is_ready(order)

    def record(self, order: Order, reply: Reply, now: float) -> None:
        self._dispatch.record(order, reply, now)

    def try_again(self, orders: list[Order], now: float) -> None:
        chargers = (self.chargers.get(each.charger) for each in orders)
        self._dispatch.try_again(list(filter(None, chargers)), now)

    def replan_soon(self, now: float) -> None:
        self._agenda.replan_soon(now)

    def step_clock(self, by_s: float) -> None:
        """The wall clock has been set by that much."""
        for charger in self.chargers.values():
            charger.step_clock(by_s)
        self._cycle.step_clock(by_s)
        self._agenda.start_afresh(list(self.chargers.values()))

    # What chargers say

    def connect(self, charger: Charger, version: str, now: float) -> None:
        """The charger is ready for calls, on a new link."""
        charger.presence.connect(version, now)
        charger.refusal = None
        charger.steering.start_afresh(now)
        self._agenda.touch(charger, now)

    def disconnect(self, charger: Charger, now: float) -> None:
        charger.presence.disconnect(now)
        charger.refusal = None
        charger.steering.lose_link()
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
        heard, lag_s, counted = (
            Hearing(charger, now),
            log.clock.known_lag_s,
            charger.presence.counts,
        )
        match event:
            case SessionEvent():
                if session := heard.transaction(event, history):
                    self.changes.count(session)
                    self.memory.note(session)
            case StatusChanged():
                heard.status(event)
            case StatusesChanged():
                for status in event.statuses:
                    heard.status(status)
            case NeedsReported():
                session = heard.needs(event)
            case TagPresented(accepted=True):
                heard.tag(event.connector)
            case Booted():
                heard.boot(event.facts)
                self.changes.touch(charger)
        is_news = charger.station.quirks is not quirks and charger.station.quirks != quirks
        if is_news or charger.presence.counts != counted:
            self._agenda.learn(charger, now)
        if abs(log.clock.known_lag_s - lag_s) > CLOSE_S:
            log.note_clock_set()
            charger.steering.doubt_profiles()  # they were timed by another clock
            heard.entry.touch()
        self._agenda.note(heard)
        return Handled(session, heard.entry.durable)

    def start_answered(self, charger: Charger, session: Session, now: float) -> None:
        if connector := charger.connector_of(session):
            charger.steering.note_start(connector.allocation.channel, True, now)
        self._agenda.look_at(charger)
        self.replan_soon(now)

    # What meters and grid operators say

    def read_meter(self, circuit: str, news: News, now: float) -> None:
        building = self.supply.buildings[circuit]
        if self._cycle.meters.freed(circuit).any():  # a raise may be waiting for this reading
            self._agenda.deliver_by(now + COALESCE_S)
        before = (building.reserved_a, building.troubles())
        self._cycle.meters.read(circuit, news, self.outlets, now)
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
        cars = loads.drawn(self.wiring, self.outlets)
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
        if ceiling != connector.allocation.ceiling:
            connector.allocation.stay_under(ceiling)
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
        connector.allocation.outlet.expect(pending)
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
        charger.steering.release()
        self._agenda.touch(charger, now)

    def release_unlisted(self, charger: Charger, now: float) -> None:
        self._agenda.drop(charger.unlisted, charger, now)

    def close(self, charger: Charger, session: Session, now: float) -> None:
        """End it in the records. Its share is freed only once its charger has been cut."""
        if session.ended_at is None:
            (heard := Hearing(charger, now)).end(session, CLOSED)
            self._agenda.note(heard)

    def remove_own_limit(self, charger: Charger, now: float) -> None:
        charger.steering.remove_own_limit()
        self._agenda.touch(charger, now)

    def forget_quirks(self, charger: Charger, now: float) -> None:
        charger.station.forget()
        charger.steering.doubt_profiles()
        self._agenda.learn(charger, now)

    def note_local_list(self, charger: Charger, digest: str | None, now: float) -> None:
        charger.local_list = digest
        self._agenda.touch(charger, now)

    def test(
        self,
        charger: Charger,
        report: Commissioning,
        limit_a: int | None,
        step: tuple[float, int] | None,
        now: float,
    ) -> None:
        """How far the commissioning test has come, and what it holds its connector at."""
        charger.commissioning = report
        if connector := charger.connectors.get(report.connector):
            connector.allocation.channel.hold_for_test(limit_a, Step(*step) if step else None)
        self._agenda.touch(charger, now)
