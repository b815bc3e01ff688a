"""Expected laxity: one laxity for a car whose departure and need are known only as scenarios.

With `l` a scenario's laxity, `l_half` that of reaching half its need, both never below 0, and
weights that add up to 1,

    laxity = -CAUTION_H * log(sum(weight * (exp(-l / CAUTION_H) + hedge * exp(-l_half / HEDGE_H))))

That is a soft minimum: a scenario with little time to spare counts for more than its weight, since
charging late costs a driver energy and charging early costs nothing. Where all scenarios agree and
none is hedged, it is their laxity, and sLLF on it is plain sLLF.
"""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from scheduler.limits import Floats

CAUTION_H = 0.6
HEDGE_H = 1.2
UNASKED_H = 1.0  # the least laxity of energy that a car usually takes, but did not ask for
LONGEST_H = 600 * CAUTION_H  # beyond this, the exponential would vanish

# The whole need and half of it are worked out together.
_SHARES, _SCALES_H = np.array([[1, 0.5], [-CAUTION_H, -HEDGE_H]])[:, :, None, None]


class Scenarios(NamedTuple):
    """What may become of one car. Every car has equally many, some with a weight of 0."""

    departure_h: Floats
    need_kwh: Floats  # for its whole stay
    weight: Floats
    hedge: Floats  # what it counts to leave with under half, beside leaving short


def expected_laxity(
    scenarios: Sequence[Scenarios],
    now_h: float,
    energy_kwh: Floats,
    asked_kwh: Floats,
    max_kw: Floats,
    lost_h: Floats | float = 0,
) -> Floats:
    """For cars that are still here and not yet full. NaN for one that has outlived every scenario.

    `asked_kwh` is infinite for a car with no request. `lost_h`, by car and scenario, is time
    before the departure that cannot be used.
    """
    table = np.concatenate(list(chain.from_iterable(scenarios)))
    departure_h, need_kwh, weight, hedge = table.reshape(len(scenarios), 4, -1).transpose(1, 0, 2)
    has_kwh, rate_kw = energy_kwh[:, None], max_kw[:, None]
    weight = weight * ((departure_h > now_h) & (need_kwh > has_kwh))
    left_h = departure_h - now_h - lost_h
    owed_kwh = asked_kwh[:, None] - has_kwh
    floor_h = np.minimum(np.where(owed_kwh > 0.0, left_h - owed_kwh / rate_kw, np.inf), UNASKED_H)

    goals_kwh = need_kwh * _SHARES
    laxity_h = np.maximum(left_h - (goals_kwh - has_kwh) / rate_kw, np.maximum(floor_h, 0.0))
    pressure = np.exp(np.minimum(laxity_h, LONGEST_H) / _SCALES_H) * (goals_kwh > has_kwh)
    total = np.add.reduce(weight * (pressure[0] + hedge * pressure[1]), axis=1)
    left = np.add.reduce(weight, axis=1)
    expected_h: Floats = np.log(total / np.where(left > 0.0, left, np.nan)) * -CAUTION_H
    return expected_h
