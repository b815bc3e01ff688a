"""What a site has charged for energy. The site file has today's price, and this keeps each one."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from decimal import Decimal

from sqlalchemy import select

from csms.site.layout.config import SiteConfig
from csms.store import sites
from csms.store.database import Database
from csms.store.dated import Dated
from csms.store.tables import tariffs


@dataclass(frozen=True, slots=True)
class Tariff(Dated):
    site: str
    timezone: str  # kept too, since it decides a session's month
    currency: str | None  # None once the site file has no prices any more
    per_kwh: Decimal | None


async def load(database: Database) -> dict[str, list[Tariff]]:
    """By site, oldest first."""
    by_site: dict[str, list[Tariff]] = {}
    query = select(tariffs).order_by(tariffs.c.after_session, tariffs.c.since)
    for row in await database.read(query):
        price = None if row.per_kwh is None else Decimal(row.per_kwh)
        by_site.setdefault(row.site, []).append(Tariff(**row._asdict() | {"per_kwh": price}))
    return by_site


async def note(database: Database, configs: Iterable[SiteConfig], now: float) -> None:
    """Keep what has changed. A site that has never had prices leaves nothing."""
    known = await load(database)
    for site in configs:
        prices, last = site.prices, known.get(site.id, [None])[-1]
        terms = (prices.currency, Decimal(str(prices.per_kwh))) if prices else (None, None)
        before = (last.currency, last.per_kwh) if last else (None, None)
        if terms != before or (last and last.timezone != site.timezone):
            new = Tariff(now, await sites.last_session_id(database), site.id, site.timezone, *terms)
            text = None if new.per_kwh is None else str(new.per_kwh)
            await database.put({tariffs: [asdict(new) | {"per_kwh": text}]})
