"""What has changed in a site since it was last stored."""

from csms.site.charger import Charger
from csms.site.connector import Connector
from csms.site.money.peak import Peak
from csms.site.supply.cap import Cap
from csms.site.transactions.session import Session


class Changes:
    """Dictionaries stand in for sets, so that a seeded run writes in the same order every time."""

    def __init__(self) -> None:
        self.chargers: dict[Charger, None] = {}
        self.lessons: dict[Charger, None] = {}  # those of which something new is known
        self.connectors: dict[Connector, None] = {}
        self.sessions: dict[Session, None] = {}
        self.readings: dict[Session, None] = {}  # sessions in which only the energy has moved
        self.caps: dict[Cap, None] = {}
        self.peaks: dict[Peak, None] = {}

    def __bool__(self) -> bool:
        return any(vars(self).values())

    def touch(self, changed: Cap | Charger | Connector | Peak | Session) -> None:
        if isinstance(changed, Session):
            self.sessions[changed] = None
        elif isinstance(changed, Cap):
            self.caps[changed] = None
        elif isinstance(changed, Peak):
            self.peaks[changed] = None
        elif isinstance(changed, Charger):
            self.chargers[changed] = None
        else:
            self.connectors[changed] = None

    def learn(self, charger: Charger) -> None:
        """It is stored at once, since a successor without it could undo the charger's limits."""
        self.chargers[charger] = self.lessons[charger] = None

    def count(self, session: Session) -> None:
        self.readings[session] = None

    def take(self) -> "Changes":
        taken = Changes()
        taken.add(self)
        for changed in vars(self).values():
            changed.clear()
        return taken

    def add(self, other: "Changes") -> None:
        for name, changed in vars(self).items():
            changed |= getattr(other, name)
