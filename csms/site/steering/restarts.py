"""For a charger that ends its session at 0 A: it is paused by a stop, and resumed by a start.

A remote start spends somebody's card. So it is only for a charger that is known to need one, and
only while the car is surely the same.
"""

from dataclasses import dataclass

from csms.site.commands import StartSession, StopSession
from csms.site.events import ABNORMAL, OUT_OF_ORDER, Status
from csms.site.moments import Moment
from csms.site.outlets.outlet import Outlet
from csms.site.transactions.session import Session

ZERO_ENDS_WITHIN_S = 15
RETRY_S = 30
QUICK_TRIES = 3
SLOW_RETRY_S = 600
OWN_TAG = "LEEWAY"  # for an adopted session, where any tag will do
_NOT_A_DRIVERS = (None, ABNORMAL, "Other")


@dataclass(slots=True)
class Restart:
    tag: str | None = None  # of the session that is to be started again
    is_in_doubt: bool = False  # another car may have come while the link was down
    not_before: Moment = 0  # for the next remote start or stop
    tries: int = 0
    stop_asked_at: Moment = 0
    zero_at: Moment = 0  # when 0 A last came into force, or was sent
    began_at_zero: bool = False  # of the session that is going on
    was_by_zero: bool = False  # the last session ended just then
    was_for_overload: bool = False  # or it was stopped, since no limit held it

    @property
    def has_failed(self) -> bool:
        return self.tag is not None and self.tries >= QUICK_TRIES

    def note_stop(self, session: Session, reason: str | None, now: float) -> None:
        was_asked = now < self.stop_asked_at + 2 * RETRY_S and reason in (*_NOT_A_DRIVERS, "Remote")
        ended_at = session.ended_at or now
        is_young = (
            ended_at - (session.trace.ready_at or ended_at) < ZERO_ENDS_WITHIN_S
            and not session.energy_wh
        )
        is_at_zero = -2 <= ended_at - self.zero_at < ZERO_ENDS_WITHIN_S
        is_at_zero |= is_young and self.began_at_zero
        is_ours = was_asked or (is_at_zero and reason in _NOT_A_DRIVERS)
        self.was_by_zero = is_ours and not (session.refused or self.was_for_overload)

    def await_turn(self, outlet: Outlet, session: Session, now: float) -> None:
        self.tag = session.tag or (OWN_TAG if outlet.station.site.accept_any_tag else None)
        self.is_in_doubt = outlet.presence.was_away((session.ended_at or now) + 2)
        self.not_before = now + 2  # or its start would look like a repeat of the last

    def note_status(self, status: Status) -> None:
        """Only the car whose session has ended shows as Finishing."""
        if status is Status.FINISHING:
            self.is_in_doubt = False
        elif status is Status.AVAILABLE or (self.is_in_doubt and status not in OUT_OF_ORDER):
            self.tag = None

    def stop(self, session: Session, is_for_overload: bool, now: float) -> StopSession:
        self.was_for_overload = is_for_overload
        self.stop_asked_at, self.not_before = now, now + RETRY_S
        return StopSession(session.transaction)

    def start(self, connector: int, now: float) -> StartSession:
        assert self.tag is not None
        self.tries += 1
        self.not_before = now + (RETRY_S if self.tries < QUICK_TRIES else SLOW_RETRY_S)
        return StartSession(connector, self.tag)
