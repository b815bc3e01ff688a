"""The least current for cars that run on one profile, where one of them bids for them all."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from csms.site.sharing import terms
from csms.site.sharing.bid import Bid, Rules
from csms.site.sharing.policy import Share
from csms.site.sharing.reasons import Reason
from csms.site.sharing.terms import Terms
from scheduler.limits import Floats


def share(
    bids: list[Bid],
    minimums_a: Mapping[int, Sequence[int]],
    room: Floats,
    asked: Terms,
    rules: Rules,
    now: float,
) -> tuple[list[Share], dict[int, Reason]]:
    """`minimums_a` are what the other cars need to start, by the place of the one that bids.

    It asks for enough to start them all. If it gets nothing so, it asks for itself alone.
    Also returns for which of those a ration was the reason.
    """
    raised = {
        car: bid
        for car, others_a in minimums_a.items()
        if (bid := _raised(bids[car], others_a, room)).min_a > bids[car].min_a
    }
    refused: dict[int, Reason] = {}
    while True:
        made = [raised.get(car, bid) for car, bid in enumerate(bids)] if raised else bids
        shares = terms.share(made, room, asked, rules, now)
        if not (failed := {car: shares[car].reason for car in raised if not shares[car].limit_a}):
            rationed = {each.reason for each in asked.rations}
            return shares, {car: reason for car, reason in refused.items() if reason in rationed}
        refused |= failed
        raised = {car: bid for car, bid in raised.items() if car not in failed}


def _raised(bid: Bid, others_a: Sequence[int], room: Floats) -> Bid:
    """As far as the wiring can ever carry."""
    min_a = max([bid.min_a, *(each for each in others_a if bid.fits(each, room))])
    return replace(bid, min_a=min_a, max_a=max(bid.max_a, min_a))
