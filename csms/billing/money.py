"""Exact amounts of money."""

from collections.abc import Iterable, Iterator
from decimal import ROUND_HALF_UP, Decimal

# The currencies of ISO 4217 whose smallest unit is not a hundredth.
_WHOLE = "BIF CLP DJF GNF ISK JPY KMF KRW PYG RWF UGX VND VUV XAF XOF XPF"
_THOUSANDTHS = "BHD IQD JOD KWD LYD OMR TND"
_DECIMALS = dict.fromkeys(_WHOLE.split(), 0) | dict.fromkeys(_THOUSANDTHS.split(), 3)


def decimals(currency: str) -> int:
    return _DECIMALS.get(currency, 2)


def rounded_together(amounts: Iterable[Decimal], currency: str) -> Iterator[Decimal]:
    """Each carries its remainder to the next, so they add up to their exact sum, rounded once."""
    unit, exact, given = Decimal(1).scaleb(-decimals(currency)), Decimal(0), Decimal(0)
    for amount in amounts:
        exact += amount
        yield (part := exact.quantize(unit, ROUND_HALF_UP) - given)
        given += part
