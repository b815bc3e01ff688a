import numpy as np
import pytest
from scipy.optimize import linprog

from scheduler import sllf

SEEDS = range(40)


def instance(seed, rows=0):
    """Coarse values, so that ties, full cars and empty rows all occur."""
    rng = np.random.default_rng(seed)
    cars = rng.integers(1, 9)
    top = rng.choice([1.0, 2.0, 3.7, 11.0], cars)
    time = rng.integers(1, 12, cars) / 2
    energy = top * rng.integers(0, 10, cars) / 3
    if not rows:
        return time, energy, top, rng.uniform(0, top.sum()), None
    usage = rng.choice([0, 0, 1, 1, 0.23], (rows, cars))
    return time, energy, top, usage @ top * rng.choice([0, 0.2, 0.5, 0.7, 2], rows), usage


def next_laxity(time, energy, top, rates, dt):
    return time - dt - (energy - rates * dt) / top


def lexicographic_max_min(time, energy, top, limit, usage, dt):
    """By LPs alone: lift the lowest laxity, fix the cars that cannot rise further, repeat."""
    cars = len(top)
    usage = np.ones((1, cars)) if usage is None else usage
    idle = next_laxity(time, energy, top, 0, dt)
    bounds = [(0, most) for most in np.minimum(top, energy / dt)]
    free = set(range(cars))

    def maximise(variable, lowest):
        lifted = np.c_[-np.diag(dt / top), np.ones(cars)][sorted(free)]
        return -linprog(
            -np.eye(cars + 1)[variable],
            np.r_[np.c_[usage, np.zeros(len(usage))], lifted],
            np.r_[np.atleast_1d(limit), idle[sorted(free)]],
            bounds=[*bounds, (lowest, None)],
        ).fun

    while free:
        level = maximise(cars, None) - 1e-9
        needed = np.maximum((level - idle) * top / dt, 0)
        for car in [car for car in free if maximise(car, level) < needed[car] + 1e-6]:
            bounds[car] = (needed[car], needed[car])
            free.remove(car)
    return np.array([low for low, _ in bounds])


@pytest.mark.parametrize("rows", [0, 1, 5])
def test_rates_match_a_sequence_of_linear_programs(rows):
    for seed in SEEDS:
        time, energy, top, limit, usage = instance(seed, rows)
        dt = [1, 0.25][seed % 2]
        expected = lexicographic_max_min(time, energy, top, limit, usage, dt)
        rates = sllf(time, energy, top, limit, dt=dt, usage=usage)
        assert rates == pytest.approx(expected, abs=1e-5), seed


def test_persistence_a_car_is_overtaken_only_by_one_that_finishes():
    for seed in range(500):
        time, energy, top, limit, _ = instance(seed)
        rates = sllf(time, energy, top, limit)
        before, after = time - energy / top, next_laxity(time, energy, top, rates, 1)
        overtaken = (before[:, None] <= before) & (after[:, None] > after + 1e-9)
        assert np.allclose((energy - rates)[overtaken.any(axis=0)], 0), seed


def test_fairness_no_other_rates_gain_in_proportion():
    for seed in SEEDS:
        time, energy, top, limit, _ = instance(seed)
        time = time + 5  # the paper's log needs laxities above 0
        rates = sllf(time, energy, top, limit)
        gain = 1 / next_laxity(time, energy, top, rates, 1)
        bounds = [(0, most) for most in np.minimum(top, energy)]
        best = linprog(-gain, np.ones((1, len(top))), [limit], bounds=bounds)
        assert gain @ rates == pytest.approx(-best.fun), seed


def test_the_papers_two_cars_share_where_llf_would_alternate():
    time, energy, history = np.array([5.25, 4.75]), np.array([4.0, 4.0]), []
    for step in range(3):
        history.append(sllf(time - step, energy, [1, 1], 1).tolist())
        energy -= history[-1]
    assert history == [[0.25, 0.75], [0.5, 0.5], [0.5, 0.5]]


@pytest.mark.parametrize("usage", [None, [[1, 1, 1], [1, 1, 0]]])
@pytest.mark.parametrize("far", [1e9, 1e18])
def test_the_limit_is_met_exactly_when_times_dwarf_the_step(far, usage):
    limit = 10 if usage is None else [10, 50]
    rates = sllf([far, far, 1], [50, 50, 50], [7, 7, 7], limit, dt=1e-3, usage=usage)
    assert rates == pytest.approx([1.5, 1.5, 7])


def test_edges():
    assert sllf([], [], [], 5).shape == (0,)
    assert sllf([1, 1], [5, 5], [0, 2], 1).tolist() == [0, 1]
    assert sllf([1, 1], [5, 5], 2, 0).tolist() == [0, 0]
    assert sllf([1, 1], [5, 1], 2, np.inf).tolist() == [2, 1]
    assert sllf([1, 1], [5, 5], 2, [1], usage=[[1, 0]]).tolist() == [1, 2]


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("time_left", [1, np.nan]),
        ("time_left", [[1, 2]]),
        ("energy_left", [1, -1]),
        ("energy_left", [1]),
        ("max_rate", [1, np.inf]),
        ("max_rate", ["fast", 1]),
        ("limit", np.nan),
        ("limit", [1, 2]),
        ("dt", 0),
        ("usage", [[1, 1, 1]]),
        ("usage", [[1, -1]]),
    ],
)
def test_bad_input_names_the_argument(name, value):
    good = {"time_left": [1, 2], "energy_left": [1, 2], "max_rate": [1, 1], "limit": 1}
    with pytest.raises(ValueError, match=f"^{name}"):
        sllf(**good | {name: value})


@pytest.mark.parametrize("rows", [0, 5])
def test_trying_all_corners_at_once_finds_what_a_search_does(rows, monkeypatch):
    rng = np.random.default_rng(rows)
    for cars in rng.integers(1, 20, 40):
        problem = (rng.integers(1, 5, cars), rng.integers(0, 9, cars) * 10, 16)
        limit = rng.integers(0, 10 * cars, rows or 1)
        usage = rng.integers(0, 2, (rows, cars)) if rows else None
        found = []
        for at_once in (0, 60, 10**6):
            monkeypatch.setattr("scheduler.filling.AT_ONCE", at_once)
            found.append(sllf(*problem, limit, dt=0.5, usage=usage).tolist())
        assert found[0] == found[1] == found[2]
