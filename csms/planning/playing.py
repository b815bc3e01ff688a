"""What each car of a log would have got, on one supply, under one way of sharing it."""

import heapq
from dataclasses import dataclass
from math import inf
from typing import Literal

import numpy as np

from csms.planning.logs import Stay
from csms.site.cars.car import Car
from csms.site.cars.request import Request
from csms.site.layout.timetable import Timeline
from csms.site.sharing.policy import Bid, Rules
from csms.site.sharing.rehearsal import Player, rehearse

SERVED_WITHIN_KWH = 0.1
REPLAN_S = 300  # the server plans every minute; between events that changes very little
VOLTAGES = (230, 208, 240)
MOST_SINGLE_PHASE_KW = 8


@dataclass(frozen=True)
class Outlet:
    max_kw: float
    max_a: int

    @classmethod
    def of(cls, max_kw: float, voltage: float | None = None, phases: int | None = None) -> "Outlet":
        """By default the usual voltage that gives whole amps, on three phases above 8 kW."""
        phases = phases or (1 if max_kw <= MOST_SINGLE_PHASE_KW else 3)
        amps = [max_kw * 1000 / (each * phases) for each in ([voltage] if voltage else VOLTAGES)]
        return cls(
            max_kw, max(round(next((a for a in amps if abs(a - round(a)) < 0.01), amps[0])), 6)
        )

    def needs_kwh(self, stay: Stay) -> float:
        return min(stay.energy_kwh, self.max_kw * (stay.departure - stay.arrival) / 3600)


@dataclass(frozen=True, slots=True)
class Fate:
    needs_kwh: float
    got_kwh: float
    done_at: float  # when it was full, or left

    @property
    def served(self) -> bool:
        return self.needs_kwh - self.got_kwh <= SERVED_WITHIN_KWH


def stated_request(stay: Stay, default_kwh: float = 14) -> Request | None:
    if stay.stated_departure is None and stay.stated_kwh is None:
        return None
    return Request(stay.stated_departure, (stay.stated_kwh or default_kwh) * 1000)


def by_leeway(
    outlet: Outlet,
    stays: list[Stay],
    supply_kw: float | Timeline,
    inputs: Literal["true", "stated"] = "true",
    head_start_kwh: float = 0,
) -> list[Fate]:
    supply = supply_kw if isinstance(supply_kw, list) else [(-inf, np.array([supply_kw]))]
    kw_per_a, players = outlet.max_kw / outlet.max_a, []
    column = [(0, kw_per_a)]
    for stay in stays:
        needs_wh = outlet.needs_kwh(stay) * 1000
        request = Request(stay.departure, needs_wh) if inputs == "true" else stated_request(stay)
        bid = Bid(Car(), request, 0, 6, outlet.max_a, 0, 0, kw_per_a * 1000, column)
        players.append(Player(bid, stay.arrival, stay.departure, needs_wh))
    rules = Rules(head_start_wh=head_start_kwh * 1000)
    for _ in rehearse(players, supply, rules, replan_s=REPLAN_S):
        pass
    return [
        Fate(p.needs_wh / 1000, p.bid.energy_wh / 1000, p.full_at or p.departure) for p in players
    ]


def by_equal_sharing(outlet: Outlet, stays: list[Stay], supply_kw: float) -> list[Fate]:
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
            if next_full not in began_at:
                heapq.heappop(filling)
            elif (full_at := now + (full_kwh - total_kwh) / kwh_per_s) <= at:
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
