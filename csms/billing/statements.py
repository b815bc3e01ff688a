"""A statement for each site, month and account. A session counts whole where it began."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from decimal import Decimal
from zoneinfo import ZoneInfo

from csms.billing import costs, tariffs
from csms.billing.accounts import in_order
from csms.billing.lines import Line, line_of
from csms.billing.money import rounded_together
from csms.billing.months import Month
from csms.billing.tariffs import Tariff
from csms.site.layout.config import SiteConfig
from csms.site.money.prices import Price
from csms.site.transactions.session import Session
from csms.store import history, holders, prices
from csms.store.database import Database
from csms.store.dated import Beginning, in_force

AT_ONCE = 250  # so that no cut waits for the reading
ZONES_APART_S = 26 * 3600  # the site may have been in another zone at the time


@dataclass(frozen=True)
class Statement:
    site: str
    month: Month
    account: str | None  # None for the sessions that nobody pays for
    currency: str | None
    lines: list[Line]
    provisional: bool  # the month or one of its sessions has not ended

    @property
    def energy_kwh(self) -> Decimal:
        return _energy_kwh(self.lines)

    @property
    def inferred_kwh(self) -> Decimal:
        return _energy_kwh(each for each in self.lines if each.doubts)

    @property
    def unpriced_kwh(self) -> Decimal:
        return _energy_kwh(each for each in self.lines if each.cost is None)

    @property
    def cost(self) -> Decimal | None:
        costs = [each.cost for each in self.lines if each.cost is not None]
        return sum(costs, Decimal(0)) if costs else None


def _energy_kwh(lines: Iterable[Line]) -> Decimal:
    return sum((each.energy_kwh for each in lines), Decimal("0.000"))


@dataclass(frozen=True)
class Books:
    database: Database
    sites: Iterable[SiteConfig]
    live: Callable[[Session], Session]  # a running session is ahead of the store
    now: float

    async def of_month(self, site: SiteConfig, month: Month) -> list[Statement]:
        zone = ZoneInfo(site.timezone)
        since, until = month.start(zone) - ZONES_APART_S, month.plus(1).start(zone) + ZONES_APART_S
        lines = await self._lines([history.Filter(site=site.id, since=since, until=until)])
        return self._statements(each for each in lines if each.month == month)

    async def of_account(self, account: str) -> list[Statement]:
        """At every site, the latest month first."""
        tags = await holders.tags_of(self.database, account)
        lines = await self._lines([history.Filter(tag=tag) for tag in tags])
        found = self._statements(each for each in lines if each.account == account)
        return sorted(found, key=lambda each: each.month, reverse=True)

    async def _lines(self, filters: list[history.Filter]) -> list[Line]:
        by_site = await tariffs.load(self.database)
        zones, lines = {site.id: site.timezone for site in self.sites}, dict[int, Line]()
        for which in filters:
            before = None
            while page := await history.page(self.database, which, before, AT_ONCE):
                before, sessions = page[-1].id, [self.live(each) for each in page]
                whose = await holders.load(self.database, [each.tag for each in sessions])
                markets: dict[tuple[str, str], list[Price]] = {}
                for session in sessions:
                    if session.refused and not session.energy_wh:
                        continue
                    began, versions = Beginning.of(session), by_site.get(session.site, [])
                    zone = versions[0].timezone if versions else zones.get(session.site, "UTC")
                    holder, tariff = whose.of(session.tag, began), in_force(versions, began)
                    market = await self._market(tariff, sessions, markets)
                    rate = costs.rate_of(session, tariff, market) if tariff else None
                    lines[session.id] = line_of(session, holder, tariff, rate, zone)
        return sorted(lines.values(), key=lambda each: (each.started_at, each.session))

    async def _market(
        self,
        tariff: Tariff | None,
        sessions: list[Session],
        read: dict[tuple[str, str], list[Price]],
    ) -> list[Price]:
        """For all those sessions. It is `read` only once."""
        if not (tariff and tariff.currency and tariff.takes_market):
            return []
        if (key := (tariff.site, tariff.currency)) not in read:
            starts, ends = zip(*map(costs.span, sessions), strict=True)
            read[key] = await prices.load(self.database, *key, min(starts), max(ends))
        return read[key]

    def _statements(self, lines: Iterable[Line]) -> list[Statement]:
        """In the order of accounts, and last the one of no account."""
        groups: dict[tuple[str, Month, str | None], list[Line]] = defaultdict(list)
        for line in lines:
            groups[line.site, line.month, line.account].append(line)
        found = [
            Statement(*key, currency, _rounded(own, currency), any(map(self._is_open, own)))
            for key, group in groups.items()
            for currency, own in _by_currency(group).items()
        ]
        return sorted(found, key=lambda each: (each.account is None, in_order(each.account or "")))

    def _is_open(self, line: Line) -> bool:
        return line.ended_at is None or self.now < line.month.plus(1).start(line.zone)


def _by_currency(lines: list[Line]) -> dict[str | None, list[Line]]:
    """Two currencies are never added up. Lines with no price go with the first."""
    first = next((each.currency for each in lines if each.currency), None)
    found: dict[str | None, list[Line]] = defaultdict(list)
    for line in lines:
        found[line.currency or first].append(line)
    return found


def _rounded(lines: list[Line], currency: str | None) -> list[Line]:
    costs = rounded_together((each.cost or Decimal(0) for each in lines), currency or "")
    return [
        line if line.cost is None else replace(line, cost=cost)
        for line, cost in zip(lines, costs, strict=True)
    ]
