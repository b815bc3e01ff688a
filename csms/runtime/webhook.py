"""Posts each alert to its site's webhook, when it is raised and when it clears."""

import asyncio
import logging
from dataclasses import asdict

import httpx

from csms.clock import Clock
from csms.protocol.fields import written
from csms.site.site import Site
from csms.site.status.alerts import Alert

log = logging.getLogger(__name__)

MOST_WAITING = 1000
TIMEOUT_S = 5
RETRY_S = (1, 5)


class Webhook:
    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._queue: asyncio.Queue[tuple[str, dict[str, str]]] = asyncio.Queue(MOST_WAITING)

    def announce(self, site: Site, alert: Alert, raised: bool) -> None:
        if url := site.config.webhook_url:
            if self._queue.full():
                self._queue.get_nowait()
            state, at = "raised" if raised else "cleared", written(self._clock.now())
            self._queue.put_nowait(
                (url, asdict(alert) | {"site": site.id, "state": state, "at": at})
            )

    async def run(self) -> None:
        url, body = await self._queue.get()  # most installations never need the client
        async with httpx.AsyncClient(timeout=TIMEOUT_S) as client:
            while True:
                await self._post(client, url, body)
                url, body = await self._queue.get()

    async def _post(self, client: httpx.AsyncClient, url: str, body: dict[str, str]) -> None:
        for wait_s in (0, *RETRY_S):
            await self._clock.sleep(wait_s)
            try:
                with self._clock.held():
                    reply = await client.post(url, json=body)
            except (httpx.HTTPError, httpx.InvalidURL) as error:
                problem = type(error).__name__  # the URL is often a secret
            else:
                if reply.is_success:
                    return
                problem = f"status {reply.status_code}"
        log.warning("an alert did not reach the webhook of site %s: %s", body["site"], problem)
