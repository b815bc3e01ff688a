"""Reading single fields as chargers really send them. What cannot be read is None."""

from datetime import UTC, datetime
from functools import lru_cache
from typing import Any

from csms.site.events import Stamp

Payload = dict[str, Any]

MOST_TEXT = 512
LARGEST = 1e13
LATEST = 4_102_444_800  # 2100


def table(value: object) -> Payload:
    return value if isinstance(value, dict) else {}


def tables(value: object) -> list[Payload]:
    """A list of objects, also where one object stands in for the list."""
    if isinstance(value, list):
        return [each for each in value if isinstance(each, dict)]
    return [value] if isinstance(value, dict) else []


def text(value: object) -> str | None:
    """Printable characters only, so that it is safe in a log, a header or a database."""
    if isinstance(value, int) and abs(value) < 1e30 and not isinstance(value, bool):
        return str(value)
    if not isinstance(value, str):
        return None
    value = value[:MOST_TEXT]
    if not value.isprintable():
        value = "".join(filter(str.isprintable, value))
    return value.strip() or None


def word(value: object) -> str:
    """For comparing with the values of an enumeration."""
    return value.strip().lower() if isinstance(value, str) else ""


def words(value: object) -> list[str]:
    """A configuration value that is a list, its items perhaps quoted."""
    items = (item.strip(" '\"[]") for item in word(value).split(","))
    return [item for item in items if item]


def number(value: Any) -> float | None:
    try:
        result = float(value)
    except (TypeError, ValueError, OverflowError):
        return None
    return (
        result if -LARGEST < result < LARGEST and value is not True and value is not False else None
    )


def amount(value: object) -> float | None:
    result = number(value)
    return result if result is not None and result >= 0 else None


def whole(value: object) -> int | None:
    """A count or an id: 0 or more, and small enough for any database."""
    if type(value) is int:
        return value if 0 <= value < 2**31 else None
    result = amount(value)
    return int(result) if result is not None and result.is_integer() and result < 2**31 else None


def stamp(value: object) -> Stamp | None:
    return _stamp(value) if isinstance(value, str) and len(value) < 60 else None


@lru_cache(maxsize=64)  # most messages of any second carry the same one
def _stamp(value: str) -> Stamp | None:
    try:
        moment = datetime.fromisoformat(value.strip().upper())
        at = (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
    except (ValueError, OverflowError):
        return None
    return Stamp(at, moment.tzinfo is not None) if at < LATEST else None


def written(at: float) -> str:
    """Whole seconds with a Z, the one form that every charger reads."""
    return datetime.fromtimestamp(at, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
