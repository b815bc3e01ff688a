"""What a site has charged for energy. The site file has today's price, and this keeps each one."""

import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from decimal import Decimal
from functools import cache

from sqlalchemy import select

from csms.site.layout.config import SiteConfig, TariffPeriod
from csms.store import sites
from csms.store.database import Database
from csms.store.dated import Dated
from csms.store.tables import tariffs


@dataclass(frozen=True, slots=True)
class Tariff(Dated):
    site: str
    timezone: str  # kept too, since it decides a session's month
    currency: str | None = None  # None once the site file has no prices any more
    per_kwh: Decimal | None = None
    week: str | None = None
    expects_market: bool = False

    @property
    def periods(self) -> list[TariffPeriod]:
        return _periods(self.week) if self.week else []

    @property
    def takes_market(self) -> bool:
        return self.expects_market or not self.week


@cache
def _periods(week: str) -> list[TariffPeriod]:
    keys = ("days", "from", "to", "per_kwh")
    return [TariffPeriod.model_validate(dict(zip(keys, e, strict=True))) for e in json.loads(week)]


async def load(database: Database) -> dict[str, list[Tariff]]:
    """By site, oldest first."""
    by_site: dict[str, list[Tariff]] = {}
    query = select(tariffs).order_by(tariffs.c.after_session, tariffs.c.since)
    for row in await database.read(query):
        price = None if row.per_kwh is None else Decimal(row.per_kwh)
        by_site.setdefault(row.site, []).append(Tariff(**row._asdict() | {"per_kwh": price}))
    return by_site


def _of(site: SiteConfig) -> Tariff:
    bare = Tariff(0, 0, site.id, site.timezone)
    if (prices := site.prices) is None:
        return bare
    week = [(e.days, f"{e.from_:%H:%M:%S}", f"{e.to:%H:%M:%S}", e.per_kwh) for e in prices.tariff]
    return replace(
        bare,
        currency=prices.currency,
        per_kwh=Decimal(str(prices.per_kwh)),
        week=json.dumps(week) if week else None,
        expects_market=prices.expects_market,
    )


async def note(database: Database, configs: Iterable[SiteConfig], now: float) -> None:
    """Keep what has changed. A site that has never had prices leaves nothing."""
    known = await load(database)
    for site in configs:
        terms, last = _of(site), known.get(site.id, [None])[-1]
        if terms != replace(last, since=0, after_session=0) if last else site.prices:
            new = replace(terms, since=now, after_session=await sites.last_session_id(database))
            text = None if new.per_kwh is None else str(new.per_kwh)
            await database.put({tariffs: [asdict(new) | {"per_kwh": text}]})
