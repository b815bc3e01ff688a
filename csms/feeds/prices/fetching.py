"""Asks a price service for each site that names one."""

import asyncio
import logging
from functools import cache

import httpx

from csms.feeds.prices import energy_charts, entsoe, lists
from csms.feeds.prices.lists import PriceError
from csms.runtime.central import Central
from csms.runtime.runner import Runner
from csms.site.layout.config import PricesConfig
from csms.site.money import prices
from csms.site.money.prices import Price
from csms.store.database import StoreError

log = logging.getLogger(__name__)

SERVICES = {"energy-charts": energy_charts, "entsoe": entsoe}
LOOK_S = 10  # for a new site file, or a site that has come to this node
EVERY_S, RETRY_S = 3600, 600
BACK_S = AHEAD_S = 2 * 86400  # the past fills what an outage has left out of statements
TIMEOUT_S = 30
MOST_BYTES = 2_000_000

_tls = cache(httpx.create_ssl_context)  # slow, and most installations never need it


async def follow(central: Central) -> None:
    due_at: dict[tuple[Runner, PricesConfig], float] = {}
    while True:
        wanted = [
            (runner, config)
            for runner in central.runners.values()
            if (config := runner.site.config.prices) and config.source in SERVICES
        ]
        due_at = {key: due_at.get(key, 0) for key in wanted}
        for runner, config in wanted:
            if central.clock.steady() >= due_at[runner, config]:
                worked = await _renew(central, runner, config)
                due_at[runner, config] = central.clock.steady() + (EVERY_S if worked else RETRY_S)
        await central.clock.sleep(LOOK_S)


async def _renew(central: Central, runner: Runner, config: PricesConfig) -> bool:
    name = SERVICES[config.source or ""].NAME
    try:
        with central.clock.held():
            fetched = await fetch(config, central.clock.now())
        if runner.site.config.prices == config:
            await lists.give(central, runner, fetched)
    except PriceError as error:
        log.warning("no prices from %s: %s", name, error, extra={"site": runner.site.id})
        # One failed try is no news while the prices that are known last.
        if prices.at(runner.site.money.market, central.clock.now() + EVERY_S) is None:
            lists.report(runner, f"{name} gave no prices: {error}.")
        return False
    except StoreError:
        return False
    return True


async def fetch(config: PricesConfig, now: float) -> list[Price]:
    """In the site's currency. Raises PriceError, whose message never holds the token."""
    service, hour = SERVICES[config.source or ""], now // 3600 * 3600
    query = service.query(config.zone or "", hour - BACK_S, hour + AHEAD_S)
    status, body = await _get(config.url or service.URL, query)
    if status in (401, 403):
        raise PriceError(f"it refused the request, with status {status}. Check the token, if any")
    if status != 200:
        raise PriceError(f"it answered with status {status}" + ". Check the zone" * (status < 500))
    currency, found = service.read(body)
    if currency != config.currency and config.factor is None:
        raise PriceError(f"they are in {currency[:10]}. Set factor, to make them {config.currency}")
    factor = config.factor or 1
    return [each._replace(per_kwh=round(each.per_kwh * factor, prices.DIGITS)) for each in found]


async def _get(url: str, query: dict[str, str]) -> tuple[int, bytes]:
    body = bytearray()
    try:
        async with (
            asyncio.timeout(TIMEOUT_S),
            httpx.AsyncClient(verify=_tls(), timeout=TIMEOUT_S) as client,
            client.stream("GET", url, params=query) as reply,
        ):
            async for chunk in reply.aiter_bytes():
                body += chunk
                if len(body) > MOST_BYTES:
                    raise PriceError("its reply is far too long")
    except (httpx.HTTPError, httpx.InvalidURL, TimeoutError) as error:
        raise PriceError(f"it could not be reached ({type(error).__name__})") from None
    return reply.status_code, bytes(body)
