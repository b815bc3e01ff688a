"""The relays of all the chargers that run here and have a back end."""

import asyncio
import logging
from contextlib import suppress

from csms.clock import Clock
from csms.protocol.knock import Knock
from csms.store import upstream as store
from csms.store.database import Database, StoreError
from csms.upstream.home import Dial, Home, Spawn
from csms.upstream.relay import Relay
from csms.upstream.verdicts import Verdicts
from csms.upstream.wire import Dialler

log = logging.getLogger(__name__)

STORE_S = 2  # a database that hangs must not keep a charger from being steered


class Upstreams:
    def __init__(self, database: Database, clock: Clock, spawn: Spawn) -> None:
        self.database, self.clock, self.spawn = database, clock, spawn
        self.dial: Dial = Dialler()
        self.relays: dict[str, Relay] = {}
        self._verdicts: dict[str, Verdicts] = {}  # by site

    def follow(self, home: Home) -> None:
        """A site has begun to run here, or has new wiring."""
        site = home.site
        for id, charger in site.chargers.items():
            if (upstream := site.config.upstream_of(charger.station.config)) is None:
                self._retire(id)
                continue
            verdicts = self._verdicts.setdefault(site.id, Verdicts(site.id, home.journal.rows))
            if relay := self.relays.get(id):
                relay.settle(upstream, home, verdicts)
            else:
                self.relays[id] = Relay(self, charger, upstream, home, verdicts)

    def _retire(self, charger: str) -> None:
        if relay := self.relays.get(charger):
            if count := relay.retire():
                text = "%s no longer has a back end. %d messages are kept in case it is put back"
                log.warning(text, charger, count, extra={"charger": charger})
            self.let_go(charger)
            self.spawn(self._keep_login(charger, None))

    def let_go(self, charger: str) -> None:
        if relay := self.relays.pop(charger, None):
            relay.stop()

    def leave_site(self, site: str) -> None:
        self._verdicts.pop(site, None)

    async def note_login(self, charger: str, knock: Knock) -> None:
        """Stored, since the link may be dialled by another node, or while the charger is away."""
        credentials, user = knock.credentials or b"", f"{charger}:".encode()
        password = credentials.removeprefix(user) if credentials.startswith(user) else b""
        await asyncio.wait([self.spawn(self._keep_login(charger, password))], timeout=STORE_S)

    async def _keep_login(self, charger: str, password: bytes | None) -> None:
        with suppress(StoreError):  # the charger must be served all the same
            await store.put_password(self.database, charger, "seen", password)

    async def set_password(self, relay: Relay, password: bytes | None) -> None:
        """None goes back to the charger's own. Raises StoreError."""
        await store.put_password(self.database, relay.charger.id, "set", password)
        relay.redial()
