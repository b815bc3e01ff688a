"""The server under test. The simulation reaches into it here, and nowhere else.

What it believes is read from the API's views. All else is what an operator or a feed can do.
"""

from contextlib import AsyncExitStack, suppress

from csms.feeds.limits import read_meter, set_cap
from csms.feeds.prices import lists
from csms.protocol.link import CallError, NoReplyError, NotConnectedError
from csms.runtime.central import Central
from csms.site.plans.request import Request
from csms.site.status.alerts import alerts
from csms.store import history
from csms.store.database import StoreError
from csms.web.api import actions, chargers, sessions

LAZY_COMMIT_S = 900  # in place of one second, so that the day runs fast
UNANSWERED = (CallError, NoReplyError, NotConnectedError)


class Server:
    """While it is down, it has no alerts and no sessions, and takes no input."""

    def __init__(self, day):
        self._day, self._network = day, day.network
        self.clock = day.clock.fork()

    @property
    def is_up(self):
        return self._central is not None

    @property
    def _central(self):
        return self._network.central

    @property
    def _runner(self):
        return self._central.runners["lot"]

    async def start(self):
        day, self._running = self._day, AsyncExitStack()
        central = Central(day.folder, self.clock, lazy_commit_s=LAZY_COMMIT_S)
        central.upstreams.dial = day.back_end.dial
        self._network.central = await self._running.enter_async_context(central.running(day.config))

    async def commit(self):
        await self._central.journal.commit()

    async def crash(self):
        if self.is_up:
            self._central.journal.abandon()  # what is not on disk by now is lost
            await self._network.cut_off_server()
            await self._running.aclose()

    # What it says

    def alerts(self):
        return alerts(self._runner.site, self.clock.now()) if self.is_up else []

    def connectors(self, station):
        view = chargers.view(self._central, self._central.chargers[station.id])
        return {each.number: each for each in view.connectors}

    def session(self, station, number):
        running = self._session(station, number)
        return running and sessions.view(self._central, running)

    def _session(self, station, number):
        return self._central and self._central.chargers[station.id].connectors[number].session

    async def stored_sessions(self, station):
        await self.commit()
        which = history.Filter(charger=station.id)
        return await history.page(self._central.database, which, None, 9999)

    def has_set_messages_aside(self, id):
        return bool(self._central.upstreams.relays[id].outbox.aside)

    # What it is told

    async def request(self, station, number, leaves_in_s, energy_wh):
        if session := self._session(station, number):
            with suppress(StoreError):
                request = Request(self.clock.now() + leaves_in_s, energy_wh)
                await self._central.set_request(session, request)

    async def cap(self, circuit, limit_a, for_s):
        with suppress(StoreError):
            until = self.clock.now() + for_s
            await set_cap(self._runner, circuit, "operator", limit_a, until=until)

    def read_meter(self, circuit, reading_a):
        if self.is_up:
            read_meter(self._runner, circuit, reading_a)

    async def give_prices(self, prices):
        """Returns whether it has them."""
        with suppress(StoreError):
            await lists.give(self._central, self._runner, prices)
            return True
        return False

    async def release_if_offline(self, station):
        charger = self._central.chargers[station.id]
        if not charger.is_reachable:
            await self._central.change(charger, lambda site, now: site.release(charger, now))

    async def remove_station_limit(self, station):
        if central := self._central:
            with suppress(*UNANSWERED):
                await actions.remove_own_limit(central, central.chargers[station.id])

    async def make_available(self, station):
        if central := self._central:
            body = actions.AvailabilityBody(available=True)
            with suppress(*UNANSWERED):
                await actions.set_availability(central, central.chargers[station.id], body)
