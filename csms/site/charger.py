"""One charger, as the place where its parts meet. Each part is changed by its own package."""

from dataclasses import dataclass
from typing import Literal

from csms.site import moments
from csms.site.commands import Answer
from csms.site.connector import Connector
from csms.site.layout.config import MOST_CONNECTORS, ChargerConfig, SiteConfig
from csms.site.layout.station import Station
from csms.site.layout.wiring import Wiring
from csms.site.ledger.ledger import Ledger
from csms.site.outlets.outlet import Outlet
from csms.site.saved import Saved, SavedCharger, SavedConnector
from csms.site.sharing.allocation import Allocation
from csms.site.steering.restarts import Restart
from csms.site.steering.steering import Steering
from csms.site.transactions.logbook import Logbook
from csms.site.transactions.session import Session

BackEndKind = Literal["back_end_unreachable", "back_end_refuses"]


@dataclass(frozen=True, slots=True)
class Refusal:
    """The latest of some attempts to connect that were turned away."""

    address: str
    reason: str
    at: float
    attempts: int

    @classmethod
    def after(cls, last: "Refusal | None", address: str, reason: str, now: float) -> "Refusal":
        return cls(address, reason, now, last.attempts + 1 if last else 1)


class Charger:
    def __init__(
        self, config: ChargerConfig, site: SiteConfig, wiring: Wiring, saved: Saved
    ) -> None:
        own = saved.chargers.get(config.id) or SavedCharger()
        self.id, self.presence = config.id, own.presence
        moments.bring_back(saved.now, self.presence)
        self.station = Station(config, site, wiring, own.learnt)
        self.log = Logbook(self.station, self.presence)
        ledger = Ledger(counts=self.presence.counts, swept=own.swept)
        self.steering = Steering(self.log, ledger, own.shares_default)
        self.local_list = own.local_list  # a digest of the tags last sent, once it keeps a list
        self.refusal: Refusal | None = None  # since it last connected or was lost
        self.back_end_troubles: tuple[tuple[BackEndKind, str], ...] = ()  # each with its words
        test = own.commissioning
        self.commissioning = None if test and test.result == "running" else test
        self.outlets: dict[int, Outlet] = {}
        self.connectors: dict[int, Connector] = {}
        self._restore(saved)

    def _restore(self, saved: Saved) -> None:
        stored, active = saved.connectors.get(self.id, {}), saved.sessions.get(self.id, [])
        numbers = {*range(1, self.station.config.connectors + 1), *stored}
        numbers |= {each.connector for each in active if each.connector}
        ended = ((number, saved.last_sessions.get((self.id, number))) for number in numbers)
        self.log.restore(active, {number: last for number, last in ended if last}, saved.now)
        for number in sorted(numbers):
            outlet = self._add(number, own := stored.get(number))
            session, channel = self.log.running.get(number), self.steering.channels[number]
            if own:
                turn = (own.served, own.authorized_at, own.pending)
                car = own.car if session and session.transaction == own.transaction else None
                outlet.recall(own.status, own.status_at, own.accepted_at, *turn, car)
            outlet.restore(session, saved.now)
            if own:
                restart = Restart(own.restart_tag, True, was_for_overload=own.stopped_for_overload)
                self.steering.restore(channel, own.transaction, own.restored, restart)
            else:
                self.steering.restore(channel, None, False, Restart())
        self.steering.fit_quirks()

    def _add(self, number: int, saved: SavedConnector | None = None) -> Outlet:
        evse, ledger = self.station.add(number), self.steering.ledger
        stored = saved.exposure if saved else None
        exposure = ledger.wire(number, evse.feed.terminals, self.station.config.max_a, stored)
        outlet = Outlet(evse, self.station, self.presence, self.log, ledger, exposure)
        allocation = Allocation(self.steering, self.steering.add(outlet), outlet)
        self.outlets[number] = outlet
        self.connectors[number] = Connector(self.station, number, evse, allocation)
        return outlet

    def outlet(self, number: int | None) -> Outlet | None:
        """An outlet that the site file leaves out is on the same cable, so it is added."""
        if number is None or not 1 <= number <= MOST_CONNECTORS:
            return None
        if number not in self.outlets:
            self._add(number)
            self.steering.fit_quirks()
        return self.outlets[number]

    def wire(self, config: ChargerConfig, site: SiteConfig, wiring: Wiring) -> None:
        """Take up what the site file now says, and keep all that is known."""
        self.station.wire(config, site, wiring)
        for number, outlet in list(self.outlets.items()):
            outlet.rewire()
            if number > config.connectors and not outlet.session and not outlet.status:
                self.drop(self.connectors[number])  # the charger never said that it has this one
        for number in range(1, config.connectors + 1):
            self.outlet(number)
        self.steering.fit_quirks()

    def drop(self, connector: Connector) -> None:
        """It comes back if the charger mentions it."""
        del self.connectors[connector.number], self.outlets[connector.number]
        self.steering.remove(connector.number)
        self.station.remove(connector.number)

    def step_clock(self, by_s: float) -> None:
        moments.shift(by_s, self.presence, *(each.allocation for each in self.connectors.values()))
        self.log.step_clock(by_s)
        self.steering.step_clock(by_s)
        for outlet in self.outlets.values():
            outlet.step_clock(by_s)

    def saved(self) -> SavedCharger:
        steering, known = self.steering, (self.local_list, self.commissioning)
        swept, shares = steering.ledger.swept, steering.shares_default
        return SavedCharger(self.presence, self.station.learnt, swept, shares, *known)

    # What pages, the API and the runtime may see

    @property
    def site(self) -> SiteConfig:
        return self.station.site

    @property
    def online(self) -> bool:
        return self.presence.online

    @property
    def is_reachable(self) -> bool:
        return self.presence.online and not self.steering.is_mute

    @property
    def sessions(self) -> dict[str, Session]:
        return self.log.sessions

    def connector_of(self, session: Session) -> Connector | None:
        return self.connectors[session.connector or 0] if self.log.is_running(session) else None

    @property
    def unlisted(self) -> list[Connector]:
        """The outlets that the site file leaves out, and on which no session is going on."""
        beyond = (c for c in self.connectors.values() if c.number > self.station.config.connectors)
        return [each for each in beyond if each.session is None]

    @property
    def plugs(self) -> list[tuple[int, int]]:
        """Each outlet with each plug that it is known to have, or on which a car may wait."""
        return [
            (number, plug)
            for number, outlet in self.outlets.items()
            for plug in sorted({1, 1 if outlet.session else 2, outlet.plug, *outlet.plugs})
        ]

    @property
    def clock_trusted(self) -> bool:
        return self.log.clock.trusted

    @property
    def shares_default(self) -> bool:
        return self.steering.shares_default

    @property
    def holds_own_limit(self) -> bool:
        return any(each.own_limit.limit_a is not None for each in self.steering.channels.values())

    @property
    def is_removing_own_limit(self) -> bool:
        return "station" in self.steering.to_clear

    @property
    def own_limit_answer(self) -> Answer | None:
        return self.steering.own_limit_answer
