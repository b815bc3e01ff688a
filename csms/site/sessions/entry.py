"""One message being entered in a charger's logbook, and who is told what it changes."""

from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from csms.site.events import Reading, Status
from csms.site.profiles.profile import Profile
from csms.site.sessions.logbook import Bay, Logbook
from csms.site.sessions.session import Session


class Flow(NamedTuple):
    """The least energy that a register proves to have flowed in some time."""

    since: float
    until: float
    energy_wh: float


class Witness(Protocol):
    """Whoever keeps a bay's limits in step with what happens there."""

    def began(self, session: Session, now: float) -> None: ...

    def reopened(self) -> Profile:
        """The last session goes on after all. Returns what is left of its profile."""

    def stopped_late(self, session: Session, reason: str | None, at: float) -> None:
        """The charger has confirmed the end of the last session."""

    def stopping(self, session: Session, reason: str | None, at: float, now: float) -> bool:
        """The charger has sent its stop. Returns whether it is to be started again."""

    def ending(self, session: Session, now: float) -> None: ...

    def changed_status(self, before: Status | None) -> None: ...

    def emptied(self) -> None: ...

    def offers_nothing(self) -> bool:
        """Whether it surely holds 0 A."""

    def takes_no_limit(self) -> bool:
        """Then it is not by a limit of ours that its car is paused."""

    def could_give(self, readings: tuple[Reading, ...], at: float, now: float) -> bool:
        """Whether its limits allowed those readings `at` that time."""

    def reported(self, readings: tuple[Reading, ...], at: float, live: bool, now: float) -> bool:
        """They were taken `at` that time. Returns whether they taught something."""

    def flowed(self, flow: Flow, live: bool, now: float) -> bool:
        """Returns whether it taught something."""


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
