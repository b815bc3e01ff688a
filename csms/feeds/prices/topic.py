"""What the messages on a price topic mean. They are what the API takes."""

import asyncio
import json

from csms.feeds.prices import lists
from csms.feeds.prices.lists import PriceError
from csms.feeds.topics import REFUSED
from csms.protocol import fields
from csms.runtime.central import Central
from csms.runtime.runner import Runner
from csms.site.money.prices import Price
from csms.store.database import StoreError

RETRY_S = 60
_REFUSED = f"The price topic {REFUSED}."


def read(text: str) -> list[Price]:
    try:
        document = json.loads(text)
    except (ValueError, RecursionError):
        document = None
    items = document if isinstance(document, list) else fields.table(document).get("items")
    if not isinstance(items, list):
        raise PriceError('it is not JSON like {"items": [{"start", "end", "per_kwh"}]}')
    return lists.checked(_price(number, each) for number, each in enumerate(items, 1))


def _price(number: int, item: object) -> Price:
    said = fields.table(item)
    start, end = fields.stamp(said.get("start")), fields.stamp(said.get("end"))
    if not (start and start.zoned and end and end.zoned):
        raise PriceError(f"item {number} needs a start and an end, each with a zone")
    if (per_kwh := fields.number(said.get("per_kwh"))) is None:
        raise PriceError(f"item {number} has no number in per_kwh")
    return Price(start.at, end.at, per_kwh)


class PriceFeed:
    """A retained message counts, since each price says when it holds."""

    def __init__(self, central: Central, runner: Runner) -> None:
        self._central, self._runner, self._turn = central, runner, asyncio.Lock()

    def note_subscription(self, granted: bool) -> None:
        if not granted or self._runner.site.money.feed_trouble == _REFUSED:
            lists.report(self._runner, None if granted else _REFUSED)

    def take(self, text: str, retained: bool) -> None:
        if text:  # an empty message only clears the broker's copy
            self._central.spawn(self._take(text))  # meter readings must not wait for the disk

    async def _take(self, text: str) -> None:
        async with self._turn:
            while self._central.runners.get(self._runner.site.id) is self._runner:
                try:
                    await lists.give(self._central, self._runner, read(text))
                except PriceError as error:
                    trouble = f"The last message on the price topic was not used: {error}."
                    lists.report(self._runner, trouble)
                except StoreError:  # the message will not come again
                    await self._runner.clock.sleep(RETRY_S)
                    continue
                return
