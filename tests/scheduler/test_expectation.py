import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scheduler.expectation import Scenarios, expected_laxity
from scheduler.precedents import FEWEST, REMEMBERED, Case, Precedents


def laxity(scenarios, now_h=0, has_kwh=0, asked_kwh=np.inf, max_kw=5):
    facts = (np.array([each], float) for each in (has_kwh, asked_kwh, max_kw))
    return expected_laxity([scenarios], now_h, *facts)[0]


def either(*outcomes, hedge=0):
    departure_h, need_kwh = np.array(outcomes, float).T
    return Scenarios(departure_h, need_kwh, np.ones(len(outcomes)), np.full(len(outcomes), hedge))


def typed(day, driver=None, kind="driver"):
    return Case(kind, driver, 24 * day + 8, 0, stay_h=8, energy_kwh=20)


def history(days, stayed_h, need_kwh):
    precedents = Precedents()
    for day in range(days):
        precedents.add(typed(day), stayed_h, need_kwh)
    return precedents


@given(st.floats(0.2, 200), st.floats(0.5, 100), st.integers(0, 40))
def test_among_truthful_drivers_it_is_the_stated_laxity(stay_h, kwh, seed):
    precedents, random = Precedents(), np.random.default_rng(seed)
    for day in range(FEWEST):
        stayed_h, need_kwh = random.uniform(1, 12, 2)
        precedents.add(Case("driver", None, 24 * day, 0, stayed_h, need_kwh), stayed_h, need_kwh)
    scenarios = precedents.scenarios(Case("driver", None, 1000, 0, stay_h, kwh))
    expected = max(stay_h - kwh / 5, 0)
    assert laxity(scenarios, 1000, asked_kwh=kwh) == pytest.approx(expected, abs=1e-6)


def test_the_tighter_scenario_counts_for_more_than_its_weight():
    assert 2 < laxity(either((4, 10), (10, 10))) < 3


def test_scenarios_that_a_car_has_outlived_are_dropped():
    scenarios = either((2, 30), (9, 5), (10, 20))
    assert laxity(scenarios, now_h=3, has_kwh=10) == pytest.approx(5)
    assert np.isnan(laxity(scenarios, now_h=11))


def test_a_hedge_counts_only_until_the_car_has_half():
    plain, hedged = either((8, 20)), either((8, 20), hedge=5)
    assert laxity(hedged, has_kwh=9) < laxity(plain, has_kwh=9) - 1
    assert laxity(hedged, has_kwh=11) == laxity(plain, has_kwh=11)


def test_only_enough_finished_stays_of_the_same_kind_are_used():
    precedents = history(FEWEST, 4, 10)
    assert precedents.scenarios(typed(FEWEST)) is not None
    assert precedents.scenarios(typed(FEWEST - 1)) is None
    assert precedents.scenarios(typed(FEWEST, kind="car")) is None


def test_old_stays_give_way_to_new_ones():
    precedents = history(REMEMBERED, 2, 20)
    for day in range(REMEMBERED, 2 * REMEMBERED):
        precedents.add(typed(day), 8, 20)
    case = typed(2 * REMEMBERED)
    assert laxity(precedents.scenarios(case), case.at_h) == pytest.approx(4)


def test_a_driver_who_always_overstates_comes_to_rank_as_the_truth_would():
    precedents, seen = history(100, 8, 20), []
    for day in range(100, 200):
        seen.append(laxity(precedents.scenarios(typed(day, "sly")), typed(day).at_h))
        precedents.add(typed(day, "sly"), 12, 10)
    assert (seen[0], seen[-1]) == (pytest.approx(4), pytest.approx(10, abs=2))


def test_whoever_stays_the_night_leaves_by_the_clock():
    precedents = Precedents()
    for day in range(FEWEST):
        precedents.add(Case("unstated", None, 24 * day + 18, 0), 13, 10)
    scenarios = precedents.scenarios(Case("unstated", None, 24 * FEWEST + 22, 0))
    assert set(scenarios.departure_h[scenarios.weight > 0] % 24) == {7}
