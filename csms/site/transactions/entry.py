"""One message being entered in a charger's logbook, and what it has changed."""

from dataclasses import dataclass, field

from csms.site.transactions.logbook import Logbook
from csms.site.transactions.session import Session


@dataclass(slots=True)
class Entry:
    log: Logbook
    now: float
    replan: bool = False  # the plan is out of date
    durable: bool = False  # it must be stored before it is acknowledged
    changed: list[Session] = field(default_factory=list)

    def touch(self, *sessions: Session, is_durable: bool = False) -> None:
        """The plan is out of date, and those sessions are to be stored."""
        self.changed += sessions
        self.replan, self.durable = True, self.durable or is_durable
