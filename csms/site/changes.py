"""What has changed in a site since it was last stored."""

from csms.site.cap import Cap
from csms.site.charger import Charger
from csms.site.connector import Connector
from csms.site.session import Session


class Changes:
    """Dictionaries stand in for sets, so that a seeded run writes in the same order every time."""

    def __init__(self) -> None:
        self.chargers: dict[Charger, None] = {}
        self.connectors: dict[Connector, None] = {}
        self.sessions: dict[Session, None] = {}
        self.caps: dict[Cap, None] = {}

    def __bool__(self) -> bool:
        return bool(self.chargers or self.connectors or self.sessions or self.caps)

    def touch(self, changed: Cap | Charger | Connector | Session) -> None:
        if isinstance(changed, Session):
            self.sessions[changed] = None
        elif isinstance(changed, Cap):
            self.caps[changed] = None
        elif isinstance(changed, Charger):
            self.chargers[changed] = None
        else:
            self.connectors[changed] = None
            if changed.session:
                self.sessions[changed.session] = None

    def take(self) -> "Changes":
        taken = Changes()
        taken.add(self)
        self.chargers, self.connectors, self.sessions, self.caps = {}, {}, {}, {}
        return taken

    def add(self, other: "Changes") -> None:
        self.chargers |= other.chargers
        self.connectors |= other.connectors
        self.sessions |= other.sessions
        self.caps |= other.caps
