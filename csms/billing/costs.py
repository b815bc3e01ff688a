"""What a session's energy cost, at the price of the time at which it flowed."""

from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple
from zoneinfo import ZoneInfo

from csms.billing.tariffs import Tariff
from csms.site.money import prices
from csms.site.money.money import KEPT_S
from csms.site.money.prices import Price
from csms.site.transactions.energy_curve import stretches
from csms.site.transactions.session import Session

SHOWN = Decimal("0.00001")
NEGLIGIBLE = 1e-6  # of a session's energy
LONGEST_S = 62 * 86400  # a start that is older than this, before the next reading, is a clock's

Stretch = tuple[float, float, float]


class Rate(NamedTuple):
    per_kwh: Decimal  # the mean over the session's energy
    moves: bool = False
    lacks_market: bool = False  # for some of that energy


def span(session: Session) -> tuple[float, float]:
    """The time for which `rate_of` needs the market's prices."""
    flows = _flows(session)
    return flows[0][0] - KEPT_S, flows[-1][1]


def rate_of(session: Session, tariff: Tariff, market: Sequence[Price]) -> Rate | None:
    if tariff.per_kwh is None:
        return None
    flows, has_market = _flows(session), bool(prices.between(market, *span(session)))
    if not (tariff.week or has_market or tariff.expects_market):
        return Rate(tariff.per_kwh)
    week = prices.weekly(tariff.periods, ZoneInfo(tariff.timezone), flows[0][0], flows[-1][1])
    (by_week, _), (by_market, known) = _mean(week, flows), _mean(market, flows)
    moving = Decimal(f"{by_week + by_market:.12f}")
    lacks_market = (has_market or tariff.expects_market) and known < 1 - NEGLIGIBLE
    return Rate(tariff.per_kwh + moving, True, lacks_market)


def shown(rate: Rate) -> Decimal:
    return Decimal(f"{rate.per_kwh.quantize(SHOWN).normalize():f}") if rate.moves else rate.per_kwh


def _flows(session: Session) -> list[Stretch]:
    """With no readings in between, its energy is spread evenly over the session."""
    start = session.started_at
    whole = [(start, max(session.ended_at or start, start + 1), 1.0)]
    flows = list(stretches(session.register.course)) or whole
    return [(max(start, end - LONGEST_S), end, share) for start, end, share in flows]


def _mean(known: Sequence[Price], flows: list[Stretch]) -> tuple[float, float]:
    """What those prices add to a kWh, and the share of the energy that they cover."""
    parts = [
        (share * (min(price.end, end) - max(price.start, start)) / (end - start), price.per_kwh)
        for start, end, share in flows
        for price in prices.between(known, start, end)
    ]
    return sum(share * per_kwh for share, per_kwh in parts), sum(share for share, _ in parts)
