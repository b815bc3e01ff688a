"""One stay of one car at one connector, the same for both protocol versions."""

from dataclasses import dataclass, field, replace

from csms.site.moments import Moment
from csms.site.plans.request import Request
from csms.site.transactions.register import Register

POWER_CUT = ("PowerLoss", "Reboot")
CLOSED = "Closed"  # by an operator
DISOWNED = "NotFound"  # by its charger


@dataclass(slots=True)
class Trace:
    """What its messages have said, to tell the new from the late and the repeated."""

    start_key: str | None = None
    stop_said: str | None = None  # to know a stop with no id when it is repeated
    start_stamp: float | None = None  # by the charger's clock, as is `read_stamp`
    read_stamp: float | None = None
    read_at: Moment = 0
    heard_at: Moment = 0
    unread_wh: float = 0  # reckoned from the limit, where they give no energy
    reckoned_at: Moment = 0
    sequence: int = -1
    ready_at: Moment | None = None  # since when its car is both connected and authorised
    unplugged: bool = False  # it last said that no car is connected
    is_named: bool = False  # a reading has had its id
    lacks_id: bool = False  # its start was lost, so its charger knows it by no id
    booted: bool = False  # the charger has restarted and not yet shown that the session survived

    @property
    def was_read(self) -> bool:
        """Since its start."""
        return (self.read_stamp or 0) > (self.start_stamp or 0)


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
    ended_at: float | None = None
    stop_reason: str | None = None
    inferred: bool = False  # it ended without a stop from the charger
    idle_at: float | None = None  # at its end, its car had taken nothing since then
    was_interrupted: bool = False  # nor since a pause

    trace: Trace = field(default_factory=Trace)
    register: Register = field(default_factory=Register)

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

    def reckon(self, power_w: float, now: float) -> None:
        """Estimate its energy for the plan, for as long as no reading gives any."""
        trace = self.trace
        if self.register.counted_wh is None and now > trace.reckoned_at:
            trace.unread_wh += power_w * (now - trace.reckoned_at) / 3600
        trace.reckoned_at = now

    def ask(self, request: Request | None, now: float) -> None:
        """A new request keeps the driver's claim, and withdrawing one lifts it."""
        self.request = request and replace(
            request, claim=request.claim or self.claim, made_at=request.made_at or now
        )

    def note_last_car(self, idle_at: float | None, was_interrupted: bool) -> None:
        self.idle_at, self.was_interrupted = idle_at, was_interrupted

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
