"""The last resort for a car that no cautious limit in watts can start.

Such a limit is budgeted as if it could all land on one phase, so a car that needs 8 A takes 24 A
of room. Where the circuit cannot give that, the limit is taken as spread, as the specification
says. That is a guess, so it is made only once the car has ignored an offer that would have started
it on one phase, only while no other car charges, and never for a charger that was seen to gather.
"""

from csms.site.cars.car import Car
from csms.site.events import Status
from csms.site.grants.grants import Grants
from csms.site.sharing.bid import Bid
from csms.site.sharing.standing import Standing
from scheduler.limits import Floats


def reconsider(steered: dict[Standing, Bid], room: Floats, now: float) -> bool:
    """Returns whether a guess was made or dropped, so that the bids are out of date."""
    changed = False
    for standing, bid in steered.items():
        grants, car = standing.grants, bid.car
        before = grants.conduct.takes_spread
        if before and not car.min_a:  # a guess does not pass to a car that takes over
            grants.take_as_spread(False)
            changed = True
        if not (car.min_a and _may_be_guessed(grants, car)):
            continue
        others = (each for each in steered.values() if each is not bid)
        is_quiet = not any(each.previous_a and each.car.idle_at is None for each in others)
        # Not by the bid's own maximum, which the guess itself may move.
        cautious_a = min(car.min_a * len(grants.feed.phases), grants.outlet.highest_step_a)
        fits = bid.fits(cautious_a, room)
        is_needed = is_quiet and not fits and not car.is_dormant(now)
        grants.take_as_spread(is_needed or (before and grants.bay.status is Status.CHARGING))
        changed |= grants.conduct.takes_spread != before
    return changed


def _may_be_guessed(grants: Grants, car: Car) -> bool:
    """A car that has drawn has settled it, unless what it showed does not count on its charger."""
    quirks = grants.station.quirks
    is_open = not car.drew_at or (car.spreads_watts and quirks.outlives_cable)
    is_unknown = is_open and quirks.watts_on_one_phase is None
    return is_unknown and grants.has_own_profile and grants.outlet.watts_may_gather(spreads=False)
