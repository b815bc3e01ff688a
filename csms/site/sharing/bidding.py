"""Which cars the policy decides on, what each bids, and what is set aside for the other outlets."""

from collections.abc import Iterable
from math import inf

from csms.site.events import Status
from csms.site.habits.memory import Memory
from csms.site.layout.quirks import DC_EFFICIENCY
from csms.site.layout.wiring import ALL_TERMINALS, Feed, added
from csms.site.ledger.exposure import Currents
from csms.site.outlets.car import Car
from csms.site.outlets.outlet import Outlet, Trouble
from csms.site.outlets.states import State
from csms.site.sharing.allocation import Allocation
from csms.site.sharing.bid import Bid
from csms.site.sharing.reasons import Reason
from csms.site.steering.channel import Channel
from csms.site.steering.steering import Steering
from csms.site.steering.trouble import holds_maximum, trouble_of

BLOCKED = {
    Status.FAULTED: Reason.FAULTED,
    Status.UNAVAILABLE: Reason.OUT_OF_SERVICE,
    Status.FINISHING: Reason.UNPLUGGED,
}


class Bidding:
    def __init__(self, memory: Memory, now: float) -> None:
        self._memory, self._now = memory, now
        self.bids: dict[Allocation, Bid] = {}
        self.others: dict[Allocation, Reason | None] = {}
        self.reserved: list[tuple[Feed, Currents]] = []

    def add(self, allocations: Iterable[Allocation]) -> "Bidding":
        for each in allocations:
            if each.outlet.ledger.counts:
                self._add(each)
        return self

    def _add(self, allocation: Allocation) -> None:
        steering, channel, outlet = allocation.steering, allocation.channel, allocation.outlet
        if (trouble := trouble_of(steering, channel, self._now)) is not None:
            self.reserved.append((outlet.feed, feared_a(outlet, trouble)))
            self.others[allocation] = Reason[trouble.name]
            return
        if free_a := _free_a(steering, channel, self._now):
            self.reserved.append((outlet.feed, outlet.evse.on_all(free_a)))
        if by_a := outlet.slight_excess_a:
            self.reserved.append((outlet.feed, outlet.evse.on_all(by_a)))
        if (car := outlet.car) is None:
            self.others[allocation] = None
        elif reason := self._why_not(allocation):
            self.others[allocation] = reason
            lead = lead_of(steering, channel) if reason is Reason.SAME_LIMIT else None
            if lead and trouble_of(steering, lead, self._now):  # so nobody bids for this one
                more_a = tuple(max(amps - free_a, 0) for amps in outlet.exposure_a)
                self.reserved.append((outlet.feed, more_a))
        else:
            bid = self._bid(allocation, car, int(free_a))
            if allocation.ceiling and not allocation.ceiling.lower(bid):
                self.others[allocation] = Reason.BACK_END
            else:
                self.bids[allocation] = bid

    def _why_not(self, allocation: Allocation) -> Reason | None:
        steering, channel, outlet = allocation.steering, allocation.channel, allocation.outlet
        if outlet.session and outlet.session.refused:
            return Reason.REFUSED
        if outlet.status in BLOCKED and outlet.state is State.BLOCKED:
            return BLOCKED[outlet.status]
        if self._now < allocation.barred_until:
            return Reason.BARRED
        if channel.test_a == 0:
            return Reason.TEST
        is_led = steering.shares_default and lead_of(steering, channel) is not channel
        return Reason.SAME_LIMIT if is_led else None

    def _bid(self, allocation: Allocation, car: Car, free_a: int) -> Bid:
        channel, session, memory = allocation.channel, allocation.outlet.session, self._memory
        bid = empty_bid(allocation.steering, channel, car, free_a)
        if session is None:
            if not allocation.outlet.is_flowing:  # it is offered only enough to start a session
                bid.max_a = min(bid.min_a, bid.max_a)
            return bid
        session.reckon(bid.watts_per_a * car.limit_a * (car.idle_at is None), self._now)
        bid.request, bid.energy_wh = session.request, session.progress_wh
        bid.boosted = session.boosted or channel.test_a is not None
        bid.scenarios = allocation.scenarios(memory)
        bid.may_wait &= not (session.hurried or memory.has_slept(session.tag))
        return bid


def feared_a(outlet: Outlet, trouble: Trouble | None) -> Currents:
    """What to set aside for an outlet that cannot be steered."""
    if trouble is Trouble.CLEARING:
        return outlet.evse.on_all(outlet.exposure.max_a)
    if trouble is Trouble.DOUBTED and (draw := outlet.evidence.draw):
        return tuple(map(max, outlet.exposure_a, draw.least_a))
    if outlet.station.quirks.dc and (excess_a := outlet.exposure.excess_a):
        # Its meter may be after its losses.
        return tuple(map(max, outlet.exposure_a, (amps / DC_EFFICIENCY for amps in excess_a)))
    return outlet.exposure_a


def _free_a(steering: Steering, channel: Channel, now: float) -> float:
    """What an outlet holds whatever the plan gives it."""
    outlet = channel.outlet
    if holds_maximum(steering, channel):
        return outlet.exposure.max_a
    is_its_own = outlet.runs_on_tx_profile or steering.has_tx_profile(channel)
    stale_a = 0 if is_its_own else outlet.exposure.tx.most_a
    return max(outlet.evse.fallback_a, stale_a, channel.kept_a if now < channel.kept_until else 0)


def lead_of(steering: Steering, channel: Channel) -> Channel:
    """Of the cars that run on one profile, the one that bids for them all."""

    def order(each: Channel) -> tuple[bool, bool, bool, int, float]:
        car, session = each.outlet.car, each.outlet.session
        is_out = each.outlet.state is State.BLOCKED or bool(session and session.refused)
        is_out = is_out or car is None or steering.has_tx_profile(each)
        departure = session and session.request and session.request.departure
        is_idle = car is not None and car.idle_at is not None
        min_a = car.min_a if car else 0  # the one that fits more easily
        return is_out, is_idle, session is None, min_a, departure or inf

    if steering.has_tx_profile(channel):
        return channel
    return min(steering.on_default_of(channel), key=order)


def empty_bid(steering: Steering, channel: Channel, car: Car, free_a: int) -> Bid:
    """What the outlet and the car allow, with nothing asked and nothing had."""
    outlet, has_own = channel.outlet, steering.has_tx_profile(channel)
    evse, feed, phases = outlet.evse, outlet.evse.feed, outlet.exposure.phases
    min_a, max_a = outlet.min_a, evse.highest_step_a
    if needs_a := int(min(car.min_a, feed.most_a)):
        if evse.watts_may_gather(outlet.spreads_watts):  # or be divided among the phases
            needs_a = min(needs_a * len(feed.phases), evse.max_a)
        min_a = max(min_a, needs_a)
    if (watts_per_a := car.watts_per_a) is None:
        in_use = (phases & (1 << len(feed.phases)) - 1).bit_count()
        watts_per_a = outlet.station.site.voltage * in_use
    if channel.test_a:
        max_a, free_a = min(max_a, channel.test_a), min(free_a, channel.test_a)
    column = feed.columns[phases if has_own else ALL_TERMINALS]
    if is_shared := steering.shares_default and not has_own:
        column = added(e.outlet.feed.columns[ALL_TERMINALS] for e in steering.channels.values())
    bid = Bid(car, None, 0, min_a, max_a, free_a, outlet.planned_a, watts_per_a, column)
    bid.can_pause = outlet.station.quirks.pauses_at_zero
    bid.may_wait = bid.can_pause and not is_shared
    return bid
