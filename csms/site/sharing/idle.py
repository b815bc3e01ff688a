"""When a car that takes nothing is offered current ahead of hungry ones.

Most such cars are full, and an offer to one costs supply and two writes to its charger's flash.
But a car may be waiting on its own timer, and can only show that while it is offered current.
At all other times it has what nobody else wants.
"""

from csms.site.outlets.car import BRIEF_LINGER_S
from csms.site.sharing.bid import Bid

CHARGED_WH = 2000  # a car that stops sooner is probably not full
RETRY_S = 7200


def has_claim(bid: Bid, now: float) -> bool:
    """Whether it has a claim on more than the supply that nobody else wants."""
    car, request = bid.car, bid.request
    if car.idle_at is None:
        return True
    if request and not bid.is_owed:
        return False
    if bid.energy_wh < CHARGED_WH:
        return not car.is_dormant(now)
    if now < car.retry_at:
        return now < car.idle_at + BRIEF_LINGER_S
    if car.limit_a or (request and request.made_at > car.switched_at):
        return True
    # With no departure to meet, each wait is as long as all those before it.
    wait_s = RETRY_S if request else max(RETRY_S, car.switched_at - car.idle_at)
    return now >= car.switched_at + wait_s
