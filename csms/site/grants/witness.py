"""Keeping a connector's grants in step with what happens in its bay."""

from csms.site.cars.draw import draw_at
from csms.site.events import Reading, Status
from csms.site.grants import measuring, obedience, restarts, trouble
from csms.site.grants.grants import Grants
from csms.site.grants.parts import Conduct, Evidence, Restart
from csms.site.profiles.profile import Profile
from csms.site.sessions.entry import Flow
from csms.site.sessions.session import Session

STOP_FOLLOWS_S = 1  # a stop often comes just after the status that gave it away


class GrantsWitness:
    def __init__(self, grants: Grants) -> None:
        self._grants = grants

    def began(self, session: Session, now: float) -> None:
        grants = self._grants
        if grants.bay.waiting_car is None:
            grants.planned_a = 0
        if grants.left and not grants.left.untouched:  # this session's profile will replace it
            session.profile.may_hold(grants.left.ceiling_a(now))
        restarts.began(grants, session)
        grants.evidence.reached_a = 0
        grants.left = None
        session.car.offer(grants.limit_a or 0, now)

    def reopened(self) -> Profile:
        grants = self._grants
        profile, grants.left = grants.left or Profile(), None
        grants.planned_a, grants.restart = profile.held_a or 0, Restart()
        profile.doubt()
        return profile

    def stopping(self, session: Session, reason: str | None, at: float, now: float) -> bool:
        return restarts.stopping(self._grants, session, reason, at, now)

    def ending(self, session: Session, now: float) -> None:
        """An end that we only infer frees nothing: the charger may still hold its profile."""
        grants, conduct = self._grants, self._grants.conduct
        grants.note_past(now)
        if session.inferred or session.ended_at is None:
            grants.default.fade(int(max(grants.granted_a(now))), now)
            if not session.profile.untouched:
                grants.left = session.profile
                grants.left.doubt(now + STOP_FOLLOWS_S)
        grants.planned_a, grants.evidence = 0, Evidence(past=grants.evidence.past)
        grants.conduct = Conduct(follows_cuts=conduct.follows_cuts)
        restarts.ending(grants, now)

    def stopped_late(self, session: Session, reason: str | None, at: float) -> None:
        restarts.stopped_late(self._grants, session, reason, at)
        self._grants.left = None

    def changed_status(self, before: Status | None) -> None:
        grants, bay = self._grants, self._grants.bay
        resumed = before is Status.PAUSED_BY_CHARGER and bay.status is Status.CHARGING
        if resumed and bay.session and grants.station.quirks.resend_on_resume:
            grants.steering_profile.unconfirm()
        if before is Status.AVAILABLE:
            restarts.no_longer_available(grants)

    def emptied(self) -> None:
        self._grants.restart.tag, self._grants.conduct.excess_a = None, ()
        self._grants.evidence.forget()

    def offers_nothing(self) -> bool:
        return self._grants.limit_a == 0 and not self._grants.default.unanswered_a

    def takes_no_limit(self) -> bool:
        grants = self._grants
        return grants.limit_a is None and trouble.takes_no_limit(grants)

    def could_give(self, readings: tuple[Reading, ...], at: float, now: float) -> bool:
        draws = (draw_at(self._grants.outlet, each) for each in readings)
        most_a = max((max(draw.least_a) for draw in draws if draw), default=0)
        return obedience.allows(self._grants, most_a, at, now)

    def reported(self, readings: tuple[Reading, ...], at: float, live: bool, now: float) -> bool:
        return measuring.take(self._grants, readings, at, live, now)

    def flowed(self, flow: Flow, live: bool, now: float) -> bool:
        return measuring.take_flow(self._grants, flow, live, now)
