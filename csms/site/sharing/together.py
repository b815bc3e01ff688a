"""The least current for cars that run on one profile, where one of them bids for them all."""

from collections.abc import Sequence

from csms.site.sharing.bid import Bid
from csms.site.sharing.terms import Ration
from scheduler.limits import Floats


def raise_minimum(
    bid: Bid, minimums_a: Sequence[int], room: Floats, rations: Sequence[Ration]
) -> None:
    """To what the other cars need to start, as far as that can ever fit. Or none would charge."""
    for min_a in minimums_a:
        in_rations = all(min_a * bid.kw_per_a(each.row) <= each.kw for each in rations)
        if in_rations and bid.fits(min_a, room):
            bid.min_a, bid.max_a = max(bid.min_a, min_a), max(bid.max_a, min_a)
