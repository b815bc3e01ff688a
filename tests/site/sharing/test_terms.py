from math import inf

import numpy as np
import pytest

from csms.site.outlets.car import Car
from csms.site.plans.request import Request
from csms.site.sharing import terms
from csms.site.sharing.bid import Bid, Rules
from csms.site.sharing.reasons import Reason
from tests.support import NOON


@pytest.mark.parametrize(("room_a", "reason"), [(8, Reason.PEAK), (7, Reason.WAITING)])
def test_a_car_that_is_kept_to_its_fallback_is_told_what_really_holds_it(room_a, reason):
    """Three urgent cars run on one profile, and leave 2 A or 1 A of the 2 A that it lacks."""
    due = Request(NOON + 3600, 30_000)
    urgent = Bid(Car(first_offer_at=0), due, 0, 6, 32, 6, 6, 690, [(0, 3), (1, 0.69)])
    other = Bid(Car(first_offer_at=0), None, 0, 8, 16, 6, 0, 690, [(0, 1), (1, 0.69)])
    peak = terms.Terms(rations=[terms.Ration([0, 1], 1, 7, Reason.PEAK)])
    shares = terms.share([urgent, other], np.array([room_a, inf]), peak, Rules(), NOON)
    assert ([each.limit_a for each in shares], shares[1].reason) == ([8, 0], reason)
