"""One stay of one car at one connector, the same for both protocol versions."""

from dataclasses import dataclass, field
from typing import Literal

from csms.site.car import Car
from csms.site.profile import Profile
from csms.site.register import Register


@dataclass(frozen=True, slots=True)
class Request:
    departure: float | None
    energy_wh: float  # the total for the session
    source: Literal["driver", "car"] = "driver"
    claim: str | None = None  # a hash of the one browser that may see and change it


@dataclass(frozen=True, slots=True)
class Pending:
    """A request for the next session on a connector."""

    request: Request
    until: float
    tag: str | None = None  # set if it is carried over from the same car's last session


@dataclass(slots=True, eq=False)
class Session:
    id: int
    site: str
    charger: str
    transaction: str
    started_at: float
    connector: int | None = None  # a 2.0.1 transaction may start before its connector is known
    plug: int | None = None
    start_key: str | None = None
    tag: str | None = None
    refused: bool = False
    request: Request | None = None
    boosted: bool = False
    ended_at: float | None = None
    stop_reason: str | None = None
    stop_said: str | None = None  # to know a stop with no id when it is repeated
    inferred: bool = False  # it ended without a stop from the charger

    register: Register = field(default_factory=Register)
    car: Car = field(default_factory=Car)
    profile: Profile = field(default_factory=Profile)
    by_default: bool = False  # steered through the default profile, as its own were refused
    steer_from: float = 0
    booted: bool = False  # the charger has restarted and not yet shown that the session survived

    start_stamp: float | None = None  # by the charger's clock, as is `read_stamp`
    read_stamp: float | None = None
    read_at: float = 0
    sequence: int = -1
    unread_wh: float = 0  # reckoned from the limit
    reckoned_at: float = 0

    @property
    def energy_wh(self) -> float:
        return self.register.energy_wh

    def reckon(self, watts_per_a: float, now: float) -> None:
        """Estimate its energy from its limit, for as long as no reading gives any."""
        if self.register.counted_wh is None and self.car.idle_at is None and now > self.reckoned_at:
            self.unread_wh += self.car.limit_a * watts_per_a * (now - self.reckoned_at) / 3600
        self.reckoned_at = now

    @property
    def claim(self) -> str | None:
        return self.request.claim if self.request else None

    @property
    def progress_wh(self) -> float:
        """The energy to plan on, which does not wait for a register that is absent or stuck."""
        register = self.register
        if register.disagrees or (register.counted_wh is None and register.untagged_wh is None):
            return register.from_power_wh or self.unread_wh
        return register.energy_wh
