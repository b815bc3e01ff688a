"""The least current for cars that run on one profile, where one of them bids for them all."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from csms.site.sharing import terms
from csms.site.sharing.bid import Bid, Rules
from csms.site.sharing.policy import Share
from csms.site.sharing.terms import Terms
from scheduler.limits import Floats
from scheduler.slices import Sliced


def share(
    bids: list[Bid],
    minimums_a: Mapping[int, Sequence[int]],
    room: Floats,
    asked: Terms,
    rules: Rules,
    now: float,
) -> Sliced[list[Share]]:
    """`minimums_a` are what the other cars need to start, by the place of the one that bids.

    It asks for enough to start them all. If it gets nothing so, it asks for itself alone.
    """
    raised = {
        car: bid
        for car, others_a in minimums_a.items()
        if (bid := _raised(bids[car], car, others_a, room, asked)).min_a > bids[car].min_a
    }
    while True:
        made = [raised.get(car, bid) for car, bid in enumerate(bids)] if raised else bids
        shares = yield from terms.share(made, room, asked, rules, now)
        if all(shares[car].limit_a for car in raised):
            return shares
        raised = {car: bid for car, bid in raised.items() if shares[car].limit_a}


def _raised(bid: Bid, car: int, others_a: Sequence[int], room: Floats, asked: Terms) -> Bid:
    """As far as that can ever fit."""
    rations = [each for each in asked.rations if car in each.cars]

    def fits(min_a: int) -> bool:
        in_rations = all(min_a * bid.kw_per_a(each.row) <= each.kw for each in rations)
        return in_rations and bid.fits(min_a, room)

    min_a = max([bid.min_a, *filter(fits, others_a)])
    return replace(bid, min_a=min_a, max_a=max(bid.max_a, min_a))
