"""Posts each alert to its site's webhook, when it is raised and when it clears."""

import asyncio
import logging
import ssl
from collections import deque
from collections.abc import Callable, Coroutine
from dataclasses import asdict
from functools import cached_property
from typing import Any

import httpx

from csms.clock import Clock
from csms.protocol.fields import written
from csms.site.site import Site
from csms.site.status.kinds import Alert

log = logging.getLogger(__name__)

MOST_WAITING = 1000
TIMEOUT_S = 5  # for the whole of one try
RETRY_S = (1, 5)


class Webhook:
    """Each URL has its own queue, so a slow one delays no other."""

    def __init__(self, clock: Clock, spawn: Callable[[Coroutine[Any, Any, None]], object]) -> None:
        self._clock, self._spawn = clock, spawn
        self._waiting: dict[str, deque[dict[str, str]]] = {}

    def announce(self, site: Site, alert: Alert, raised: bool) -> None:
        if url := site.config.webhook_url:
            if url not in self._waiting:
                self._waiting[url] = deque(maxlen=MOST_WAITING)
                self._spawn(self._drain(url))
            state, at = "raised" if raised else "cleared", written(self._clock.now())
            self._waiting[url].append(asdict(alert) | {"site": site.id, "state": state, "at": at})

    @cached_property
    def _tls(self) -> ssl.SSLContext:
        return httpx.create_ssl_context()  # slow, and most installations never need it

    async def _drain(self, url: str) -> None:
        async with httpx.AsyncClient(verify=self._tls) as client:
            try:
                while self._waiting[url]:
                    await self._post(client, url, self._waiting[url].popleft())
            finally:
                del self._waiting[url]

    async def _post(self, client: httpx.AsyncClient, url: str, body: dict[str, str]) -> None:
        for wait_s in (0, *RETRY_S):
            await self._clock.sleep(wait_s)
            try:
                with self._clock.held():
                    async with (
                        asyncio.timeout(TIMEOUT_S),
                        client.stream("POST", url, json=body) as reply,
                    ):
                        pass  # only the status matters, and the body could be endless
            except (httpx.HTTPError, httpx.InvalidURL, TimeoutError) as error:
                problem = type(error).__name__  # the URL is often a secret
            else:
                if reply.is_success:
                    return
                problem = f"status {reply.status_code}"
        log.warning("an alert did not reach the webhook of site %s: %s", body["site"], problem)
