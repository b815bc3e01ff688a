"""The price services, played by a local server. Their replies are written to their formats."""

import asyncio
import json
from contextlib import closing
from datetime import datetime
from types import SimpleNamespace
from urllib.parse import parse_qsl, urlsplit

import pytest

from csms.feeds.prices import energy_charts, entsoe, fetching
from csms.feeds.prices.lists import PriceError
from csms.feeds.prices.topic import PriceFeed
from csms.site.money.prices import Price
from tests.support import NOON, iso, site

ZONE = "10Y1001A1001A82H"


def charts(steps, amounts, unit="EUR / MWh"):
    times = [int(NOON) + 900 * each for each in steps]
    said = {"unix_seconds": times, "price": amounts, "unit": unit, "deprecated": False}
    return json.dumps(said).encode()


def series(points, start="2026-03-02T12:00Z", end="2026-03-02T13:00Z", **more):
    said = {"curve": "A03", "step": "PT15M", "contract": "A01", "sequence": 1} | more
    rows = "".join(
        f"<Point><position>{n}</position><price.amount>{amount}</price.amount></Point>"
        for n, amount in points.items()
    )
    return f"""<TimeSeries>
      <contract_MarketAgreement.type>{said["contract"]}</contract_MarketAgreement.type>
      <currency_Unit.name>EUR</currency_Unit.name>
      <price_Measure_Unit.name>MWH</price_Measure_Unit.name>
      <{entsoe.SEQUENCE}>{said["sequence"]}</{entsoe.SEQUENCE}>
      <curveType>{said["curve"]}</curveType>
      <Period><timeInterval><start>{start}</start><end>{end}</end></timeInterval>
      <resolution>{said["step"]}</resolution>{rows}</Period></TimeSeries>"""


def document(*parts):
    space = "urn:iec62325.351:tc57wg16:451-3:publicationdocument:7:3"
    root = "Publication_MarketDocument"
    return f'<?xml version="1.0"?><{root} xmlns="{space}">{"".join(parts)}</{root}>'.encode()


def quarters(read):
    return [((a - NOON) / 900, (b - NOON) / 900, round(each * 1000, 2)) for a, b, each in read[1]]


def test_energy_charts_leaves_a_gap_where_it_has_no_price():
    read = energy_charts.read(charts([-8, -4, 0, 1, 2, 5, 6], [9, 8, 50.5, None, -3, 7, 6]))
    assert quarters(read) == [
        (-8, -4, 9),
        (-4, 0, 8),
        (0, 1, 50.5),
        (2, 3, -3),
        (5, 6, 7),
        (6, 7, 6),
    ]


def test_only_curve_a03_repeats_a_point_and_it_does_so_to_the_end():
    assert quarters(entsoe.read(document(series({1: 50, 3: -4})))) == [(0, 2, 50), (2, 4, -4)]
    fixed = document(series({1: 50, 3: -4}, curve="A01"))
    assert quarters(entsoe.read(fixed)) == [(0, 1, 50), (2, 3, -4)]


def test_other_auctions_and_coarser_copies_are_left_out():
    others = (
        series({1: 1}, sequence=2),
        series({1: 2}, contract="A07"),
        series({1: 3}, step="PT60M"),
    )
    assert quarters(entsoe.read(document(series({1: 50}), *others))) == [(0, 4, 50)]


@pytest.mark.parametrize(("start", "end", "count"), [
    ("2026-03-28T23:00Z", "2026-03-29T22:00Z", 92),
    ("2026-10-24T22:00Z", "2026-10-25T23:00Z", 100),
])  # fmt: skip
def test_days_of_23_and_25_hours(start, end, count):
    _, read = entsoe.read(document(series({n: n for n in range(1, count + 1)}, start, end)))
    ends_at = datetime.fromisoformat(end).timestamp()
    assert (len(read), read[-1]) == (count, Price(ends_at - 900, ends_at, count / 1000))


@pytest.mark.parametrize(("service", "body", "said"), [
    (energy_charts, b"<html>Down for maintenance", "not JSON"),
    (energy_charts, charts([0, 1], [1]), "for each"),
    (energy_charts, charts([1, 0], [1, 2]), "in order"),
    (energy_charts, charts([0, 1], [1, "NaN"]), "number"),
    (energy_charts, charts([0, 1], [1, 2], "ct/kWh"), "unit"),
    (entsoe, document(series({1: 50}))[:-9], "not XML"),
    (entsoe, document(series({5: 50})), "no place"),
    (entsoe, document(series({1: ""})), "no price"),
    (entsoe, document(series({1: 1}, step="P1D")), "resolution"),
    (entsoe, document(), "day-ahead"),
    (entsoe, b'<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "not a price document"),
    (entsoe, b'<Ack xmlns="urn:a"><Reason><text>No data</text></Reason></Ack>', "No data"),
], ids=lambda each: each if isinstance(each, str) else "")  # fmt: skip
def test_a_bad_reply_is_named(service, body, said):
    with pytest.raises(PriceError, match=said):
        service.read(body)


@pytest.fixture
async def service(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    played = SimpleNamespace(status=200, body=b"", asked=[])

    async def answer(reader, writer):
        with closing(writer):
            target = (await reader.readuntil(b"\r\n\r\n")).split()[1].decode()
            played.asked.append(dict(parse_qsl(urlsplit(target).query)))
            head = f"HTTP/1.1 {played.status} X\r\nContent-Length: {len(played.body)}\r\n\r\n"
            writer.write(head.encode() + played.body)

    async with await asyncio.start_server(answer, "127.0.0.1", 0) as server:
        played.url = f"http://127.0.0.1:{server.sockets[0].getsockname()[1]}/api"
        yield played


async def fetching_from(start, service, keys):
    world = await start(site(0, settings=f'prices = {{ url = "{service.url}", {keys} }}'))
    world.central.spawn(fetching.follow(world.central))
    await world.sleep(5)
    return world


async def state(world):
    known = (await world.get("/sites/lot/prices", since=iso(NOON)))["items"]
    alerts = (await world.get("/sites/lot"))["alerts"]
    return [each["per_kwh"] for each in known], " ".join(each["text"] for each in alerts)


async def test_fetched_prices_outlast_a_bad_reply_and_an_alert_says_when_they_end(start, service):
    service.body = charts([0, 4, 8], [100, -20, 30])
    keys = 'currency = "NOK", source = "energy-charts", zone = "NO1", factor = 11.5'
    world = await fetching_from(start, service, keys)
    days = {"start": str(int(NOON) - 172_800), "end": str(int(NOON) + 172_800)}
    assert service.asked == [{"bzn": "NO1"} | days]
    service.body = charts([0, 4, 8], [1, 2, 1e11])
    await world.sleep(4000)
    assert (await state(world), len(service.asked)) == (([1.15, -0.23, 0.345], ""), 2)
    service.status = 503
    await world.sleep(7000)
    assert "no market price for this time" in (alert := (await state(world))[1])
    assert "Energy-Charts gave no prices: it answered with status 503." in alert


async def test_entsoe_gets_its_token_and_nobody_else_does(start, service, monkeypatch, caplog):
    monkeypatch.delenv(entsoe.TOKEN, raising=False)
    world = await fetching_from(
        start, service, f'currency = "EUR", source = "entsoe", zone = "{ZONE}"'
    )
    assert entsoe.TOKEN in (await state(world))[1]
    monkeypatch.setenv(entsoe.TOKEN, "a-secret")
    service.status = 401
    await world.sleep(fetching.RETRY_S + 20)
    assert "401" in (alert := (await state(world))[1])
    assert "a-secret" not in alert + caplog.text
    service.status, service.body = 200, document(series({1: 50}))
    await world.sleep(fetching.RETRY_S + 20)
    assert await state(world) == ([0.05], "")
    assert service.asked[-1] == {
        "securityToken": "a-secret",
        "documentType": "A44",
        "contract_MarketAgreement.type": "A01",
        "in_Domain": ZONE,
        "out_Domain": ZONE,
        "periodStart": "202602281200",
        "periodEnd": "202603041200",
    }


async def test_a_retained_message_counts_and_a_bad_one_is_an_alert(start):
    settings = 'prices = { currency = "EUR", source = "mqtt", topic = "prices" }'
    world = await start(site(0, settings=settings) + '[mqtt]\nhost = "127.0.0.1"')
    feed = PriceFeed(world.central, world.central.runners["lot"])
    good = {"start": iso(NOON), "end": iso(NOON + 900), "per_kwh": 0.2}
    for items in ([good], [good | {"per_kwh": 7}, good | {"end": "2026-03-02T13:00"}]):
        feed.take(json.dumps({"items": items}), retained=True)
    await world.sleep(5)
    known, alert = await state(world)
    assert (known, "item 2 needs a start and an end" in alert) == ([0.2], True)
