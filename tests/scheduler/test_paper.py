"""The rival policies, the offline optimum and the bounds."""

import numpy as np
import pytest
from scipy.optimize import linprog

import scheduler
from scheduler import Instance, augmentation, is_feasible, least_power, simulate, simulation

POLICIES = [getattr(scheduler, n) for n in ("sllf", "llf", "edf", "equal_sharing", "rep", "olp")]


def random_instance(seed, cars=6, steps=12):
    rng = np.random.default_rng(seed)
    arrival, stay = rng.integers(0, steps, cars), rng.integers(1, 9, cars)
    top = rng.choice([1.0, 2.0], cars)
    return Instance(arrival, arrival + stay, top * stay * rng.uniform(0.1, 1, cars), top)


def least_power_step_by_step(instance):
    stays = zip(instance.first_step, instance.end_step, strict=True)
    car, step = np.array([(i, t) for i, stay in enumerate(stays) for t in range(*stay)]).T
    loads, served = np.eye(instance.steps)[:, step], np.eye(len(instance))[:, car]
    return linprog(
        np.r_[np.zeros(len(car)), 1],
        np.c_[loads, -np.ones(len(loads))],
        np.zeros(len(loads)),
        np.c_[served, np.zeros(len(served))],
        instance.energy,
        [*((0, top) for top in instance.max_rate[car]), (0, None)],
    ).fun


@pytest.mark.parametrize(("policy", "expected"), [
    (scheduler.edf, [2, 2, 0]),
    (scheduler.llf, [0, 2, 2]),
    (scheduler.equal_sharing, [4 / 3] * 3),
    (scheduler.rep, [0.4, 1.6, 2]),
])  # fmt: skip
def test_the_rivals(policy, expected):
    assert policy([3, 4, 9], [2, 8, 17], 2, 4) == pytest.approx(expected)


@pytest.mark.parametrize("policy", POLICIES)
def test_every_policy_takes_the_same_arguments_and_keeps_the_same_limits(policy):
    rates = policy(
        [4, 4, 4], [6, 6, 0.5], [2, 2, 2], [1.5, 9], dt=0.5, usage=[[1, 1, 0], [1, 1, 1]]
    )
    assert (rates[0] + rates[1], rates[2]) == pytest.approx((1.5, 1))
    assert policy([], [], [], 1).shape == (0,)
    with pytest.raises(ValueError, match="energy_left"):
        policy([1], [np.nan], [1], 1)


@pytest.mark.parametrize("policy", POLICIES)
def test_a_simulation_keeps_a_moving_limit_and_accounts_for_all_energy(policy):
    for seed in range(5):
        instance = random_instance(seed)
        limit = np.random.default_rng(seed).uniform(0, 4, instance.steps)
        result = simulate(instance, policy, limit)
        assert (result.rates.sum(axis=1) <= limit + 1e-7).all()
        assert result.rates.sum(axis=0) + result.shortfall == pytest.approx(instance.energy)


@pytest.mark.parametrize("policy", POLICIES)
def test_running_instances_together_gives_the_same_as_one_by_one(policy):
    instances = [random_instance(seed) for seed in range(20)]
    limits = np.array([1.02 * least_power(each) for each in instances])
    alone = [
        simulate(*run).shortfall.max() <= 1e-3
        for run in zip(instances, [policy] * 20, limits, strict=True)
    ]
    assert simulation.served(instances, policy, limits, 1, 1e-3).tolist() == alone


def test_the_online_lp_serves_all_that_it_knows_of_or_else_as_much_as_it_can():
    for seed in range(10):
        known = random_instance(seed, steps=1)
        assert simulate(known, scheduler.olp, least_power(known)).shortfall.max() < 1e-6
    too_much = Instance([0, 0], [1, 3], [5, 2], 1)
    assert simulate(too_much, scheduler.olp, 1).rates.sum() == pytest.approx(3)


@pytest.mark.parametrize(("cars", "steps"), [(6, 12), (250, 200)])
def test_least_power_matches_a_plain_linear_program(cars, steps):
    for seed in range(8):
        instance = random_instance(seed, cars, steps)
        least = least_power(instance)
        assert least == pytest.approx(least_power_step_by_step(instance))
        assert (is_feasible(instance, least), is_feasible(instance, least * 0.999)) == (True, False)


def test_feasibility_under_a_moving_limit():
    instance = Instance([0], [3], [2], 1)
    assert (is_feasible(instance, [1, 0, 1]), is_feasible(instance, [0, 0, 5])) == (True, False)
    assert least_power(Instance([0], [1], [2], 1)) == np.inf


def test_augmentation_finds_what_equal_sharing_needs():
    instance = Instance([0, 0], [1, 2], [1, 1], 1)
    found = augmentation([instance], scheduler.equal_sharing, tolerance=0)
    assert (found.served.tolist(), found.epsilon) == ([False], pytest.approx(1, abs=0.002))
    assert augmentation([instance], scheduler.sllf).epsilon == 0


def test_the_bounds():
    assert scheduler.power_bound(10, 2, 5, 5) == pytest.approx(3.091639884)
    for seed in range(20):
        instance = random_instance(seed)
        least = least_power(instance)
        needed = augmentation([instance], scheduler.sllf, with_rate=True).epsilon
        assert needed <= scheduler.power_rate_bound(instance, least) + 0.002
    assert scheduler.power_rate_bound(Instance([0], [2], [1], 1), [4, 2]) == 1.5


def test_llf_oscillates_on_the_papers_example_and_sllf_does_not():
    def first_car(policy):
        return simulate(scheduler.oscillation_example(), policy, 1).rates[:5, 0].tolist()

    assert first_car(scheduler.llf) == [0, 1, 0, 1, 0]
    assert first_car(scheduler.sllf) == [0.25, 0.5, 0.5, 0.5, 0.5]
