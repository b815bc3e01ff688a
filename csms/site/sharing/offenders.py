"""The limits of outlets that hold more than the plan can give them. The policy has no part here.

Each keeps its limit, unless stopping all other cars is not enough. Then it is cut or paused.
"""

from math import ceil

from csms.site.layout.wiring import ALL_TERMINALS
from csms.site.outlets.car import FOLLOW_S, RAMP_S
from csms.site.outlets.outlet import SLIGHT_A, Trouble
from csms.site.sharing.allocation import Allocation
from scheduler.limits import SLACK, Floats

BARRED_S = 3600  # it looks in order while it is paused, so only time keeps it off


def mended_by(allocation: Allocation) -> float:
    """The charger may only have lost its profile, which is sent again at once."""
    return allocation.channel.ladder.since + RAMP_S + FOLLOW_S


def limit_for(
    allocation: Allocation, trouble: Trouble, room: Floats, now: float
) -> tuple[int, bool]:
    """Its limit, and whether its circuit is over. `room` is credited with any cut."""
    outlet = allocation.outlet
    kept_a = min(outlet.planned_a, outlet.limit_a or 0)
    column = outlet.feed.columns[outlet.terminals if outlet.exposure.excess_a else ALL_TERMINALS]
    over_a = float(max(-room[row] / weight for row, weight in column))
    if now < allocation.barred_until:
        return 0, over_a > SLACK
    if over_a <= SLACK:
        return kept_a, False
    if trouble is not Trouble.DISOBEYING:
        return 0, False
    is_repeat = outlet.evidence.offences > 1
    if not is_repeat and (outlet.evidence.in_order or now < mended_by(allocation)):
        return kept_a, False
    # It may follow a cut and stay as far over, or not follow at all. The next reading tells.
    exceeded_a, drawn_a = outlet.evidence.exceeded_a, max(outlet.exposure.excess_a)
    by_a = drawn_a - exceeded_a
    limit_a = min(kept_a, int(exceeded_a) - ceil(max(over_a, by_a) - SLACK))
    if limit_a < outlet.min_a:
        is_nearly_enough = over_a <= exceeded_a - outlet.min_a + by_a and by_a <= SLIGHT_A
        limit_a = min(kept_a, outlet.min_a) if is_nearly_enough else 0
        if not limit_a and by_a > SLIGHT_A and is_repeat:
            allocation.barred_until = now + BARRED_S
    for row, weight in column:
        room[row] += weight * (exceeded_a - limit_a if limit_a else drawn_a)
    return limit_a, True
