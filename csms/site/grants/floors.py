"""Finding the lowest limit that a charger acts on, where that is above the usual 6 A.

A floor is tried for one session, an amp at a time. It is learnt once readings bear it out.
"""

from csms.site.grants.grants import Grants
from csms.site.profiles.profile import Profile

HIGHEST_FLOOR_A = 10
TRIAL_S = 240


def note_refusal(grants: Grants, profile: Profile, limit_a: int, now: float) -> None:
    takes_it = profile is not grants.default and 0 < (grants.default.held_a or 0) <= limit_a
    if profile.failures >= 2 and 0 < limit_a <= HIGHEST_FLOOR_A and not takes_it:
        _try_above(grants, limit_a)
        grants.conduct.floor_until = now + TRIAL_S


def note_excess(grants: Grants, drawn_a: float) -> bool:
    """The charger has had time to follow its limit. Returns whether another is to be tried."""
    conduct, profile, limit_a = grants.conduct, grants.steering_profile, grants.limit_a or 0
    # One that came down at all would go up again with the trial.
    stays = min(abs(drawn_a - conduct.obeyed_a), abs(drawn_a - profile.fading_a)) <= 1
    before_a = conduct.floor_a
    if stays and 0 < limit_a <= HIGHEST_FLOOR_A and limit_a + 2 < drawn_a:
        _try_above(grants, limit_a)
    elif limit_a:
        conduct.floor_a = 0
    return conduct.floor_a != before_a


def note_obedience(grants: Grants, drawn_a: float) -> None:
    """Its readings are in order again."""
    floor_a = grants.conduct.floor_a
    if floor_a and grants.limit_a == floor_a and drawn_a > floor_a - 1:
        grants.station.learn(min_a=floor_a)


def review(grants: Grants, now: float) -> float:
    """A refusal may have had another cause, and then must not keep a car waiting for more room."""
    conduct = grants.conduct
    if now >= conduct.floor_until and not grants.limit_a and not conduct.excess_a:
        conduct.floor_a = 0
    return conduct.floor_until


def _try_above(grants: Grants, limit_a: int) -> None:
    conduct = grants.conduct
    if conduct.has_no_floor or limit_a >= HIGHEST_FLOOR_A:
        conduct.floor_a, conduct.has_no_floor = 0, True
    else:
        conduct.floor_a = limit_a + 1
