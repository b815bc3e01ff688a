"""The limits of connectors whose charger disobeys. They take no part in the policy.

Each keeps its limit, unless stopping all other cars is not enough. Then they are cut in proportion,
in the hope that each will follow and stay as far over as before.
"""

from collections.abc import Sequence
from math import floor

import numpy as np

from csms.site import obedience
from csms.site.connector import Connector
from csms.site.wiring import ALL_TERMINALS, Wiring
from scheduler.limits import SLACK, Floats

SLIGHT_A = 2  # no car is paused for this much: it may be the error of its charger's meter
BARRED_S = (900, 1800, 3600, 7200)


def plan(connectors: list[Connector], wiring: Wiring, room: Floats, now: float) -> None:
    """`room` is what is left on each row after all that is set aside, for these too."""

    def load(currents_a: Sequence[float]) -> Floats:
        pairs = zip(connectors, currents_a, strict=True)
        return wiring.load((each.feed, _on_terminals(each, amps)) for each, amps in pairs)

    limits_a = [obedience.kept_a(each) for each in connectors]
    overs_a = [obedience.over_a(each) for each in connectors]
    theirs = room + wiring.load((each.feed, obedience.feared_a(each, now)) for each in connectors)
    granted, over = load(limits_a), load(overs_a)
    short = (room < -SLACK) & (granted > 0)
    if_obeyed, if_over = (
        np.divide(fits, granted, out=np.ones_like(room), where=short).clip(0, 1)
        for fits in (theirs, theirs - over)
    )
    for connector, limit_a, over_a in zip(connectors, limits_a, overs_a, strict=True):
        rows = [row for row, _ in connector.feed.columns[_terminals(connector)]]
        least_a = min(connector.min_a, limit_a)
        if (cut_a := floor(limit_a * if_over[rows].min() + SLACK)) >= least_a:
            connector.planned_a = cut_a
        elif limit_a * if_obeyed[rows].min() + SLACK < least_a:
            connector.planned_a = 0
        elif over_a <= SLIGHT_A or not connector.charger.quirks.pauses_at_zero:
            connector.planned_a = least_a
        elif now >= connector.barred_until:
            # It looks in order while it is paused, so only time keeps it from going on and off.
            connector.barred_until = now + BARRED_S[min(connector.bars, len(BARRED_S) - 1)]
            connector.bars += 1
        if now < connector.barred_until:
            connector.planned_a = 0


def _terminals(connector: Connector) -> int:
    return connector.car.terminals if connector.car else ALL_TERMINALS


def _on_terminals(connector: Connector, amps: float) -> tuple[float, ...]:
    in_use = _terminals(connector)
    return tuple(amps if in_use >> bit & 1 else 0 for bit in range(len(connector.feed.phases)))
