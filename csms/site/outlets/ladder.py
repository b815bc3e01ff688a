"""What to do when an outlet is not as it should be: ask, send the limit again, ask on, and alert.

Hunger cannot be seen, but these four mismatches can. They share one ladder, with one back-off.
Meanwhile a car that takes nothing is offered 6, 8 and 10 A in turn, and an excess is reserved.
"""

from dataclasses import dataclass
from enum import Enum, auto
from math import inf

from csms.site.events import FLOWING_A, Status
from csms.site.moments import Moment
from csms.site.outlets.car import RAMP_S, WAKE_S
from csms.site.outlets.outlet import Outlet
from csms.site.outlets.states import State

BACK_OFF_S = (30, 60, 120, 300)
SILENT_S = 300
UNHEARD_S = 30  # on a new link, or with no status


class Mismatch(Enum):
    EXCESS = auto()  # flowing above the limit
    NOT_FLOWING = auto()  # although it is allowed to
    NO_TRANSACTION = auto()  # although it is plugged and offered current
    SILENT = auto()


class Rung(Enum):
    ASK = auto()
    SEND_AGAIN = auto()
    CLEAR = auto()  # a profile that is not the one we steer by may be in the way


RUNGS = (Rung.ASK, Rung.SEND_AGAIN, Rung.CLEAR)  # and from then on it is only asked
EXCESS_RUNGS = (Rung.SEND_AGAIN, Rung.ASK, Rung.CLEAR)  # a lost profile is mended first


def mismatch_of(outlet: Outlet, now: float) -> tuple[Mismatch | None, float]:
    """The gravest that it has, or else when it may have one."""
    car, session, evidence = outlet.car, outlet.session, outlet.evidence
    if outlet.exposure.excess_a:
        return Mismatch.EXCESS, inf
    mismatch, at = Mismatch.SILENT, _silent_at(outlet)
    if car and car.limit_a and outlet.state is not State.BLOCKED and not outlet.is_flowing:
        is_dead = evidence.draw is not None and evidence.draw.most_a < FLOWING_A
        is_at_odds = is_dead and evidence.at > outlet.status_at + RAMP_S and car.idle_at is None
        is_held = outlet.status is Status.PAUSED_BY_CHARGER
        is_off = is_held or (is_at_odds if outlet.status is Status.CHARGING else session is None)
        if is_off and (off_at := max(outlet.status_at, car.switched_at) + WAKE_S) < max(at, now):
            mismatch, at = Mismatch.NOT_FLOWING if session else Mismatch.NO_TRANSACTION, off_at
    return (mismatch, inf) if now >= at else (None, at)


def _silent_at(outlet: Outlet) -> float:
    """An empty outlet has nothing to say. Any other may have changed unheard."""
    session, linked_at = outlet.session, outlet.presence.seen_at or 0
    heard_at = session.trace.heard_at if session else outlet.heard_at
    is_unknown = outlet.status is None and (session is None or outlet.presence.version == "1.6")
    if max(heard_at, outlet.heard_at) < linked_at - UNHEARD_S or (is_unknown and not session):
        return max(linked_at, outlet.accepted_at) + UNHEARD_S
    if outlet.state is State.EMPTY and outlet.status is not Status.FINISHING:
        return inf
    return max(heard_at + max(SILENT_S, outlet.log.late_s if session else 0), linked_at + UNHEARD_S)


@dataclass(slots=True)
class Ladder:
    mismatch: Mismatch | None = None
    since: Moment = 0
    climbed: int = 0
    due_at: Moment = 0

    @property
    def is_climbed(self) -> bool:
        return self.climbed >= len(RUNGS)

    def climb(self, outlet: Outlet, now: float) -> Rung | None:
        """The rung that is due, if one is. Call again at `due_at`, and after any change."""
        mismatch, at = mismatch_of(outlet, now)
        if mismatch is not self.mismatch or mismatch is None:
            self.mismatch, self.since, self.climbed = mismatch, now, 0
            self.due_at = now if mismatch else at
        if now < self.due_at:
            return None
        rungs, climbed = EXCESS_RUNGS if mismatch is Mismatch.EXCESS else RUNGS, self.climbed
        self.due_at, self.climbed = now + BACK_OFF_S[min(climbed, len(BACK_OFF_S) - 1)], climbed + 1
        return rungs[climbed] if climbed < len(rungs) else Rung.ASK
