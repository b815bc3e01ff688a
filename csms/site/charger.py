"""What a site knows about one charger. Its link, sessions and profiles are separate objects."""

from dataclasses import dataclass, field
from typing import Any, Literal

from csms.site.config import MOST_CONNECTORS, ChargerConfig, SiteConfig
from csms.site.connector import Connector
from csms.site.quirks import combine
from csms.site.session import Session
from csms.site.timekeeping import ChargerClock
from csms.site.wiring import Wiring


@dataclass(slots=True)
class Commissioning:
    connector: int
    at: float
    result: Literal["running", "passed", "failed", "inconclusive"] = "running"
    steps: list[str] = field(default_factory=list)


@dataclass(slots=True)
class ChargerState:
    """What outlives a restart of the server."""

    seen_at: float | None = None  # when it last connected or was lost
    released: bool = False  # an operator has said that it draws nothing while it is away
    cleared: bool = False  # of other back ends' profiles
    version: str | None = None
    local_list: str | None = None  # a digest of the tags last sent, once it keeps a list
    commissioning: Commissioning | None = None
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
        self.id, self.state = config.id, state or ChargerState()
        self.online = False
        self.clearing = False
        self.clock = ChargerClock()
        self.authorized_at: float | None = None
        self.sessions: dict[str, Session] = {}  # the active ones, by transaction
        self.connectors: dict[int, Connector] = {}
        self.wire(config, site, wiring)

    def wire(self, config: ChargerConfig, site: SiteConfig, wiring: Wiring) -> None:
        """Take up what the site file now says, and keep all that is known."""
        self.config, self.site, self._wiring = config, site, wiring
        for number, connector in list(self.connectors.items()):
            state = connector.state
            connector.feed = wiring.feed(config.circuit, config.phases_of(number))
            if state.excess_a and len(state.excess_a) != len(connector.feed.phases):
                state.excess_a = connector.on_all(max(state.excess_a))
                connector.offence = None
            if len(connector.sure_a) != len(connector.feed.phases):
                connector.forget_draw()
            if number > config.connectors and not connector.session and state.status is None:
                del self.connectors[number]  # the charger never said that it has this one
        self.learn()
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
        for connector in self.connectors.values():
            connector.refit()

    def forget(self) -> None:
        self.state.learnt = {}
        self.learn()
        self.doubt_profiles()

    def doubt_profiles(self) -> None:
        for connector in self.connectors.values():
            connector.state.default.doubt()
            if connector.session:
                connector.session.profile.doubt()
