"""Day-ahead prices from ENTSO-E's Transparency Platform: document type A44."""

import os
import re
from collections.abc import Iterator
from datetime import UTC, datetime
from xml.etree.ElementTree import Element, ParseError, fromstring

from csms.feeds.prices.lists import PriceError, checked
from csms.protocol import fields
from csms.site.money.prices import Price, overlaid

NAME = "ENTSO-E"
URL = "https://web-api.tp.entsoe.eu/api"
TOKEN = "CSMS_ENTSOE_TOKEN"
DAY_AHEAD = "A01"  # intraday auctions come in the same document
VARIABLE_BLOCKS = "A03"  # a point holds until the next one, or else to the end of its period
SEQUENCE = "classificationSequence_AttributeInstanceComponent.position"


def query(zone: str, since: float, until: float) -> dict[str, str]:
    if not (token := os.environ.get(TOKEN, "").strip()):
        raise PriceError(f"it needs a token. Start the server with one in {TOKEN}")
    start, end = (f"{datetime.fromtimestamp(at, UTC):%Y%m%d%H}00" for at in (since, until))
    return {
        "securityToken": token,
        "documentType": "A44",
        "contract_MarketAgreement.type": DAY_AHEAD,
        "in_Domain": zone,
        "out_Domain": zone,
        "periodStart": start,
        "periodEnd": end,
    }


def read(body: bytes) -> tuple[str, list[Price]]:
    """The currency, and the prices."""
    if b"<!DOCTYPE" in body.replace(b"\0", b""):  # its entities could fill the memory
        raise PriceError("its reply is not a price document")
    try:
        root = fromstring(body)
    except (ParseError, ValueError, LookupError):
        raise PriceError("its reply is not XML") from None
    if not root.tag.endswith("Publication_MarketDocument"):
        said = _text(root, "Reason/{*}text")[:200]
        raise PriceError(f"it says {said!r}" if said else "its reply is not a price document")
    series = [
        each
        for each in root.iterfind("{*}TimeSeries")
        if _text(each, "contract_MarketAgreement.type") in ("", DAY_AHEAD)
    ]
    # In Germany and Austria, sequence 2 is another exchange's earlier auction.
    first = min((_text(each, SEQUENCE) or "1" for each in series), default="")
    series = [each for each in series if (_text(each, SEQUENCE) or "1") == first]
    if len(currencies := {_text(each, "currency_Unit.name") for each in series}) != 1:
        raise PriceError("its reply does not have day-ahead prices in one currency")
    if any(_text(each, "price_Measure_Unit.name").upper() != "MWH" for each in series):
        raise PriceError("its prices are not per MWh")
    periods = [(each, period) for each in series for period in each.iterfind("{*}Period")]
    prices: list[Price] = []
    for each, period in sorted(periods, key=lambda found: -_step_s(found[1])):  # the finest wins
        points = _points(period, _text(each, "curveType") == VARIABLE_BLOCKS)
        prices = overlaid(prices, checked(points))
    return currencies.pop(), prices


def _text(element: Element, path: str) -> str:
    return (element.findtext(f"{{*}}{path}") or "").strip()


def _step_s(period: Element) -> int:
    resolution = _text(period, "resolution")
    if (found := re.fullmatch(r"PT([1-9]\d?)([MH])", resolution)) is None:
        raise PriceError(f"its resolution is {resolution[:20]!r}, and not like PT15M")
    return int(found[1]) * (60 if found[2] == "M" else 3600)


def _points(period: Element, fills_gaps: bool) -> Iterator[Price]:
    start, end = (fields.stamp(_text(period, f"timeInterval/{{*}}{e}")) for e in ("start", "end"))
    if start is None or end is None:
        raise PriceError("a period in its reply has no start or no end")
    step_s, points = _step_s(period), []
    for point in period.iterfind("{*}Point"):
        position = fields.whole(_text(point, "position"))
        per_mwh = fields.number(_text(point, "price.amount"))
        if (
            position is None
            or per_mwh is None
            or not 0 <= position - 1 < (end.at - start.at) / step_s
        ):
            raise PriceError("a point in its reply has no price, or no place in its period")
        points.append((start.at + (position - 1) * step_s, per_mwh / 1000))
    points.sort()
    ends = [*(at for at, _ in points[1:]), end.at]
    for (at, per_kwh), next_at in zip(points, ends, strict=False):
        yield Price(at, next_at if fills_gaps else at + step_s, per_kwh)
