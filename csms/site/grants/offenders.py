"""The limits of connectors whose charger disobeys. They take no part in the policy.

Each keeps its limit, unless stopping all other cars is not enough. Then they share the cut, in the
hope that each will follow it and stay as far over as before.
"""

from collections.abc import Sequence
from math import floor

import numpy as np

from csms.site.grants import obedience
from csms.site.grants.grants import Grants
from csms.site.layout.wiring import ALL_TERMINALS, Wiring
from scheduler.limits import SLACK, Floats

SLIGHT_A = 2  # no car is paused for this much: it may be the error of its charger's meter
BARRED_S = (900, 1800, 3600, 7200)


def plan(connectors: list[Grants], wiring: Wiring, room: Floats, now: float) -> None:
    """`room` is what is left on each row after all that is set aside, for these too."""

    def load(currents_a: Sequence[float]) -> Floats:
        pairs = zip(connectors, currents_a, strict=True)
        return wiring.load((each.feed, _on_terminals(each, amps)) for each, amps in pairs)

    limits_a = [obedience.kept_a(each) for each in connectors]
    overs_a = [obedience.over_a(each) for each in connectors]
    leasts_a = [min(each.min_a, amps) for each, amps in zip(connectors, limits_a, strict=True)]
    theirs = room + wiring.load((each.feed, obedience.feared_a(each, now)) for each in connectors)
    least = load(leasts_a)
    if_obeyed = np.where(room < -SLACK, theirs - least, np.inf)  # left above their minimums
    if_over = if_obeyed - load(overs_a)
    shares = (if_over / np.maximum(load(limits_a) - least, SLACK)).clip(0, 1)
    for grants, limit_a, least_a, over_a in zip(
        connectors, limits_a, leasts_a, overs_a, strict=True
    ):
        rows = [row for row, _ in grants.feed.columns[_terminals(grants)]]
        grants.planned_a = least_a + floor((limit_a - least_a) * shares[rows].min() + SLACK)
        conduct = grants.conduct
        can_help = over_a > SLIGHT_A and grants.station.quirks.pauses_at_zero
        if if_obeyed[rows].min() < -SLACK:
            grants.planned_a = 0
        elif if_over[rows].min() < -SLACK and can_help and now >= conduct.barred_until:
            # It looks in order while it is paused, so only time keeps it from going on and off.
            conduct.barred_until = now + BARRED_S[min(conduct.bars, len(BARRED_S) - 1)]
            conduct.bars += 1
        if now < conduct.barred_until:
            grants.planned_a = 0


def _terminals(grants: Grants) -> int:
    return grants.bay.car.terminals if grants.bay.car else ALL_TERMINALS


def _on_terminals(grants: Grants, amps: float) -> tuple[float, ...]:
    in_use = _terminals(grants)
    return tuple(amps if in_use >> bit & 1 else 0 for bit in range(len(grants.feed.phases)))
