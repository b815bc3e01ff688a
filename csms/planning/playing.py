"""What each car of a log would have got, on one supply, under one way of sharing it."""

import heapq
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from itertools import chain
from math import inf
from typing import Literal

import numpy as np

from csms.planning.logs import Stay
from csms.planning.spending import Load
from csms.site.habits.habits import Arrival, Habits, Precedent
from csms.site.layout.timetable import Timeline
from csms.site.outlets.car import Car
from csms.site.plans.request import Request
from csms.site.sharing.bid import Bid, Rules
from csms.site.sharing.rehearsal import Player, rehearse
from csms.site.sharing.terms import Saver
from scheduler.limits import Column

SERVED_WITHIN_KWH = 0.1
REPLAN_S = 300  # the server plans every minute; between events that changes very little
VOLTAGES = (230, 208, 240)
MOST_SINGLE_PHASE_KW = 8

Inputs = Literal["true", "stated", "none"]
Plans = Iterator[tuple[float, list[Player]]]


@dataclass(frozen=True)
class Outlet:
    max_kw: float
    max_a: int
    voltage: float = VOLTAGES[0]

    @classmethod
    def of(cls, max_kw: float, voltage: float | None = None, phases: int | None = None) -> "Outlet":
        """By default the usual voltage that gives whole amps, on three phases above 8 kW."""
        phases = phases or (1 if max_kw <= MOST_SINGLE_PHASE_KW else 3)
        amps = {v: max_kw * 1000 / (v * phases) for v in ([voltage] if voltage else VOLTAGES)}
        voltage = min(amps, key=lambda v: abs(amps[v] - round(amps[v])) >= 0.01)
        return cls(max_kw, max(round(amps[voltage]), 6), voltage)

    def needs_kwh(self, stay: Stay) -> float:
        return min(stay.energy_kwh, self.max_kw * (stay.departure - stay.arrival) / 3600)

    def caps(self, stay: Stay) -> bool:
        return stay.energy_kwh - self.needs_kwh(stay) > SERVED_WITHIN_KWH


@dataclass(frozen=True, slots=True)
class Fate:
    needs_kwh: float
    got_kwh: float
    done_at: float  # when it was full, or left
    pauses: int = 0
    changes: int = 0  # of its limit

    @property
    def served(self) -> bool:
        return self.needs_kwh - self.got_kwh <= SERVED_WITHIN_KWH


def stated_request(stay: Stay, default_kwh: float = 14) -> Request | None:
    if stay.stated_departure is None and stay.stated_kwh is None:
        return None
    return Request(stay.stated_departure, (stay.stated_kwh or default_kwh) * 1000)


def _request(stay: Stay, inputs: Inputs, needs_kwh: float) -> Request | None:
    if inputs == "true":
        return Request(stay.departure, needs_kwh * 1000)
    return stated_request(stay) if inputs == "stated" else None


def precedent_of(stay: Stay, inputs: Inputs, needs_kwh: float) -> Precedent:
    """What a site remembers of a stay whose car was filled."""
    request = _request(stay, inputs, needs_kwh)
    arrival = Arrival(stay.arrival, stay.utc_offset_s, stay.driver, request)
    return Precedent(arrival, stay.departure, needs_kwh * 1000, was_full=True)


def player_of(outlet: Outlet, stay: Stay, inputs: Inputs) -> Player:
    needs_wh, kw_per_a = outlet.needs_kwh(stay) * 1000, outlet.max_kw / outlet.max_a
    request = _request(stay, inputs, outlet.needs_kwh(stay))
    bid = Bid(Car(), request, 0, 6, outlet.max_a, 0, 0, kw_per_a * 1000, _column(kw_per_a))
    return Player(
        bid,
        stay.arrival,
        stay.departure,
        needs_wh,
        driver=stay.driver,
        utc_offset_s=stay.utc_offset_s,
    )


@cache
def _column(kw_per_a: float) -> Column:
    """Cars that share one list are planned faster."""
    return [(0, kw_per_a)]


def by_leeway(
    outlet: Outlet,
    stays: list[Stay],
    supply_kw: float | Timeline,
    inputs: Inputs = "true",
    head_start_kwh: float = 0,
    habits: Habits | None = None,
    progress: Callable[[float], None] = lambda _: None,
    saver: Saver | None = None,
    load: Load | None = None,
) -> list[Fate]:
    """It learns as it goes and adds to `habits`, and to `load`. `progress` is told the time."""
    supply = supply_kw if isinstance(supply_kw, list) else [(-inf, np.array([supply_kw]))]
    players = [player_of(outlet, stay, inputs) for stay in stays]
    rules = Rules(head_start_wh=head_start_kwh * 1000)
    plans = rehearse(players, supply, rules, replan_s=REPLAN_S, habits=habits, saver=saver)
    for now, _ in plans if load is None else _metered(plans, load):
        progress(now)
    return [
        Fate(
            p.needs_wh / 1000, p.bid.energy_wh / 1000, p.full_at or p.departure, p.pauses, p.changes
        )
        for p in players
    ]


def _metered(plans: Plans, load: Load) -> Plans:
    """What a car drew under one plan is known at the next, and after the last."""
    since, charging = 0.0, list[tuple[Player, float, float]]()
    for plan in chain(plans, [None]):
        for player, power_w, had_wh in charging:
            load.add(
                since, since + (player.bid.energy_wh - had_wh) / power_w * 3600, power_w / 1000
            )
        if plan is not None:
            since = plan[0]
            charging = [(e, e.power_w, e.bid.energy_wh) for e in plan[1] if e.power_w]
            yield plan


def by_equal_sharing(
    outlet: Outlet, stays: list[Stay], supply_kw: float, load: Load | None = None
) -> list[Fate]:
    """At its best: no minimum current, and a full car's share passes on at once.

    All hungry cars gain at the same rate, so one running total stands for them all.
    """
    fates: dict[int, Fate] = {}
    began_at: dict[int, float] = {}  # the total when each hungry car came
    filling: list[tuple[float, int]] = []
    events = sorted(
        (at, i) for i, stay in enumerate(stays) for at in (stay.arrival, stay.departure)
    )
    total_kwh, now = 0.0, 0.0

    def finish(car: int) -> None:
        fates[car] = Fate(outlet.needs_kwh(stays[car]), total_kwh - began_at.pop(car), now)

    for at, car in events:
        while began_at and now < at:
            full_kwh, next_full = filling[0]
            kwh_per_s = min(outlet.max_kw, supply_kw / len(began_at)) / 3600
            full_at = now + (full_kwh - total_kwh) / kwh_per_s
            if next_full not in began_at:
                heapq.heappop(filling)
                continue
            if load is not None:
                load.add(now, min(full_at, at), kwh_per_s * 3600 * len(began_at))
            if full_at <= at:
                total_kwh, now = full_kwh, full_at
                finish(next_full)
            else:
                total_kwh, now = total_kwh + kwh_per_s * (at - now), at
        now = at
        if car in began_at:
            finish(car)
        elif car not in fates:
            began_at[car] = total_kwh
            heapq.heappush(filling, (total_kwh + outlet.needs_kwh(stays[car]), car))
    return [fates[car] for car in range(len(stays))]


def uncontrolled_peak_kw(stays: list[Stay], outlet: Outlet) -> float:
    spans = [(s.arrival, s.arrival + outlet.needs_kwh(s) / outlet.max_kw * 3600) for s in stays]
    changes = sorted([(start, 1) for start, _ in spans] + [(end, -1) for _, end in spans])
    return float(np.cumsum([change for _, change in changes]).max() * outlet.max_kw)
