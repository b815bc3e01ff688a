"""What outlives a restart of the server. The store decides how it is written."""

from dataclasses import dataclass, field
from typing import Any, Literal

from csms.site.cars.request import Pending
from csms.site.events import Status
from csms.site.money.peak import Peak
from csms.site.money.prices import Price
from csms.site.profiles.profile import Profile
from csms.site.sessions.logbook import Presence
from csms.site.sessions.session import Session
from csms.site.supply.cap import Cap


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
    cleared: bool = False
    local_list: str | None = None
    commissioning: Commissioning | None = None
    swept: bool = True  # as the first release took it. It is checked on the next link
    shares_default: bool = False
    authorized_at: float | None = None


@dataclass(frozen=True, slots=True)
class SavedConnector:
    status: Status | None
    status_at: float
    pending: Pending | None
    default: Profile
    excess_a: tuple[float, ...]
    restored: bool
    restart_tag: str | None
    left: Profile | None = None
    cap_a: float | None = None
    served: bool = False
    authorized_at: float | None = None


@dataclass
class Saved:
    """By charger id. Of the sessions: the active ones, and the last to end on each connector."""

    chargers: dict[str, SavedCharger] = field(default_factory=dict)
    connectors: dict[str, dict[int, SavedConnector]] = field(default_factory=dict)
    sessions: dict[str, list[Session]] = field(default_factory=dict)
    caps: list[Cap] = field(default_factory=list)
    peaks: list[Peak] = field(default_factory=list)
    prices: dict[tuple[str, str], list[Price]] = field(default_factory=dict)  # by site and currency
    last_sessions: dict[tuple[str, int | None], Session] = field(default_factory=dict)
