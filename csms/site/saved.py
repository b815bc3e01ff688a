"""What outlives a restart of the server. The store decides how it is written."""

from dataclasses import dataclass, field
from typing import Any, Literal

from csms.site.events import Status
from csms.site.ledger.exposure import Exposure
from csms.site.money.peak import Peak
from csms.site.money.prices import Price
from csms.site.outlets.car import Car
from csms.site.plans.request import Pending
from csms.site.presence import Presence
from csms.site.supply.cap import Cap
from csms.site.transactions.session import Session


@dataclass(frozen=True, slots=True)
class Commissioning:
    connector: int
    at: float
    result: Literal["running", "passed", "failed", "inconclusive"] = "running"
    steps: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class SavedCharger:
    presence: Presence = field(default_factory=Presence)
    learnt: dict[str, Any] = field(default_factory=dict)
    swept: bool = False
    shares_default: bool = False
    local_list: str | None = None
    commissioning: Commissioning | None = None


@dataclass(frozen=True, slots=True)
class SavedConnector:
    exposure: Exposure
    transaction: str | None = None  # that its TxProfile is for
    accepted_at: float = 0  # of the limit in force, or when its second period surely began
    restored: bool = False  # from a backup, so the charger may hold limits that came later
    status: Status | None = None
    status_at: float = 0
    served: bool = False
    authorized_at: float | None = None
    pending: Pending | None = None
    car: Car | None = None
    restart_tag: str | None = None
    stopped_for_overload: bool = False  # its last session was

    def limit_a(self, transaction: str) -> int | None:
        own = self.exposure.tx.held if self.transaction == transaction else None
        return limit.amps if (limit := own or self.exposure.default.held) else None


@dataclass
class Saved:
    """By charger id. Of the sessions: the active ones, and the last to end on each connector."""

    now: float = 0  # when it was read
    chargers: dict[str, SavedCharger] = field(default_factory=dict)
    connectors: dict[str, dict[int, SavedConnector]] = field(default_factory=dict)
    sessions: dict[str, list[Session]] = field(default_factory=dict)
    caps: list[Cap] = field(default_factory=list)
    peaks: list[Peak] = field(default_factory=list)
    prices: dict[tuple[str, str], list[Price]] = field(default_factory=dict)  # by site and currency
    last_sessions: dict[tuple[str, int | None], Session] = field(default_factory=dict)
