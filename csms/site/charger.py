"""What a site knows about one charger. Its link, sessions and profiles are separate objects."""

from dataclasses import dataclass, field
from typing import Any

from csms.site.config import MOST_CONNECTORS, ChargerConfig, SiteConfig
from csms.site.connector import Connector
from csms.site.quirks import combine
from csms.site.session import Session
from csms.site.timekeeping import ChargerClock
from csms.site.wiring import Wiring


@dataclass(slots=True)
class ChargerState:
    """What outlives a restart of the server."""

    seen_at: float | None = None  # when it last connected or was lost
    released: bool = False  # an operator has said that it draws nothing while it is away
    cleared: bool = False  # of other back ends' profiles
    version: str | None = None
    facts: dict[str, str] = field(default_factory=dict)
    learnt: dict[str, Any] = field(default_factory=dict)


class Charger:
    def __init__(
        self,
        config: ChargerConfig,
        site: SiteConfig,
        wiring: Wiring,
        state: ChargerState | None = None,
    ) -> None:
        self.id, self.config, self.site, self._wiring = config.id, config, site, wiring
        self.state = state or ChargerState()
        self.quirks = combine(self.state.learnt, config.preset, config.quirks)
        self.online = False
        self.clearing = False
        self.clock = ChargerClock()
        self.authorized_at: float | None = None
        self.sessions: dict[str, Session] = {}  # the active ones, by transaction
        self.connectors: dict[int, Connector] = {}
        for number in range(1, config.connectors + 1):
            self.connector(number)

    @property
    def counts(self) -> bool:
        """Whether it has a place in the ledger."""
        return self.state.seen_at is not None and not self.state.released

    def connector(self, number: int | None) -> Connector | None:
        """An outlet that the site file leaves out is on the same cable, so it is added."""
        if number is None or not 1 <= number <= MOST_CONNECTORS:
            return None
        if number not in self.connectors:
            feed = self._wiring.feed(self.config.circuit, self.config.phases_of(number))
            self.connectors[number] = Connector(self, number, feed)
        return self.connectors[number]

    def connector_of(self, session: Session) -> Connector | None:
        """Where the session is going on, if it is."""
        connector = self.connectors.get(session.connector or 0)
        return connector if connector and connector.session is session else None

    def learn(self, **quirks: Any) -> None:
        self.state.learnt |= quirks
        self.quirks = combine(self.state.learnt, self.config.preset, self.config.quirks)

    def doubt_profiles(self) -> None:
        for connector in self.connectors.values():
            connector.state.default.doubt()
            if connector.session:
                connector.session.profile.doubt()
