"""Outlets added up on every row of the wiring."""

from collections.abc import Iterable

from csms.site.layout.wiring import Wiring
from csms.site.outlets.outlet import Outlet
from scheduler.limits import Floats


def exposure(wiring: Wiring, outlets: Iterable[Outlet]) -> Floats:
    return wiring.load((each.evse.feed, each.exposure_a) for each in outlets)


def drawn(wiring: Wiring, outlets: Iterable[Outlet]) -> Floats:
    return wiring.load((each.feed, each.drawn_a) for each in outlets if each.evidence.draw)
