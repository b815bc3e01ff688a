"""Cars that leave some phases unused. That is proven only up to the limit on which it was seen.

Such a car is kept to that limit. Now and then it bids for more, as a new car on all its phases,
and the readings on the higher limit either extend the proof or end it.
"""

from collections import defaultdict
from dataclasses import replace

from csms.site.layout.wiring import ALL_TERMINALS
from csms.site.outlets.car import FIRST_CHARGE_S
from csms.site.sharing.allocation import Allocation
from csms.site.sharing.bid import Bid
from csms.site.sharing.policy import Share
from scheduler.limits import SLACK, Floats

SHARE_ON_TRIAL = 0.05  # of a site's cars, or one. Too many would only compete with each other
LEAST_GAIN_A = 2
BETWEEN_TRIALS_S = 240  # of one car, and of a site once a round has gained nothing
BETWEEN_ROUNDS_S = 15  # of a site


def keep_to_proof(allocation: Allocation, bid: Bid, now: float) -> Bid | None:
    """Returns the bid for a trial, if the proof is all that may keep the car from having more."""
    outlet, proven_a = allocation.outlet, allocation.outlet.exposure.phases_up_to_a
    whole = outlet.feed.columns[ALL_TERMINALS]
    if not proven_a or bid.column is whole or allocation.steering.shares_default:
        return None
    if outlet.planned_a > proven_a or bid.min_a > proven_a:
        bid.column, bid.on_trial = whole, now < allocation.tried_at + FIRST_CHARGE_S
        if bid.on_trial or bid.min_a > proven_a:
            return None
        bid.column = outlet.feed.columns[outlet.exposure.phases]
    if bid.max_a <= proven_a:
        return None
    trial, wants_a = replace(bid, column=whole, on_trial=True), bid.car.wants_a(bid.max_a, now)
    bid.max_a = proven_a
    return trial if wants_a > proven_a and bid.car.idle_at is None else None


def worth_trying(trials: dict[int, Bid], bids: list[Bid], room: Floats) -> list[int]:
    """The places of the cars that the proof holds back, and that would fit on all their phases."""
    if not (held := [n for n in trials if bids[n].previous_a >= bids[n].max_a]):
        return []
    least_a: dict[int, float] = defaultdict(float)  # of the running cars on each column
    columns = {id(bid.column): bid.column for bid in bids}
    for bid in bids:
        if bid.previous_a and bid.min_a > bid.free_a:
            least_a[id(bid.column)] += bid.min_a - bid.free_a
    left = room.tolist()
    for key, amps in least_a.items():
        for row, weight in columns[key]:
            left[row] -= weight * amps
    return [n for n in held if _could_gain(trials[n], bids[n], left)]


def gains(trial: Bid, bid: Bid, share: Share) -> bool:
    return share.limit_a >= min(bid.max_a + LEAST_GAIN_A, trial.max_a)


def _could_gain(trial: Bid, bid: Bid, left: list[float]) -> bool:
    own, more_a = dict(bid.column), min(bid.max_a + LEAST_GAIN_A, trial.max_a) - bid.free_a
    own_a = max(bid.min_a - bid.free_a, 0)
    return all(w * more_a <= left[row] + own.get(row, 0) * own_a + SLACK for row, w in trial.column)
