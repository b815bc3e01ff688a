"""Market prices. They are kept for good, since statements are made from them."""

from collections.abc import Sequence

from sqlalchemy import ColumnElement, select
from sqlalchemy.ext.asyncio import AsyncConnection

from csms.site.money.prices import Price, overlaid
from csms.store.database import Database
from csms.store.tables import prices

_PRICES = select(prices.c.since, prices.c.until, prices.c.per_kwh).order_by(prices.c.since)


def _within(site: str, currency: str, since: float, until: float) -> ColumnElement[bool]:
    own = (prices.c.site == site) & (prices.c.currency == currency)
    return own & (prices.c.until > since) & (prices.c.since < until)


async def load(
    database: Database, site: str, currency: str, since: float, until: float
) -> list[Price]:
    query = _PRICES.where(_within(site, currency, since, until))
    return [Price(*row) for row in await database.read(query)]


async def put(database: Database, site: str, currency: str, new: Sequence[Price]) -> None:
    """They replace whatever was known of their times."""
    touched = _within(site, currency, new[0].start, new[-1].end)

    async def replace(connection: AsyncConnection) -> None:
        gone = prices.delete().where(touched).returning(*_PRICES.selected_columns)
        old = [Price(*row) for row in await connection.execute(gone)]
        keys = ("site", "currency", "since", "until", "per_kwh")
        rows = [dict(zip(keys, (site, currency, *e), strict=True)) for e in overlaid(old, new)]
        await connection.execute(prices.insert(), rows)

    await database.put({}, replace)
