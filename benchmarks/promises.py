"""How often a first "ready by" is kept: python benchmarks/promises.py LOG SUPPLY_KW...

The log is played with true requests and no history at its start. After its first four weeks,
every 20th driver is answered on arrival, as the driver's page would.
With --no-arrivals the forecast takes it that no more cars come.
"""

import sys
from dataclasses import dataclass
from math import ceil, inf
from pathlib import Path
from statistics import median

import numpy as np

from csms.planning import playing
from csms.planning.logs import Hints, read_log
from csms.site.habits.habits import Habits
from csms.site.habits.usual import still_to_come
from csms.site.sharing.bid import Rules
from csms.site.sharing.prospect import Prospect
from csms.site.sharing.rehearsal import rehearse
from csms.web.driver.answer import ROUND_S

OUTLET = playing.Outlet.of(6.656)
BAYS = 52  # as at JPL
WARM_UP_S = 28 * 86400
KEPT_WITHIN_S = 900


@dataclass
class Result:
    asked: int
    answered: float  # with a time, and not with "about so much by then"
    kept: float
    median_spare_min: float


def measure(stays, supply_kw, every=20, count_arrivals=True):
    players = [playing.player_of(OUTLET, stay, "true") for stay in stays]
    asking = {each for each in players[::every] if each.arrival > stays[0].arrival + WARM_UP_S}
    habits, supply, told = Habits(), [(-inf, np.array([supply_kw]))], {}
    empty = playing.player_of(OUTLET, stays[0], "none").bid
    for now, present in rehearse(players, supply, Rules(), replan_s=300, habits=habits):
        for player in asking.intersection(present) - told.keys():
            hungry = [each for each in present if each.full_at is None]
            prospect = Prospect([each.bid for each in hungry], 0, now)
            if count_arrivals:
                taken = [each.departure for each in hungry]
                prospect.expect(
                    still_to_come(habits.precedents, now, player.utc_offset_s, prospect.until),
                    [(at, empty) for at in taken + [now] * (BAYS - len(taken))],
                )
            for _ in prospect.run(supply, Rules()):
                pass
            promise = prospect.promise(prospect.players[hungry.index(player)])
            told[player] = promise and promise.ready_at
    spare_s = [
        min(ceil(ready_at / ROUND_S) * ROUND_S, player.departure) - _ready_at(player)
        for player, ready_at in told.items()
        if ready_at
    ]
    kept = sum(each >= -KEPT_WITHIN_S for each in spare_s) / len(spare_s)
    return Result(len(told), len(spare_s) / len(told), kept, median(spare_s) / 60)


def _ready_at(player):
    all_but = player.needs_wh - player.bid.energy_wh <= playing.SERVED_WITHIN_KWH * 1000
    return player.full_at or (player.departure if all_but else inf)


if __name__ == "__main__":
    log, *supplies_kw = (each for each in sys.argv[1:] if each != "--no-arrivals")
    stays = read_log(Path(log), Hints()).stays
    for supply_kw in map(float, supplies_kw):
        result = measure(stays, supply_kw, count_arrivals="--no-arrivals" not in sys.argv)
        print(f"{supply_kw:g} kW: {result}", flush=True)
