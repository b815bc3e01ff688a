"""The orders that are out, from when they are decided until their answers are in."""

from collections.abc import Sequence

from csms.site.agenda import COALESCE_S, Agenda
from csms.site.charger import Charger
from csms.site.commands import Answer, Inquiry, Order, Reply
from csms.site.hearing import Hearing
from csms.site.steering import answers
from csms.site.steering.delivery import Call, Delivery
from csms.site.steering.review import review
from csms.site.steering.trouble import trouble_of
from csms.site.transactions.session import DISOWNED


class Dispatch:
    def __init__(self, agenda: Agenda) -> None:
        self._agenda, self._changes = agenda, agenda.changes
        self._out: dict[Order, tuple[Charger, Call]] = {}

    def review(self, charger: Charger, now: float) -> float:
        """Returns when to look at it again."""
        steering, again_at = charger.steering, self._agenda.end_silent_sessions(charger, now)
        was_swept = steering.ledger.swept
        for number, channel in steering.channels.items():
            outlet, carried_a = channel.outlet, channel.outlet.exposure.carried_a
            changed, at = review(steering, channel, now)
            again_at = min(again_at, at)
            if changed or carried_a != outlet.exposure.carried_a:
                self._changes.touch(charger.connectors[number])
            is_news = (
                steering.ledger.counts and trouble_of(steering, channel, now) != outlet.trouble
            )
            if changed or is_news:
                self._agenda.replan_by(now)
        if steering.ledger.swept != was_swept:
            self._agenda.learn(charger, now)
        return again_at

    def issue(self, delivery: Delivery, due: dict[Charger, float], now: float) -> list[Order]:
        """`due` has when each charger's review wants to see it again."""
        orders = []
        for charger, again_at in due.items():
            needed_room = charger.steering.needs_room
            for call in delivery.calls(charger.steering):
                self._out[call.order] = (charger, call)
                self._touch(charger, call)
                orders.append(call.order)
            self._agenda.come_back(charger, min(again_at, delivery.again_at), delivery.waits)
            if charger.steering.needs_room != needed_room:
                self._agenda.replan_soon(now)
        return orders

    def is_ready(self, order: Order) -> bool:
        return self._out[order][0].online

    def record(self, order: Order, reply: Reply, now: float) -> None:
        (charger, call), agenda = self._out.pop(order), self._agenda
        steering, before = charger.steering, charger.steering.knowledge
        if answers.record(steering, call, reply, now):
            agenda.replan_soon(now)  # with nothing sent meanwhile, since the plan is out of date
        else:
            agenda.deliver_by(now + COALESCE_S / 5)
        agenda.look_at(charger)
        self._touch(charger, call)
        if call.permit and not steering.unanswered and reply.answer is not Answer.NOT_SENT:
            steering.count()
        if steering.knowledge != before:
            agenda.learn(charger, now)
        channel = call.channel
        if channel and (session := channel.outlet.session) and answers.is_disowned(channel):
            (heard := Hearing(charger, now)).end(session, DISOWNED)
            agenda.note(heard)
        if reply.answer.is_refusal:
            absent = [
                each for each in charger.unlisted if answers.is_absent(each.allocation.channel)
            ]
            agenda.drop(absent, charger, now)

    def try_again(self, chargers: Sequence[Charger], now: float) -> None:
        """Their calls failed through no fault of theirs, and the cause has passed."""
        for charger in chargers:
            charger.steering.forgive()
            self._agenda.look_at(charger)
        self._agenda.replan_soon(now)

    def _touch(self, charger: Charger, call: Call) -> None:
        if isinstance(call.order.command, Inquiry):
            return
        is_limit = call.permit is not None and call.permit.limit is not None
        for number, connector in charger.connectors.items():
            if not (call.permit and is_limit) or number in call.permit.outlets:
                self._changes.touch(connector)
