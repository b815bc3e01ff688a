"""Time zones as files name them."""

import re
from contextlib import suppress
from datetime import timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

_WINTER_AND_SUMMER = {
    -9: "AKST AKDT",
    -8: "PST PDT",
    -7: "MST MDT",
    -6: "CST CDT",
    -5: "EST EDT",
    -4: "AST ADT",
    -3.5: "NST NDT",
    0: "WET WEST GMT BST",
    1: "CET CEST MEZ MESZ MET MEST",
    2: "EET EEST OEZ OESZ",
    9.5: "ACST ACDT",
    10: "AEST AEDT",
    12: "NZST NZDT",
}
_ALL_YEAR = {"UTC": 0, "Z": 0, "HST": -10, "SAST": 2, "MSK": 3, "AWST": 8, "JST": 9, "KST": 9}

ABBREVIATIONS = {
    name: timezone(timedelta(hours=hours + index % 2))
    for hours, names in _WINTER_AND_SUMMER.items()
    for index, name in enumerate(names.split())
} | {name: timezone(timedelta(hours=hours)) for name, hours in _ALL_YEAR.items()}

_OFFSET = re.compile(r"(?:UTC|GMT)? ?([+-])(0?\d|1[0-4])(?::?([0-5]\d))?")


def named(name: str) -> tzinfo | None:
    """By the IANA database, like Europe/Oslo."""
    with suppress(ZoneInfoNotFoundError, ValueError, OSError):
        return ZoneInfo(name)
    return None


def in_column(names: set[str]) -> dict[str, tzinfo | None]:
    """Alone, CET stands for the zone with its summer time. Beside CEST it means winter."""
    return {name: (len(names) == 1 and named(name)) or _one(name) for name in names}


def _one(name: str) -> tzinfo | None:
    if found := _OFFSET.fullmatch(name.upper()):
        offset = timedelta(hours=int(found[2]), minutes=int(found[3] or 0))
        return timezone(offset if found[1] == "+" else -offset)
    return ABBREVIATIONS.get(name.upper()) or named(name)
