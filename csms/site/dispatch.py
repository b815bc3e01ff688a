"""The orders that are out, from when they are decided until their answers are in."""

from collections.abc import Sequence
from math import inf

from csms.site.agenda import COALESCE_S, Agenda
from csms.site.charger import Charger
from csms.site.grants import answers
from csms.site.grants.delivery import Delivery, Order
from csms.site.profiles.commands import Reply, StartSession, StopSession
from csms.site.profiles.profile import SLOW_S
from csms.site.sessions import placing


class Dispatch:
    def __init__(self, agenda: Agenda) -> None:
        self._agenda, self._changes = agenda, agenda.changes
        self._out: dict[Order, Charger] = {}
        self._calls: dict[Order, float] = {}  # when each order that is out will count as slow

    @property
    def slow_at(self) -> float:
        return next(iter(self._calls.values()), inf)

    def note_plan(self, now: float) -> None:
        """It works around the calls that are slow by now."""
        self._calls = {order: at for order, at in self._calls.items() if at > now}

    def issue(self, sweep: Delivery, chargers: Sequence[Charger], now: float) -> list[Order]:
        orders = {order: each for each in chargers for order in sweep.orders(each.steering)}
        for order, charger in orders.items():
            self._note(order, charger)
        for charger in (each for each in chargers if each.steering in sweep.learnt):
            self._note_learning(charger, now)
        self._out |= orders
        self._calls |= {order: now + SLOW_S for order in orders if order.about}
        self._agenda.deliver_by(sweep.again_at)
        return list(orders)

    def record(self, order: Order, reply: Reply, now: float) -> None:
        self._calls.pop(order, None)
        agenda, charger, before = self._agenda, self._out.pop(order), order.steering.knowledge
        if answers.record(order, reply, now):
            agenda.replan_soon(now)  # with nothing sent meanwhile, since the plan is out of date
        elif order.about:
            agenda.deliver_by(now + COALESCE_S / 5)
        else:  # no limit has changed, so no other charger can have been waiting for it
            agenda.go_on_with(charger, now + COALESCE_S / 5)
        self._note(order, charger)
        if order.steering.knowledge != before:
            self._note_learning(charger, now)
        if (grants := order.grants) and grants.is_disowned and (bay := grants.bay).session:
            placing.disown(entry := charger.entry(now), bay, bay.session)
            agenda.note_entry(entry, charger)
            agenda.watch_unplaced(charger)
        if reply.answer.is_refusal:
            agenda.drop([each for each in charger.unlisted if each.grants.is_absent], charger, now)

    def try_again(self, orders: list[Order], now: float) -> None:
        """They failed through no fault of their chargers, and the cause has passed."""
        for order in orders:
            if order.about:
                order.about[1].doubt()
        self._agenda.replan_soon(now)

    def _note(self, order: Order, charger: Charger) -> None:
        if order.about or isinstance(order.command, StartSession | StopSession):
            number = order.about[0].outlet.number if order.about else None
            for each in charger.connectors.values():
                if number in (None, each.number) or each.grants.holdings.shares_default:
                    self._changes.touch(each)

    def _note_learning(self, charger: Charger, now: float) -> None:
        self._agenda.learn(charger, now)
        for connector in charger.connectors.values():
            self._changes.touch(connector)
