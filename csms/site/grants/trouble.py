"""Which connectors cannot be steered just now."""

from csms.site.grants import obedience
from csms.site.grants.grants import Grants
from csms.site.grants.parts import Trouble


def holds_maximum(grants: Grants) -> bool:
    """Whether a default profile has been tried in vain. One merely on its way cuts nobody."""
    return grants.is_unlimited and grants.default.failures > 0


def trouble_of(grants: Grants, now: float) -> Trouble | None:
    session, wanted_a = grants.bay.session, grants.outlet.fallback_a
    if grants.station.quirks.steering == "none":
        return Trouble.UNCONTROLLED
    if not grants.presence.online:
        return Trouble.UNREACHABLE
    if grants.conduct.excess_a:
        return Trouble.DISOBEYING
    if obedience.is_doubted(grants):
        return Trouble.DOUBTED
    if session and grants.has_own_profile:
        if session.profile.is_stuck(grants.planned_a, now):
            return Trouble.UNREACHABLE
        if holds_maximum(grants):
            return None
    elif grants.bay.car:
        wanted_a = grants.planned_a
    return Trouble.UNREACHABLE if grants.default.is_stuck(wanted_a, now) else None
