"""Day-ahead prices from Energy-Charts, of Fraunhofer ISE. It needs no key."""

import json
from itertools import pairwise

from csms.feeds.prices.lists import PriceError
from csms.protocol import fields
from csms.site.money.prices import Price

NAME = "Energy-Charts"
URL = "https://api.energy-charts.info/price"
LONGEST_S = 3600


def query(zone: str, since: float, until: float) -> dict[str, str]:
    return {"bzn": zone, "start": str(int(since)), "end": str(int(until))}


def read(body: bytes) -> tuple[str, list[Price]]:
    """The currency, and the prices. The reply gives only starts, and null where it has no price."""
    try:
        said = fields.table(json.loads(body))
    except (ValueError, RecursionError):
        raise PriceError("its reply is not JSON") from None
    times, amounts = said.get("unix_seconds"), said.get("price")
    if not (isinstance(times, list) and isinstance(amounts, list) and len(times) == len(amounts)):
        raise PriceError("its reply does not have a price for each of its unix_seconds")
    currency, _, per = str(said.get("unit")).replace(" ", "").partition("/")
    if per.lower() not in ("mwh", "megawatt_hour"):
        raise PriceError(f"its unit is {str(said.get('unit'))[:20]!r}, and not a price per MWh")
    starts = [_number(each) for each in times]
    steps_s = [after - before for before, after in pairwise(starts)]
    if min(steps_s, default=0) <= 0:
        raise PriceError("its reply does not have two or more times, in order")
    # A step that is longer than those on both sides of it has a gap in it.
    around = zip([steps_s[0], *steps_s], [*steps_s[1:], steps_s[-1], steps_s[-1]], strict=True)
    lengths_s = [
        min(step_s, max(sides), LONGEST_S)
        for step_s, sides in zip([*steps_s, steps_s[-1]], around, strict=True)
    ]
    return currency, [
        Price(start, start + length_s, _number(amount) / 1000)
        for start, length_s, amount in zip(starts, lengths_s, amounts, strict=True)
        if amount is not None
    ]


def _number(value: object) -> float:
    if (number := fields.number(value)) is None:
        raise PriceError(f"its reply has {str(value)[:20]!r} in place of a number")
    return number
