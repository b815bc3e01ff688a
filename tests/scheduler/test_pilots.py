import numpy as np

from scheduler import sllf_pilots


def test_pilots_are_legal_keep_every_limit_and_leave_nothing_usable():
    for seed in range(1000):
        rng = np.random.default_rng(seed)
        cars, rows = rng.integers(1, 14), rng.integers(1, 6)
        top, least = rng.choice([5, 10, 16, 31.5, 32], cars), rng.choice([6, 6, 8], cars)
        usage, limit = rng.choice([0, 1, 1, 0.69], (rows, cars)), rng.uniform(0, 90, rows)
        pilots = sllf_pilots(
            rng.uniform(0, 8, cars),
            rng.uniform(1, 90, cars),
            top,
            limit,
            dt=0.25,
            usage=usage,
            min_rate=least,
            previous=rng.choice([0, 3, 6, 11, 40], cars),
            dead_band=rng.integers(0, 6),
        )
        assert (pilots == np.floor(pilots)).all(), seed
        assert ((pilots == 0) | ((least <= pilots) & (pilots <= top))).all(), seed
        assert (usage @ pilots <= limit + 1e-6).all(), seed
        for car in range(cars):
            more = pilots.copy()
            more[car] = max(pilots[car] + 1, least[car])
            assert more[car] > top[car] or (usage @ more > limit).any(), seed


def pauses_of_two_cars_on_room_for_one(**options):
    energy, pilots, pauses, dt = np.array([30.0, 30.0]), np.zeros(2), 0, 1 / 60
    for minute in range(480):
        time = np.full(2, 8 - minute * dt)
        before, pilots = pilots, sllf_pilots(time, energy, 8, 8, dt=dt, previous=pilots, **options)
        pauses += ((before > 0) & (pilots == 0) & (energy > 0)).sum()
        energy = np.maximum(energy - pilots * dt, 0)
    assert energy.max() == 0
    return pauses


def test_hysteresis_keeps_equal_cars_from_alternating():
    assert pauses_of_two_cars_on_room_for_one(hysteresis=0) > 100
    assert pauses_of_two_cars_on_room_for_one() <= 3


def test_an_urgent_car_is_not_thinned_out_by_the_minimums_of_a_crowd():
    pilots = sllf_pilots([1] + [9] * 10, [32] * 11, 32, 38, dt=0.1)
    assert (pilots[0], sorted(pilots[1:])[-2:]) == (32, [0, 6])


def test_a_pilot_near_its_ideal_stays():
    assert sllf_pilots([4, 4], [64, 64], 32, 32, previous=[17, 15]).tolist() == [17, 15]
    assert sllf_pilots([4, 4], [64, 64], 32, 32, previous=[26, 6]).tolist() == [16, 16]
