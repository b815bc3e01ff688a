"""The grants of one charger, kept in step with its link and its sessions."""

from math import inf

from csms.site.events import Reading, Status
from csms.site.grants import measuring
from csms.site.grants.grants import Grants
from csms.site.grants.parts import Restart
from csms.site.sessions.entry import Witness
from csms.site.sessions.logbook import Bay, Logbook
from csms.site.sessions.session import Session

ZERO_ENDS_WITHIN_S = 15


class Steering:
    def __init__(self, log: Logbook, cleared: bool) -> None:
        self.log = log
        self.cleared = cleared  # of other back ends' profiles
        self.clearing = False
        self.connectors: dict[int, Grants] = {}
        self.witnesses: dict[Bay, Witness] = {}

    def add(self, bay: Bay) -> Grants:
        grants = self.connectors[bay.outlet.number] = Grants(bay, self.log, self.connectors)
        self.witnesses[bay] = _Witness(grants)
        return grants

    def remove(self, number: int) -> None:
        del self.witnesses[self.connectors.pop(number).bay]

    def doubt_profiles(self) -> None:
        for grants in self.connectors.values():
            for profile in grants.profiles:
                profile.doubt()

    def lose_link(self, now: float) -> None:
        """A first reading above what it holds now, once it is back, shows that it forgets."""
        for grants in self.connectors.values():
            if grants.bay.session and self.log.presence.counts:
                grants.evidence.offline_a = int(max(grants.granted_a(now)))

    def resume(self) -> None:
        """The server has started again, with these sessions going on."""
        for session in self.log.sessions.values():
            session.profile.forget_call()
            if grants := self.connectors.get(session.connector or 0):
                if grants.restored:
                    session.profile.may_hold(grants.outlet.max_a)
                grants.planned_a = grants.limit_a or 0
        self.lose_link(inf)


class _Witness:
    def __init__(self, grants: Grants) -> None:
        self._grants = grants

    def began(self, session: Session, now: float) -> None:
        grants = self._grants
        if grants.bay.waiting_car is None:
            grants.planned_a = 0
        grants.restart = Restart()
        session.car.offer(grants.limit_a or 0, now)

    def reopened(self, session: Session) -> None:
        self._grants.planned_a = session.profile.held_a or 0
        session.profile.doubt()

    def stopping(self, session: Session, reason: str | None, now: float) -> bool:
        grants, restart = self._grants, self._grants.restart
        just_now = now - max(session.car.switched_at, session.steer_from) < ZERO_ENDS_WITHIN_S
        if grants.limit_a == 0 and reason == "Other" and not session.refused and just_now:
            grants.station.learn(pauses_at_zero=False)
            restart.tag = session.tag
        if reason not in ("Other", "Remote"):
            restart.tag = None
        return restart.tag is not None

    def ending(self, session: Session, now: float) -> None:
        grants, evidence, conduct = self._grants, self._grants.evidence, self._grants.conduct
        if session.inferred:  # the charger gets a moment to prove us wrong
            grants.default.fade(int(max(grants.granted_a(now))), now)
        evidence.forget()
        grants.planned_a, evidence.offline_a, evidence.lapse, conduct.excess_a = 0, None, None, ()
        conduct.resend_at = conduct.barred_until = conduct.resends = conduct.bars = 0
        # A start within the same second would look like a repeat of this session's.
        grants.restart.not_before = now + 2

    def changed_status(self, before: Status | None) -> None:
        grants, bay = self._grants, self._grants.bay
        resumed = before is Status.PAUSED_BY_CHARGER and bay.status is Status.CHARGING
        if resumed and bay.session and grants.station.quirks.resend_on_resume:
            grants.steering_profile.unconfirm()

    def emptied(self) -> None:
        self._grants.restart.tag, self._grants.conduct.excess_a = None, ()
        self._grants.evidence.forget()

    def reported(self, readings: tuple[Reading, ...], at: float, live: bool, now: float) -> bool:
        return measuring.take(self._grants, readings, at, live, now)
