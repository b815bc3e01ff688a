"""Whether a charger is there."""

from dataclasses import dataclass, field

from csms.site.moments import Moment


@dataclass(slots=True)
class Presence:
    seen_at: Moment | None = None  # when it last connected or was lost
    released: bool = False  # an operator has said that it draws nothing while it is away
    version: str | None = None
    facts: dict[str, str] = field(default_factory=dict)
    online: bool = False

    @property
    def counts(self) -> bool:
        """Whether it has a place in the ledger."""
        return self.seen_at is not None and not self.released

    def connect(self, version: str, now: float) -> None:
        self.online, self.seen_at, self.version = True, now, version

    def disconnect(self, now: float) -> None:
        self.online, self.seen_at = False, now

    def release(self, released: bool) -> None:
        self.released = released

    def boot(self, facts: dict[str, str]) -> None:
        self.facts = facts

    def was_away(self, since: float) -> bool:
        return not self.online or since < (self.seen_at or 0)
