"""Switches and happenings as they are written on a command line."""

from collections.abc import Callable
from dataclasses import fields
from math import isfinite, nan
from typing import Any

from csms.emulator.station import Station

SIGNED = ("clock_offset_s", "extra_max_a", "phase_shift", "scale")


def _replug(station: Station, for_s: float) -> None:
    for connector in station.outlets:
        station.replug(connector, for_s)


def _at_each_outlet(action: Callable[[Station, int], None]) -> Callable[[Station, float], None]:
    def happen(station: Station, _: float) -> None:
        for connector in station.outlets:
            action(station, connector)

    return happen


HAPPENINGS: dict[str, Callable[[Station, float], object]] = {
    "drop_link": Station.drop_link,
    "reboot": Station.reboot,
    "leave_profile": Station.leave_profile,
    "break_down": _at_each_outlet(Station.break_down),
    "repair": _at_each_outlet(Station.repair),
    "stop_oddly": _at_each_outlet(Station.stop_oddly),
    "change_transaction_id": _at_each_outlet(Station.change_transaction_id),
    "replug": _replug,
}


def parse(kind: type[Any], option: str, switches: list[str]) -> dict[str, Any]:
    """The values that each NAME or NAME=NUMBER gives the fields of a dataclass."""
    types = {
        each.name: each.type
        for each in fields(kind)
        if each.init and each.type in (bool, int, float, float | None)
    }
    found = {}
    for switch in switches:
        name, text = _split(switch)
        if name not in types:
            raise ValueError(f"there is no {option} {name!r}. Choose from {', '.join(types)}.")
        is_flag, is_whole = types[name] is bool, types[name] is int
        number = 1 if is_flag and not text else _number(text)
        if not isfinite(number) or (is_whole and number % 1):
            form = "" if is_flag else "=WHOLE_NUMBER" if is_whole else "=NUMBER"
            raise ValueError(f"write --{option} {name}{form}")
        if number < 0 and name not in SIGNED:
            raise ValueError(f"--{option} {name} cannot be negative")
        found[name] = bool(number) if is_flag else int(number) if is_whole else number
    return found


def happening(text: str) -> tuple[float, Callable[[Station], object]]:
    """From SECONDS:NAME or SECONDS:NAME=NUMBER: when it happens, and what is done to a station."""
    when, _, what = text.partition(":")
    name, argument = _split(what)
    after_s, number = _number(when), _number(argument or "0")
    if name not in HAPPENINGS or not all(
        isfinite(each) and each >= 0 for each in (after_s, number)
    ):
        names = ", ".join(HAPPENINGS)
        raise ValueError(f"write --at SECONDS:NAME[=NUMBER], not {text!r}. Choose from {names}.")
    return after_s, lambda station: HAPPENINGS[name](station, number)


def _split(switch: str) -> tuple[str, str]:
    name, _, value = switch.partition("=")
    return name.replace("-", "_"), value


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return nan
