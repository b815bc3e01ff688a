"""One plan: bids are taken from the outlets, solved apart from them, and then adopted."""

from collections.abc import Iterator, Sequence
from math import inf

import numpy as np

from csms.site.habits.memory import Memory
from csms.site.layout.config import SiteConfig
from csms.site.layout.timetable import Timeline
from csms.site.layout.wiring import Wiring
from csms.site.outlets.car import FIRST_CHARGE_S, Car, soonest
from csms.site.outlets.outlet import Trouble
from csms.site.outlets.waiting import START_S, waits_from
from csms.site.sharing import offenders, phases, terms, together
from csms.site.sharing.allocation import Allocation
from csms.site.sharing.bid import Bid, Rules, note_coming_limits
from csms.site.sharing.bidding import BLOCKED, Bidding, empty_bid, lead_of
from csms.site.sharing.policy import Share
from csms.site.sharing.reasons import HOLDING_ON, Reason
from csms.site.steering.channel import Channel
from csms.site.steering.steering import Steering
from scheduler.limits import SLACK

REPLAN_S = 60


class Draft:
    """Call `take` with all outlets, then `solve`, then `adopt`.

    With `is_apart`, `solve` reads nothing that an event can change, so it may run on a thread.
    """

    def __init__(
        self,
        config: SiteConfig,
        wiring: Wiring,
        memory: Memory,
        outlook: Timeline,
        saver: terms.Saver | None,
        now: float,
        trials_at: float,
        is_apart: bool,
    ) -> None:
        self.wiring, self.limits, self.again_at = wiring, outlook[0][1], inf
        self.lasts_until = outlook[1][0] if len(outlook) > 1 else inf  # by the timetable and caps
        self._rules, self._outlook, self._saver, self._now = Rules.of(config), outlook, saver, now
        self.trials_at = trials_at  # of the site's next round
        self._bidding, self._is_apart = Bidding(memory, now), is_apart
        self._cars: list[Car] = []  # the ones that bid, as they are in the site
        self._trials: dict[int, Bid] = {}  # by the place of its bid, as is `_minimums_a`
        self._minimums_a: dict[int, list[int]] = {}
        self._tried: list[int] = []
        self._shares: list[Share] = []
        self._rationed: dict[int, Reason] = {}

    def take(self, allocations: Sequence[Allocation]) -> None:
        now, bids = self._now, self._bidding.bids
        # If the site has been wired anew since this draft began, it will not be adopted.
        wired = (each for each in allocations if each.outlet.station.wiring is self.wiring)
        counted = [each for each in wired if each.outlet.ledger.counts]
        self.again_at = min([self.again_at, *(_review(each, now) for each in counted)])
        self._bidding.add(counted)
        for each in counted:
            if (bid := bids.get(each)) is None:
                continue
            place, steering = len(self._cars), each.steering
            self._cars.append(bid.car)
            if self._is_apart:
                bid.car = bid.car.copy()
            if each.outlet.exposure.phases_up_to_a:
                self._take_trial(each, place, phases.keep_to_proof(each, bid, now))
            if steering.shares_default and not steering.has_tx_profile(each.channel):
                led = [e for e in steering.channels.values() if e is not each.channel]
                self._minimums_a[place] = _minimums_a(steering, led)

    def _take_trial(self, allocation: Allocation, place: int, trial: Bid | None) -> None:
        due_at = allocation.tried_at + phases.BETWEEN_TRIALS_S
        if trial and self._now >= (due_at := max(due_at, self.trials_at)):
            self._trials[place] = trial
        times = [due_at if trial else inf, allocation.tried_at + FIRST_CHARGE_S]
        self.again_at = min(self.again_at, soonest(times, self._now))

    def solve(self) -> None:
        now, bids, outlook = self._now, list(self._bidding.bids.values()), self._outlook
        reserved = self.wiring.load(self._bidding.reserved)
        self._room = self.limits - reserved
        if over := set(np.flatnonzero(self._room < -SLACK).tolist()):
            for bid in (*bids, *self._trials.values()):
                if any(row in over for row, _ in bid.column):
                    bid.free_a = 0  # even the fallbacks do not fit, so these cars must stop
        note_coming_limits([*bids, *self._trials.values()], outlook, now)
        asked = terms.Terms()
        if self._saver and bids:
            ahead = [(at, np.maximum(limits - reserved, 0)) for at, limits in outlook]
            asked = self._saver(bids, ahead, self._rules, now)
        self.again_at = min(self.again_at, asked.until)
        rest = (self._minimums_a, np.maximum(self._room, 0), asked, self._rules, now)
        held = phases.worth_trying(self._trials, bids, self._room)
        self._tried = tried = held[: max(1, int(phases.SHARE_ON_TRIAL * len(bids)))]
        wider = {n: self._trials[n] for n in tried}
        made = [wider.get(n, bid) for n, bid in enumerate(bids)] if tried else bids
        self._shares, self._rationed = together.share(made, *rest)
        if any(phases.gains(wider[n], bids[n], self._shares[n]) for n in tried):
            self.trials_at = now + phases.BETWEEN_ROUNDS_S
        elif tried:
            self.trials_at = now + phases.BETWEEN_TRIALS_S
            self._shares, self._rationed = together.share(bids, *rest)
        if tried:
            self.again_at = min(self.again_at, self.trials_at)
        elif any(
            self._shares[n].limit_a >= bids[n].max_a > bids[n].previous_a for n in self._trials
        ):
            self.again_at = min(self.again_at, now + phases.BETWEEN_ROUNDS_S)

    def adopt(self) -> Iterator[Allocation]:
        """Give each outlet its aim and its reason. Yields those for which steering has news."""
        now, bidding = self._now, self._bidding
        bidders = list(bidding.bids)
        for place in self._tried:
            bidders[place].tried_at = now
        for each, car, bid, share in zip(
            bidders, self._cars, bidding.bids.values(), self._shares, strict=True
        ):
            before = _aim_of(each)
            stands_s = _aim(each, bid, share) if each.outlet.car is car else 0
            self.again_at = min(self.again_at, now + stands_s)
            if before != _aim_of(each) or each.reason in _WATCHED:
                yield each
        leads = {bidders[place].channel: reason for place, reason in self._rationed.items()}
        for each, reason in bidding.others.items():
            before = _aim_of(each)
            if reason or each.outlet.car is None:  # or one has come since it was taken
                self._aim_unsteered(each, reason, leads)
            if before != _aim_of(each) or each.outlet.overloads:
                yield each

    def _aim_unsteered(
        self, allocation: Allocation, reason: Reason | None, rationed: dict[Channel, Reason]
    ) -> None:
        """`rationed` are the leads that could not have what their followers need to start."""
        outlet, steering, limit_a = allocation.outlet, allocation.steering, 0
        trouble, overloads = reason and Trouble.__members__.get(reason.name), False
        is_excess = trouble is Trouble.DISOBEYING and outlet.exposure.excess_a
        if trouble and (is_excess or trouble in _MAY_BE_PAUSED):
            limit_a, overloads = offenders.limit_for(allocation, trouble, self._room, self._now)
        elif reason in HOLDING_ON:
            limit_a = min(outlet.planned_a, outlet.limit_a or 0)
        elif reason in BLOCKED.values() and outlet.session:
            limit_a = 0 if outlet.station.quirks.pauses_at_zero else outlet.evse.fallback_a
        elif reason is Reason.SAME_LIMIT:
            lead = lead_of(steering, allocation.channel)
            limit_a = lead.outlet.planned_a
            if any(each > limit_a for each in _minimums_a(steering, [allocation.channel])):
                reason = rationed.get(lead, reason)
        allocation.reason, allocation.laxity_h = reason, None
        outlet.aim(limit_a)
        outlet.note_trouble(trouble, overloads)


_MAY_BE_PAUSED = (Trouble.CLEARING, Trouble.REFUSING, Trouble.DOUBTED)
_WATCHED = (Reason.IDLE, Reason.OPENING)  # its ladder depends on what the plan has concluded


def _aim_of(allocation: Allocation) -> object:
    outlet = allocation.outlet
    return outlet.planned_a, outlet.is_planned, outlet.trouble


def _aim(allocation: Allocation, bid: Bid, share: Share) -> float:
    """Returns for how long that may stand."""
    outlet = allocation.outlet
    limit_a, allocation.reason, allocation.laxity_h, held_back = share
    if bid.free_a > bid.max_a:  # what is set aside for it is no grant
        limit_a = min(limit_a, bid.max_a)
    # Without a pause, 0 would end its session and free nothing.
    outlet.aim(limit_a if bid.can_pause else max(limit_a, min(bid.free_a, bid.max_a)))
    outlet.note_trouble(None)
    if allocation.channel.test_a is not None:
        allocation.reason = Reason.TEST
    elif outlet.session is None and limit_a and not outlet.is_flowing:
        allocation.reason = Reason.OPENING
    elif allocation.reason is Reason.FULL_RATE and limit_a < outlet.evse.highest_step_a:
        if allocation.ceiling and allocation.ceiling.for_car(bid) < limit_a + 1:
            allocation.reason = Reason.BACK_END
        elif limit_a == outlet.exposure.phases_up_to_a:
            allocation.reason = Reason.PHASES
    if bid.car.limit_a != outlet.offered_a:  # it waits, and needs no new profile
        return START_S
    has_a_chance = held_back or (not limit_a and allocation.reason is Reason.IDLE)
    return REPLAN_S if has_a_chance else inf


def _minimums_a(steering: Steering, channels: list[Channel]) -> list[int]:
    """What the cars there need to start."""
    cars = ((each, each.outlet.car) for each in channels if not steering.has_tx_profile(each))
    bids = (empty_bid(steering, each, car, 0) for each, car in cars if car and car.idle_at is None)
    return [min(bid.min_a, bid.max_a) for bid in bids]


def _review(allocation: Allocation, now: float) -> float:
    """Notice what time alone has changed. Returns when it next may."""
    outlet, channel = allocation.outlet, allocation.channel
    times = [channel.default.retry_at, channel.tx.retry_at]
    times += (allocation.barred_until, channel.kept_until)
    if outlet.exposure.excess_a:
        times.append(offenders.mended_by(allocation))
    if outlet.session is None:
        times.append(waits_at := 0 if channel.restart.tag is not None else waits_from(outlet))
        outlet.note_waiting(now >= waits_at, now)
    if car := outlet.car:
        outlet.offer(now)
        if not outlet.is_calling:  # or else a car that takes nothing may have been cut
            times.append(car.review(now))
    return soonest(times, now)
