"""What the policy will do with a site's cars."""

from dataclasses import dataclass, field, replace

import numpy as np

from csms.site.habits.memory import Memory
from csms.site.habits.usual import still_to_come
from csms.site.layout.config import SiteConfig
from csms.site.layout.timetable import Timeline
from csms.site.layout.wiring import Wiring
from csms.site.outlets.car import Car
from csms.site.sharing.allocation import Allocation
from csms.site.sharing.bid import Bid, Rules, top_a
from csms.site.sharing.bidding import Bidding, empty_bid
from csms.site.sharing.prospect import Promise, Prospect
from csms.site.sharing.rehearsal import Player
from csms.site.sharing.terms import Saver
from scheduler.limits import Floats

MORE_A = 3


@dataclass
class Forecast:
    made_at: float
    promises: dict[Allocation, Promise] = field(default_factory=dict)
    # Of the cars that are here: on each row, from then on.
    loads: list[tuple[float, Floats]] = field(default_factory=list)
    # When a car that has so many amps first gets a good deal more.
    more_at: dict[tuple[Allocation, int], float] = field(default_factory=dict)


class Scene:
    """A copy of what a forecast needs, so that it can be run on another thread."""

    def __init__(
        self,
        config: SiteConfig,
        wiring: Wiring,
        allocations: list[Allocation],
        memory: Memory,
        outlook: Timeline,
        now: float,
        saver: Saver | None = None,
    ) -> None:
        self._saver = saver
        self._now, self._rules, self._offset_s = now, Rules.of(config), memory.offset_s(now)
        self._past = list(memory.habits.precedents) if memory.habits else []
        bidding = Bidding(memory, now).add(allocations)
        bids, self._reserved = bidding.bids, wiring.load(bidding.reserved)
        online = [each for each in allocations if each.outlet.presence.online]
        for each in online:
            if not each.outlet.session and (request := each.outlet.pending_request(now)):
                arrival = memory.arrival(now, None, request)
                scenarios = memory.habits.scenarios(arrival) if memory.habits else None
                bids[each] = replace(_newcomer(each), request=request, scenarios=scenarios)
        hungry = {
            allocation: bid
            for allocation, bid in bids.items()
            if bid.car.idle_at is None and (allocation.outlet.session or bid.request)
        }
        self._prospect = Prospect(list(hungry.values()), config.default_energy_kwh * 1000, now)
        self._players = dict(zip(hungry, self._prospect.players, strict=True))
        self._from = {
            player: (each, player.bid.previous_a) for each, player in self._players.items()
        }
        self._bays = [
            (self._players[each].departure if each in hungry else now, _newcomer(each))
            for each in (online if self._past else [])
        ]
        self._supply = [(at, np.maximum(limits - self._reserved, 0)) for at, limits in outlook]

    def run(self) -> Forecast:
        forecast, prospect = Forecast(self._now), self._prospect
        coming = still_to_come(self._past, self._now, self._offset_s, prospect.until)
        prospect.expect(coming, self._bays)
        for at, present in prospect.run(self._supply, self._rules, self._saver):
            forecast.loads.append((at, self._load(present)))
            for player in present:
                if player.bid.previous_a >= self._from[player][1] + MORE_A and at > self._now:
                    forecast.more_at.setdefault(self._from[player], at)
        if forecast.loads:
            ends = (each.full_at or each.departure for each in prospect.players)
            forecast.loads.append((max(forecast.loads[-1][0], *ends), self._load([])))
        for allocation, player in self._players.items():
            if promise := prospect.promise(player):
                forecast.promises[allocation] = promise
        return forecast

    def _load(self, present: list[Player]) -> Floats:
        load = [0.0] * len(self._reserved)
        for player in present:
            if player.power_w:
                current_a = min(player.bid.previous_a, top_a(player.bid))
                for row, weight in player.bid.column:
                    load[row] += weight * current_a
        return np.array(load)


def _newcomer(allocation: Allocation) -> Bid:
    """The next car at that connector, if it takes all that the charger can give."""
    evse = allocation.outlet.evse
    bid = empty_bid(allocation.steering, allocation.channel, Car(), evse.fallback_a)
    return replace(bid, max_a=evse.max_a, previous_a=0)
