"""How much a car needs, and how long it can wait for it."""

from typing import NamedTuple

from csms.site.sharing.bid import Bid, Rules, top_a
from csms.site.sharing.policy import UNSTATED_WH
from scheduler.limits import Floats

EARLY_S = 1800  # it is to be ready this long before it leaves, since it slows down as it fills
PACE = 0.97  # of the rate that it has shown, since the voltage may sag
LEAST_WH = 3000  # what a car that charges on with no plan is taken to need still
# Of the outcomes that history suggests, these shares may leave sooner, or need more.
LEAVES_SOONER, NEEDS_MORE = 0.002, 0.05


class Need(NamedTuple):
    energy_wh: float
    current_a: float
    by: float | None = None  # None if it cannot wait


def need_of(bid: Bid, rules: Rules, now: float) -> Need:
    request, car = bid.request, bid.car
    owed_wh = request.energy_wh - bid.energy_wh if request else 0
    at_once = Need(
        owed_wh if owed_wh > 0 else max(UNSTATED_WH - bid.energy_wh, LEAST_WH), top_a(bid)
    )
    # Its first charge shows that it starts when it is offered current, and how fast it charges.
    is_known = car.drew_on_a is not None and not car.is_new(now)
    is_put_first = bid.boosted or bid.energy_wh < rules.head_start_wh
    if not (bid.may_wait and is_known) or is_put_first or (request and owed_wh <= 0):
        return at_once

    leaves = [request.departure] if request and request.departure else []
    if bid.scenarios is not None:
        departure_h, need_kwh, weight, _ = bid.scenarios
        weight = weight * ((departure_h * 3600 > now) & (need_kwh * 1000 > bid.energy_wh))
        if not weight.any():  # it has outlived them all
            return at_once
        leaves.append(_lowest(departure_h, weight, LEAVES_SOONER) * 3600)
        owed_wh = max(owed_wh, -_lowest(-need_kwh, weight, NEEDS_MORE) * 1000 - bid.energy_wh)
    if not leaves:
        return at_once
    need = Need(owed_wh, PACE * min(top_a(bid), car.highest_a), min(leaves) - EARLY_S)
    return need if spare_s(bid, need, now) > 0 else need._replace(current_a=top_a(bid), by=None)


def spare_s(bid: Bid, need: Need, now: float) -> float:
    if need.by is None:
        return 0
    return need.by - now - need.energy_wh / max(need.current_a * bid.watts_per_a, 1) * 3600


def _lowest(values: Floats, weight: Floats, but_share: float) -> float:
    order = values.argsort()
    below = weight[order].cumsum()
    return float(values[order[below.searchsorted(but_share * below[-1], side="right")]])
