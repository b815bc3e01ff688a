"""The least current for cars that run on one profile, where one of them bids for them all."""

from collections.abc import Sequence

from csms.site.sharing.bid import Bid
from csms.site.sharing.terms import Ration
from scheduler.limits import SLACK, Floats


def raise_minimum(
    bid: Bid, minimums_a: Sequence[int], room: Floats, rations: Sequence[Ration]
) -> None:
    """To what the other cars need to start, as far as that can ever fit. Or none would charge."""
    for min_a in minimums_a:
        on_wiring = all(
            weight * (min_a - bid.free_a) <= room[n] + SLACK for n, weight in bid.column
        )
        if on_wiring and all(min_a * bid.kw_per_a(each.row) <= each.kw for each in rations):
            bid.min_a, bid.max_a = max(bid.min_a, min_a), max(bid.max_a, min_a)
