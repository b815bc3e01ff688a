"""How one outlet is steered: by a TxProfile, or else by its default profile."""

from dataclasses import dataclass, field
from typing import NamedTuple

from csms.site.commands import Inquiry
from csms.site.moments import Moment
from csms.site.outlets.ladder import Ladder
from csms.site.outlets.outlet import Outlet
from csms.site.steering.own_limit import OwnLimit
from csms.site.steering.restarts import Restart
from csms.site.steering.tries import Tries

SLOW_S = 5  # the plan works around a call that takes longer


class Step(NamedTuple):
    """A profile's second period."""

    at: float
    limit_a: int
    renew_s: float = 0


@dataclass(slots=True, eq=False)
class Channel:
    outlet: Outlet
    default: Tries  # shared, where one default profile steers all outlets
    tx: Tries = field(default_factory=Tries)
    transaction: str | None = None  # that the ledger's `tx` slot is for
    inherits: bool = False  # the slot may still hold an earlier transaction's profile
    is_stopped: bool = False  # its charger has reported that transaction's stop
    by_default: bool = False  # this session's TxProfile was refused
    wants_clearing: bool = False  # a TxProfile that we do not know of may be in the way
    was_swept: bool = False  # because of this car's excess
    restored: bool = False  # from a backup, and not yet sent a default
    started_at: Moment = 0  # its session, if that was reported at once
    steer_from: Moment = 0  # a charger knows its transaction only once its start is answered
    sent_at: Moment | None = None  # of the limit that is on its way
    step_ends_at: Moment = 0  # when a second period that has begun can be counted on
    kept_a: int = 0  # an old default that the car was not seen to leave,
    kept_until: Moment = 0  # and which is therefore its own for so long
    test_a: int | None = None  # held at this by the commissioning test
    test_step: Step | None = None
    asks: list[Inquiry] = field(default_factory=list)
    ladder: Ladder = field(default_factory=Ladder)
    own_limit: OwnLimit = field(default_factory=OwnLimit)
    restart: Restart = field(default_factory=Restart)

    def ask(self, inquiry: Inquiry) -> None:
        if inquiry not in self.asks:
            self.asks.append(inquiry)

    def hold_for_test(self, limit_a: int | None, step: Step | None) -> None:
        self.test_a, self.test_step = limit_a, step
        if step is not None:
            self.outlet.note_lapse(None)
