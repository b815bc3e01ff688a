"""One stay of one car at one connector, the same for both protocol versions."""

from dataclasses import dataclass, field, replace

from csms.site.cars.car import Car
from csms.site.cars.request import Request
from csms.site.events import Status
from csms.site.profiles.profile import Profile
from csms.site.sessions.register import Register


@dataclass(slots=True)
class Trace:
    """What its messages have said, to tell the new from the late and the repeated."""

    start_key: str | None = None
    stop_said: str | None = None  # to know a stop with no id when it is repeated
    start_stamp: float | None = None  # by the charger's clock, as is `read_stamp`
    read_stamp: float | None = None
    read_at: float = 0
    unread_wh: float = 0  # reckoned from the limit, where they give no energy
    reckoned_at: float = 0
    sequence: int = -1
    ready_at: float | None = None  # since when its car is both connected and authorised
    first_ready_at: float | None = None  # the same under its first id, or before we heard of it
    unplugged: bool = False  # it last said that no car is connected
    needed_offer: bool = False  # or may have: its outlet had current on offer when it began
    began_on_energy: bool = True  # or may have: only once its car took current
    is_named: bool = False  # a reading has had its id
    is_read_paused: bool = False  # one has come while its outlet was called Available
    lacks_id: bool = False  # its start was lost, so its charger knows it by no id
    is_guessed: bool = False  # its outlet was not named, and the charger has several
    not_on: tuple[int, ...] = ()  # the outlets on which its charger says that it is not
    displaced: str | None = None  # the transaction that was ended to make room for it
    was_tried: bool = False  # with an offer of current, while it had no outlet
    state: Status | None = None  # the last that it gave
    state_on: int | None = None  # the outlet that has been told of that
    heard_at: float = 0
    gap_at: float = 0  # when its sequence numbers last showed that a message is missing
    queue_ends_by: float = 0  # no queue of old messages keeps it from being steered for longer
    booted: bool = False  # the charger has restarted and not yet shown that the session survived

    @property
    def was_read(self) -> bool:
        """Since its start."""
        return (self.read_stamp or 0) > (self.start_stamp or 0)

    @property
    def has_its_car(self) -> bool:
        """By what it last said."""
        return self.ready_at is not None and not self.unplugged


@dataclass(slots=True, eq=False)
class Session:
    id: int
    site: str
    charger: str
    transaction: str
    started_at: float
    connector: int | None = None  # a 2.0.1 transaction may start before its connector is known
    plug: int | None = None
    tag: str | None = None
    refused: bool = False
    accepted_at: float | None = None  # if its tag was accepted only after the start
    request: Request | None = None
    boosted: bool = False
    hurried: bool = False  # its driver does not want to wait for a cheaper time
    steer_from: float = 0
    ended_at: float | None = None
    stop_reason: str | None = None
    inferred: bool = False  # it ended without a stop from the charger

    trace: Trace = field(default_factory=Trace)
    register: Register = field(default_factory=Register)
    car: Car = field(default_factory=Car)
    profile: Profile = field(default_factory=Profile)

    @property
    def energy_wh(self) -> float:
        return self.register.energy_wh

    @property
    def progress_wh(self) -> float:
        """The energy to plan on, which does not wait for a register that is absent or stuck."""
        register = self.register
        if register.disagrees or (register.counted_wh is None and register.untagged_wh is None):
            return register.from_power_wh or self.trace.unread_wh
        return register.energy_wh

    @property
    def claim(self) -> str | None:
        return self.request.claim if self.request else None

    def reckon(self, watts_per_a: float, now: float) -> None:
        """Estimate its energy from its limit, for as long as no reading gives any."""
        trace, car = self.trace, self.car
        if self.register.counted_wh is None and car.idle_at is None and now > trace.reckoned_at:
            trace.unread_wh += car.limit_a * watts_per_a * (now - trace.reckoned_at) / 3600
        trace.reckoned_at = now

    def ask(self, request: Request | None, now: float) -> None:
        """A new request keeps the driver's claim, and withdrawing one lifts it."""
        self.request = request and replace(
            request, claim=request.claim or self.claim, made_at=request.made_at or now
        )
        self.car.try_again(now)

    def take_back(self, before: Request | None) -> None:
        self.request = before

    def judge(self, accepted: bool, now: float) -> None:
        """A verdict on its tag that came after the message that showed it."""
        self.refused, self.accepted_at = not accepted, now if accepted else self.accepted_at

    def boost(self, boosted: bool) -> None:
        self.boosted = boosted

    def hurry(self, hurried: bool) -> None:
        self.hurried = hurried

    def move_to(self, site: str) -> None:
        self.site = site

    def end(self, at: float, reason: str, *, inferred: bool) -> None:
        self.ended_at, self.stop_reason, self.inferred = max(at, self.started_at), reason, inferred
