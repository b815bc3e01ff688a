"""What the policy will do with the cars that are here, if no others come."""

from copy import copy
from dataclasses import dataclass, field, replace

import numpy as np

from csms.site.cars.car import Car
from csms.site.cars.request import Request
from csms.site.layout.config import SiteConfig
from csms.site.layout.timetable import Timeline
from csms.site.layout.wiring import Wiring
from csms.site.sharing import planner
from csms.site.sharing.policy import Bid, Rules, top_a
from csms.site.sharing.rehearsal import Player, rehearse
from csms.site.sharing.standing import Standing
from scheduler.limits import Floats

UNSTATED_STAY_S = 12 * 3600
LEAST_UNSTATED_WH = 3000
LONGEST_S = 7 * 86400
STEP_S, STEP_S_PER_CAR = 120, 2  # a large site is run in longer steps
MOST_STEPS = 600
SHORT_WH = 50


@dataclass(frozen=True, slots=True)
class Promise:
    request: Request
    ready_at: float | None  # None: not by its departure
    energy_wh: float


@dataclass
class Forecast:
    made_at: float
    promises: dict[Standing, Promise] = field(default_factory=dict)
    loads: list[tuple[float, Floats]] = field(default_factory=list)  # on each row, from then on


class Scene:
    """A copy of what a forecast needs, so that it can be run on another thread."""

    def __init__(
        self,
        config: SiteConfig,
        wiring: Wiring,
        standings: list[Standing],
        outlook: Timeline,
        now: float,
    ) -> None:
        self._now, self._config = now, config
        bids, _, self._reserved = planner.gather(wiring, standings, now)
        for each in standings:
            grants, bay = each.grants, each.grants.bay
            if not bay.session and (request := bay.pending_request(now)) and grants.presence.online:
                coming = planner.bid(grants, Car(), grants.outlet.fallback_a, now)
                bids[each] = replace(coming, request=request, max_a=grants.outlet.max_a)
        self._players = {
            standing: self._player(replace(bid, car=copy(bid.car)))
            for standing, bid in bids.items()
            if bid.car.idle_at is None and (standing.grants.bay.session or bid.request)
        }
        self._supply = [(at, np.maximum(limits - self._reserved, 0)) for at, limits in outlook]

    def _player(self, bid: Bid) -> Player:
        now, request = self._now, bid.request
        leaves_at = request.departure if request and request.departure else now
        stay_s = min(leaves_at - now, LONGEST_S) if leaves_at > now else UNSTATED_STAY_S
        if request and bid.energy_wh < request.energy_wh:
            needs_wh = request.energy_wh
        else:
            needs_wh = max(
                self._config.default_energy_kwh * 1000, bid.energy_wh + LEAST_UNSTATED_WH
            )
        return Player(bid, now, now + stay_s, needs_wh)

    def run(self) -> Forecast:
        forecast, players = Forecast(self._now), list(self._players.values())
        owed = {
            standing: (player, request)
            for standing, player in self._players.items()
            if (request := player.bid.request) and player.bid.energy_wh < request.energy_wh
        }
        supply_w = max(sum(player.power_w for player in players), 1400)
        work_s = sum(each.needs_wh - each.bid.energy_wh for each in players) / supply_w * 3600
        length_s = min(work_s, max((each.departure - self._now for each in players), default=0))
        step_s = max(STEP_S, STEP_S_PER_CAR * len(players), length_s / MOST_STEPS)
        rules = Rules.of(self._config)
        for at, present in rehearse(players, self._supply, rules, coarse_s=step_s):
            forecast.loads.append((at, self._load(present)))
        if forecast.loads:
            end = max(forecast.loads[-1][0], *(each.full_at or each.departure for each in players))
            forecast.loads.append((end, self._load([])))
        for standing, (player, request) in owed.items():
            all_but = request.energy_wh - player.bid.energy_wh < SHORT_WH
            ready_at = player.full_at or (player.departure if all_but else None)
            forecast.promises[standing] = Promise(request, ready_at, player.bid.energy_wh)
        return forecast

    def _load(self, present: list[Player]) -> Floats:
        load = [0.0] * len(self._reserved)
        for player in present:
            if player.power_w:
                current_a = min(player.bid.previous_a, top_a(player.bid))
                for row, weight in player.bid.column:
                    load[row] += weight * current_a
        return np.array(load)
