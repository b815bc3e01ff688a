"""Taking up a list of prices, whichever way it arrives: whole, or not at all."""

from collections.abc import Iterable
from itertools import pairwise

from csms.protocol.fields import written
from csms.runtime.central import Central
from csms.runtime.runner import Runner
from csms.site.layout.config import HIGHEST_PRICE
from csms.site.money.prices import Price
from csms.store import prices as stored

MOST_PRICES = 10_000
LONGEST_S = 366 * 86400
LATEST = 4_102_444_800  # the year 2100


class PriceError(ValueError):
    """The message says what is wrong with the list."""


def checked(prices: Iterable[Price]) -> list[Price]:
    """In order. One that is given twice counts once."""
    found = sorted(set(prices))
    if not 0 < len(found) <= MOST_PRICES:
        raise PriceError(f"it has {len(found)} prices, and not 1 to {MOST_PRICES:,}")
    for start, end, per_kwh in found:
        if not (0 < start < LATEST and 0 < end < LATEST):
            raise PriceError("a price has a time that is not between 1970 and 2099")
        if not start < end <= start + LONGEST_S:
            raise PriceError(f"the price from {written(start)} must end after that, within a year")
        if not abs(per_kwh) <= HIGHEST_PRICE:
            raise PriceError(f"the price from {written(start)} is {per_kwh:g}, which cannot be")
    for before, after in pairwise(found):
        if after.start < before.end:
            raise PriceError(f"two prices hold at {written(after.start)}")
    return found


async def give(central: Central, runner: Runner, prices: Iterable[Price]) -> None:
    """Raises PriceError or StoreError, and then changes nothing."""
    site, new = runner.site, checked(prices)
    assert site.config.prices is not None
    await stored.put(central.database, site.id, site.config.prices.currency, new)
    site.take_prices(new, runner.clock.now())
    report(runner, None)


def report(runner: Runner, trouble: str | None) -> None:
    runner.site.note_price_trouble(trouble, runner.clock.now())
    runner.changed()
