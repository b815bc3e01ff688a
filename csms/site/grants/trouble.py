"""Which connectors cannot be steered just now."""

from csms.site.grants import obedience
from csms.site.grants.grants import Grants
from csms.site.grants.parts import Trouble
from csms.site.profiles.commands import Answer
from csms.site.profiles.profile import Profile


def holds_maximum(grants: Grants) -> bool:
    """Whether a default profile has been tried in vain. One merely on its way cuts nobody."""
    has_failed = grants.default.failed_by is not None or grants.holdings.outranked
    return grants.is_unlimited and has_failed


def takes_no_limit(grants: Grants) -> bool:
    is_unsteered = grants.station.quirks.steering == "none" or holds_maximum(grants)
    return is_unsteered and grants.presence.counts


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
    if grants.left and grants.left.failures > 1 and grants.left.is_stuck(wanted_a, now):
        return _why_stuck(grants.left)
    if session and grants.has_own_profile:
        if session.profile.is_stuck(grants.planned_a, now):
            return _why_stuck(session.profile)
        if holds_maximum(grants):
            return None
    elif grants.holdings.outranked:
        return Trouble.OUTRANKED
    elif users := [each for each in grants.on_its_default if each.bay.car]:
        wanted_a = max(each.planned_a for each in users)
    return _why_stuck(grants.default) if grants.default.is_stuck(wanted_a, now) else None


def _why_stuck(profile: Profile) -> Trouble:
    if profile.sent_at is None and profile.failed_by is Answer.NOT_SENT:
        return Trouble.UNSTORED
    return Trouble.REFUSING if profile.was_refused else Trouble.UNREACHABLE
