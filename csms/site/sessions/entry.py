"""One message being entered in a charger's logbook, and who is told what it changes."""

from dataclasses import dataclass, field
from typing import Protocol

from csms.site.events import Reading, Status
from csms.site.sessions.logbook import Bay, Logbook
from csms.site.sessions.session import Session


class Witness(Protocol):
    """Whoever keeps a bay's limits in step with what happens there."""

    def began(self, session: Session, now: float) -> None: ...

    def reopened(self, session: Session) -> None: ...

    def stopping(self, session: Session, reason: str | None, now: float) -> bool:
        """The charger has sent its stop. Returns whether it is to be started again."""

    def ending(self, session: Session, now: float) -> None: ...

    def changed_status(self, before: Status | None) -> None: ...

    def emptied(self) -> None: ...

    def reported(self, readings: tuple[Reading, ...], at: float, live: bool, now: float) -> bool:
        """Returns whether they taught something."""


@dataclass(slots=True)
class Entry:
    log: Logbook
    witnesses: dict[Bay, Witness]
    now: float
    replan: bool = False  # the plan is out of date
    durable: bool = False  # it must be stored before it is acknowledged
    changed: list[Bay | Logbook | Session] = field(default_factory=list)

    def touch(self, *changed: Bay | Logbook | Session) -> None:
        self.changed += changed
        self.replan = True
