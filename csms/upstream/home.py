"""What a relay needs of the server around it."""

import asyncio
from collections.abc import Awaitable, Callable, Coroutine
from typing import Any, Protocol

from csms.clock import Clock
from csms.protocol.link import Link, Socket
from csms.site.layout.upstream import Upstream
from csms.site.site import Site
from csms.store.database import Database
from csms.store.journal import Journal

Dial = Callable[[Upstream, str, bytes], Awaitable[Socket]]  # with a version and a password
Spawn = Callable[[Coroutine[Any, Any, None]], "asyncio.Task[None]"]


class Home(Protocol):
    """The task that runs the charger's site."""

    site: Site
    journal: Journal
    links: dict[str, Link]

    def changed(self) -> None: ...


class Services(Protocol):
    clock: Clock
    database: Database
    dial: Dial
    spawn: Spawn
