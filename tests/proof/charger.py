"""A charger as OCPP describes it, with the liberties that real ones take. It knows no ledger.

A TxProfile names a transaction, outranks the TxDefaultProfile, and ends with its transaction.
With neither, or under another back end's profile, an outlet gives its hardware maximum.
"""

from functools import cache
from typing import NamedTuple

MAX_A = 16


class Profile(NamedTuple):
    amps: int
    later_a: int  # in its second period, which begins at the same moment for all


class Car(NamedTuple):
    """It takes all that it is allowed, at once, and is slow to give any back."""

    one_phase_up_to_a: int
    profile: Profile | None  # its TxProfile, or a default, which need not be the newest
    has_tx: bool = False
    drawn_a: int = 0


class Outlet(NamedTuple):
    default: Profile | None = None
    car: Car | None = None


class Charger(NamedTuple):
    outlets: tuple[Outlet, ...]
    has_leftover: bool
    is_later: bool = False

    def allowed_a(self, profile: Profile | None) -> int:
        if profile is None or self.has_leftover:
            return MAX_A
        return profile.later_a if self.is_later else profile.amps

    def has_followed(self, car: Car) -> bool:
        return car.drawn_a == self.allowed_a(car.profile)

    def with_outlet(self, number: int, default: Profile | None, car: Car | None) -> "Charger":
        if car:
            car = car._replace(drawn_a=max(car.drawn_a, self.allowed_a(car.profile)))
        outlets = (*self.outlets[:number], Outlet(default, car), *self.outlets[number + 1 :])
        return self._replace(outlets=outlets)


@cache
def most_a(charger: Charger, number: int) -> tuple[int, ...]:
    """What the car that is there, or the next one, can draw on each terminal."""
    default, car = charger.outlets[number]
    next_a = charger.allowed_a(default)
    if car is None:
        return (next_a,) * 3
    others_a = car.drawn_a if car.drawn_a > car.one_phase_up_to_a else 0
    return max(car.drawn_a, next_a), max(others_a, next_a), max(others_a, next_a)


@cache
def arrive(charger: Charger, number: int, one_phase_up_to_a: int) -> Charger:
    default = charger.outlets[number].default
    return charger.with_outlet(number, default, Car(one_phase_up_to_a, default))


@cache
def leave(charger: Charger, number: int) -> Charger:
    return charger.with_outlet(number, charger.outlets[number].default, None)


@cache
def follow(charger: Charger, number: int) -> Charger:
    default, car = charger.outlets[number]
    return charger.with_outlet(number, default, car._replace(drawn_a=0))


@cache
def set_tx(charger: Charger, number: int, profile: Profile) -> Charger:
    default, car = charger.outlets[number]
    return charger.with_outlet(number, default, car._replace(profile=profile, has_tx=True))


@cache
def set_default(
    charger: Charger, numbers: tuple[int, ...], profile: Profile, is_for_next_car: bool
) -> Charger:
    for number in numbers:
        car = charger.outlets[number].car
        if car and not (car.has_tx or is_for_next_car):
            car = car._replace(profile=profile)
        charger = charger.with_outlet(number, profile, car)
    return charger


@cache
def clear(charger: Charger, named: tuple[int, ...], sweeps: bool) -> list[Charger]:
    """Every outcome: the TxProfiles that are named go, and any other profiles may."""
    outcomes = [charger._replace(has_leftover=charger.has_leftover and not sweeps)]
    for number, outlet in enumerate(charger.outlets):
        remains = _remains(outlet, number in named)
        outcomes = [each.with_outlet(number, *left) for each in outcomes for left in remains]
    return list(dict.fromkeys(outcomes))


def _remains(outlet: Outlet, is_named: bool) -> list[Outlet]:
    """A car that loses its profile gets the maximum, which is the worst that can happen."""
    default, car = outlet
    freed = car and car._replace(profile=None, has_tx=False)
    cars = [freed] if car and car.has_tx and is_named else [freed, car]
    return [Outlet(left, each) for left in (default, None) for each in cars]
