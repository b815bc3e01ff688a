"""The terms of one plan, from prices, solar surplus and billed peaks."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import takewhile
from math import inf

import numpy as np

from csms.site.habits.habits import Habits
from csms.site.habits.usual import DAY_S, DAYS_BACK, Expected, still_to_come
from csms.site.layout.timetable import Timeline
from csms.site.money import booking, prices
from csms.site.money.allowance import Allowance, most_kw
from csms.site.money.prices import Price
from csms.site.money.slack import need_of
from csms.site.outlets.car import FIRST_CHARGE_S, RAMP_S
from csms.site.sharing.bid import Bid, Rules
from csms.site.sharing.policy import MIN_REST_S
from csms.site.sharing.reasons import Reason
from csms.site.sharing.terms import Ration, Terms
from scheduler.limits import Floats


@dataclass(frozen=True)
class PricePolicy:
    """It holds no live state, so a forecast can run it on another thread."""

    prices: Sequence[Price] = ()  # none unless cars follow them
    coming: Sequence[Expected] = ()
    load_per_kw: Floats = field(default_factory=lambda: np.ones(1))  # of a usual car, by row
    surplus_kw: dict[int, float] = field(default_factory=dict)  # by power row
    surplus_until: float = inf
    allowances: Sequence[Allowance] = ()

    def terms(self, bids: list[Bid], room: Timeline, rules: Rules, now: float) -> Terms:
        if prices.at(self.prices, now):
            terms = self._by_price(bids, room, rules, now)
        else:
            later = prices.between(self.prices, now, inf)
            terms = Terms(until=later[0].start if later else inf)
        going = {car: bid for car, bid in enumerate(bids) if car not in terms.waiting}
        peaks = (r for each in self.allowances for r in each.rations(going, room[0][1], now))
        return replace(terms, rations=[*terms.rations, *peaks])

    def _by_price(self, bids: list[Bid], room: Timeline, rules: Rules, now: float) -> Terms:
        hungry = [car for car, bid in enumerate(bids) if _is_hungry(bid)]
        needs = {car: need_of(bids[car], rules, now) for car in hungry}
        at_once = [bids[car] for car, need in needs.items() if need.by is None]
        until = min((_may_wait_at(bid, now) for bid in at_once), default=inf)
        if len(at_once) == len(needs):
            return Terms(until=until)
        last = max(need.by or now for need in needs.values())
        slots = booking.Slots.of(self.prices, self._within_peaks(room), now, last)
        slots.set_aside(np.outer(self._coming_kw(slots.edges, now), self.load_per_kw))
        surplus_kw = self.surplus_kw if now < self.surplus_until else {}
        sunny = {
            car: row
            for row, kw in surplus_kw.items()
            for spare_kw in [kw - most_kw(at_once, row)]
            for car in needs
            if 0 < bids[car].kw_per_a(row) * bids[car].min_a <= spare_kw
        }
        cars, booked_until = booking.book(bids, needs, slots, sunny, now)
        waiting = {car: Reason.SURPLUS if car in sunny else Reason.CHEAPER_LATER for car in cars}
        going, rations = [bids[car] for car in needs if car not in waiting], []
        for row, kw in surplus_kw.items():
            if own := [c for c in cars if sunny.get(c) == row and _has_rested(bids[c], now)]:
                rations.append(Ration(own, row, kw - most_kw(going, row), Reason.SURPLUS))
                for car in own:
                    del waiting[car]
        return Terms(waiting, rations, min(until, booked_until))

    def _within_peaks(self, room: Timeline) -> Timeline:
        changes = {at for each in self.allowances for at, _ in each.kw if at > room[0][0]}
        result = []
        for at in sorted({*changes, *(at for at, _ in room)}):
            limits = next(limits for since, limits in reversed(room) if since <= at).copy()
            for each in self.allowances:
                limits[each.row] = min(limits[each.row], each.at(at))
            result.append((at, limits))
        return result

    def _coming_kw(self, edges: Floats, now: float) -> Floats:
        """In each slot, if the cars that usually still come charge evenly through their stays."""
        if not (coming := [each for each in self.coming if each.arrival > now]):
            return np.zeros(len(edges) - 1)
        arrival, departure, energy_wh = np.array(coming).T
        done = np.clip((edges[:, None] - arrival) / np.maximum(departure - arrival, 1), 0, 1)
        coming_kw: Floats = np.diff(done @ energy_wh) / np.diff(edges) * 3.6
        return coming_kw


def coming_cars(habits: Habits | None, now: float, utc_offset_s: float) -> list[Expected]:
    """Those for which room is kept in the next day's slots."""
    latest = reversed(habits.precedents if habits else [])
    recent = takewhile(lambda each: each.left_at > now - DAYS_BACK * DAY_S, latest)
    return still_to_come(recent, now, utc_offset_s, now + DAY_S)


def _is_hungry(bid: Bid) -> bool:
    """One that stops right after a cut may only need more, and would undo its own cut."""
    car = bid.car
    has_stopped = car.suspended_at is not None and car.suspended_at >= car.limit_at + RAMP_S
    return car.idle_at is None and not (has_stopped and bid.previous_a)


def _may_wait_at(bid: Bid, now: float) -> float:
    """When to ask again whether a car that charges at once can wait."""
    is_new = bid.may_wait and bid.car.is_new(now)
    return (bid.car.first_offer_at or now) + FIRST_CHARGE_S if is_new else now + booking.SLOT_S


def _has_rested(bid: Bid, now: float) -> bool:
    """So that passing clouds do not switch a car on and off."""
    return bid.previous_a > 0 or now >= bid.car.switched_at + MIN_REST_S
