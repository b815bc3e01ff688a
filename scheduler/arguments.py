"""Checks on what callers pass in. Every error names the argument."""

import numpy as np
from numpy.typing import ArrayLike

from scheduler.limits import Floats, Limits


def numbers(name: str, value: ArrayLike, *, endless: bool = False) -> Floats:
    try:
        array = np.asarray(value, dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{name} must hold only numbers: {error}") from None
    good = array >= 0 if endless else (array >= 0) & np.isfinite(array)
    if not good.all():
        index = np.unravel_index(np.argmin(good), array.shape)
        place = "".join(f"[{i}]" for i in index)
        rule = "0 or more" if endless else "finite and 0 or more"
        raise ValueError(f"{name}{place} is {array[index]}, but must be {rule}")
    return array


def per_car(name: str, value: ArrayLike, cars: int | None = None) -> Floats:
    array = numbers(name, value)
    if array.ndim != 1:
        raise ValueError(f"{name} must have one entry per car, but has shape {array.shape}")
    if cars is not None and len(array) != cars:
        raise ValueError(f"{name} has {len(array)} entries, but there are {cars} cars")
    return array


def per_car_or_shared(name: str, value: ArrayLike, cars: int) -> Floats:
    array = numbers(name, value)
    return np.full(cars, array) if array.ndim == 0 else per_car(name, array, cars)


def cars(
    time_left: ArrayLike, energy_left: ArrayLike, max_rate: ArrayLike
) -> tuple[Floats, Floats, Floats]:
    time = per_car("time_left", time_left)
    energy = per_car("energy_left", energy_left, len(time))
    return time, energy, per_car_or_shared("max_rate", max_rate, len(time))


def per_step(name: str, value: ArrayLike, steps: int) -> Floats:
    array = numbers(name, value)
    if array.ndim > 1 or (array.ndim == 1 and len(array) < steps):
        raise ValueError(f"{name} must be one number, or one for each of the {steps} steps")
    return np.full(steps, array) if array.ndim == 0 else array[:steps]


def positive(name: str, value: float) -> float:
    array = numbers(name, value)
    if array.ndim or array == 0:
        raise ValueError(f"{name} must be one number above 0, but is {value}")
    return float(array)


def limits(limit: ArrayLike, usage: ArrayLike | None, cars: int) -> Limits:
    capacity = numbers("limit", limit, endless=True)
    if usage is None:
        if capacity.size != 1:
            raise ValueError(f"limit has {capacity.size} entries; without usage it is one number")
        return Limits.single(capacity.item(), cars)
    matrix = numbers("usage", usage)
    if matrix.ndim != 2 or matrix.shape[1] != cars:
        raise ValueError(
            f"usage must have a row per limit and a column for each of the {cars} cars, "
            f"but has shape {matrix.shape}"
        )
    if capacity.ndim > 1 or capacity.size != len(matrix):
        raise ValueError(f"limit has shape {capacity.shape}, but usage has {len(matrix)} rows")
    return Limits.from_matrix(matrix, capacity.reshape(-1))
