"""One charger, as the place where its parts meet. Each part is changed by its own package."""

from dataclasses import dataclass
from typing import Literal

from csms.site.connector import Connector
from csms.site.grants.parts import Holdings
from csms.site.grants.steering import Steering
from csms.site.layout.config import ChargerConfig, SiteConfig
from csms.site.layout.station import Station
from csms.site.layout.wiring import Wiring
from csms.site.saved import Saved, SavedCharger
from csms.site.sessions.entry import Entry
from csms.site.sessions.logbook import Bay, Logbook
from csms.site.sessions.session import Session
from csms.site.sharing.standing import Standing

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
        own = saved.chargers.get(config.id) or SavedCharger(swept=False)
        self.id, self.presence = config.id, own.presence
        self.station = Station(config, site, wiring, own.learnt)
        self.log = Logbook(self.station, self.presence, self._add, own.authorized_at)
        holdings = Holdings(own.swept, own.cleared, shares_default=own.shares_default)
        self.steering = Steering(self.log, holdings)
        self.local_list = own.local_list  # a digest of the tags last sent, once it keeps a list
        self.refusal: Refusal | None = None  # since it last connected or was lost
        self.back_end_troubles: tuple[tuple[BackEndKind, str], ...] = ()  # each with its words
        test = own.commissioning
        self.commissioning = None if test and test.result == "running" else test
        self.connectors: dict[int, Connector] = {}
        self.wire(config, site, wiring)
        for number, each in saved.connectors.get(self.id, {}).items():
            if self.log.bay(number):
                self.connectors[number].restore(each, saved.last_sessions.get((self.id, number)))
        for session in saved.sessions.get(self.id, []):
            self.log.restore(session)
        self.steering.resume()

    def _add(self, bay: Bay) -> None:
        number, grants = bay.outlet.number, self.steering.add(bay)
        parts = (bay.outlet, bay, grants, Standing(grants))
        self.connectors[number] = Connector(self.station, number, *parts)

    def wire(self, config: ChargerConfig, site: SiteConfig, wiring: Wiring) -> None:
        """Take up what the site file now says, and keep all that is known."""
        self.station.wire(config, site, wiring)
        for number, connector in list(self.connectors.items()):
            connector.grants.rewire()
            if number > config.connectors and not connector.session and not connector.bay.status:
                self.drop(connector)  # the charger never said that it has this one
        for number in range(1, config.connectors + 1):
            self.log.bay(number)

    @property
    def unlisted(self) -> list[Connector]:
        """The outlets that the site file leaves out, and on which no session is going on."""
        beyond = (c for c in self.connectors.values() if c.number > self.station.config.connectors)
        return [each for each in beyond if each.session is None]

    def drop(self, connector: Connector) -> None:
        """It comes back if the charger mentions it."""
        del self.connectors[connector.number]
        self.steering.remove(connector.number)
        self.log.remove(connector.number)

    @property
    def site(self) -> SiteConfig:
        return self.station.site

    @property
    def online(self) -> bool:
        return self.presence.online

    @property
    def sessions(self) -> dict[str, Session]:
        return self.log.sessions

    def entry(self, now: float) -> Entry:
        return Entry(self.log, self.steering.witnesses, now)

    def connector_of(self, session: Session) -> Connector | None:
        bay = self.log.bay_of(session)
        return self.connectors[bay.outlet.number] if bay else None

    def saved(self) -> SavedCharger:
        holdings = self.steering.holdings
        known = (self.station.learnt, holdings.cleared, self.local_list, self.commissioning)
        later = (holdings.swept, holdings.shares_default, self.log.authorized_at)
        return SavedCharger(self.presence, *known, *later)
