"""The policy run forward, on the cars that are here and those that usually still come."""

import heapq
from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass, replace

from csms.site.habits.usual import Expected
from csms.site.layout.timetable import Timeline
from csms.site.outlets.car import Car
from csms.site.plans.request import Request
from csms.site.sharing.bid import Bid, Rules
from csms.site.sharing.rehearsal import Player, rehearse
from csms.site.sharing.terms import Saver

UNSTATED_STAY_S = 12 * 3600
LEAST_UNSTATED_WH = 3000
LONGEST_S = 7 * 86400
STEP_S, STEP_S_PER_CAR = 120, 2  # a large site is run in longer steps
MOST_STEPS = 600
SHORT_WH = 50
# No two days are alike, so a car that has to share with expected ones is promised this much later.
MARGIN_S = 1500


@dataclass(frozen=True, slots=True)
class Promise:
    request: Request
    ready_at: float | None  # None: not by its departure
    energy_wh: float
    counts_arrivals: bool = False


class Prospect:
    """It works on copies of the bids, so that it can be run on another thread."""

    def __init__(self, bids: list[Bid], default_wh: float, now: float) -> None:
        self._now = now
        self.players = [_player(replace(bid, car=copy(bid.car)), default_wh, now) for bid in bids]
        self._owed = {
            player: request
            for player in self.players
            if (request := player.bid.request) and player.bid.energy_wh < request.energy_wh
        }
        self._expected: list[Player] = []
        self._shared: set[Player] = set()

    @property
    def until(self) -> float:
        return max((player.departure for player in self.players), default=self._now)

    def expect(self, cars: list[Expected], bays: list[tuple[float, Bid]]) -> None:
        """Each car takes the bay that has been free longest. `bays` say from when each is free."""
        free = sorted((at, bay) for bay, (at, _) in enumerate(bays))
        for car in cars:
            if free and free[0][0] <= car.arrival:
                _, bay = heapq.heapreplace(free, (car.departure, free[0][1]))
                request = Request(car.departure, car.energy_wh)
                bid = replace(bays[bay][1], car=Car(), request=request)
                self._expected.append(Player(bid, car.arrival, car.departure, car.energy_wh))

    def run(
        self, supply: Timeline, rules: Rules, saver: Saver | None = None
    ) -> Iterator[tuple[float, list[Player]]]:
        """Yields each time of planning, with those of `players` that are then present."""
        players, own = self.players, set(self.players)
        supply_w = max(sum(player.power_w for player in players), 1400)
        work_s = sum(each.needs_wh - each.bid.energy_wh for each in players) / supply_w * 3600
        length_s = min(work_s, self.until - self._now)
        step_s = max(STEP_S, STEP_S_PER_CAR * len(players), length_s / MOST_STEPS)
        # An arrival brings a plan, so those of one step are taken to come at its start.
        for each in self._expected:
            each.arrival -= (each.arrival - self._now) % step_s
        everyone = [*players, *self._expected]
        for at, present in rehearse(everyone, supply, rules, coarse_s=step_s, saver=saver):
            if not (here := [player for player in present if player in own]):
                return
            if self._expected:
                self._shared.update(each for each in here if each.is_held_back)
            yield at, here

    def promise(self, player: Player) -> Promise | None:
        """After the run, for a car that is owed energy."""
        if (request := self._owed.get(player)) is None:
            return None
        all_but = request.energy_wh - player.bid.energy_wh < SHORT_WH
        ready_at = player.full_at or (player.departure if all_but else None)
        if ready_at is not None and player in self._shared:
            ready_at = min(ready_at + MARGIN_S, player.departure)
        if ready_at is not None and player.has_waited:  # new prices may move its hours
            ready_at = player.departure
        return Promise(request, ready_at, player.bid.energy_wh, bool(self._expected))


def _player(bid: Bid, default_wh: float, now: float) -> Player:
    request = bid.request
    leaves_at = request.departure if request and request.departure else now
    stay_s = min(leaves_at - now, LONGEST_S) if leaves_at > now else UNSTATED_STAY_S
    if request and bid.energy_wh < request.energy_wh:
        needs_wh = request.energy_wh
    else:
        needs_wh = max(default_wh, bid.energy_wh + LEAST_UNSTATED_WH)
    return Player(bid, now, now + stay_s, needs_wh)
