"""The grants of one charger, kept in step with its link and its sessions."""

from math import inf

from csms.site.grants.grants import Grants
from csms.site.grants.parts import Holdings
from csms.site.grants.survey import Survey
from csms.site.grants.witness import GrantsWitness
from csms.site.profiles.profile import FOLLOW_S, Profile
from csms.site.sessions.entry import Witness
from csms.site.sessions.logbook import Bay, Logbook

AFTER_SETUP_S = 2


class Steering:
    def __init__(self, log: Logbook, holdings: Holdings) -> None:
        self.log, self.holdings = log, holdings
        self.connectors: dict[int, Grants] = {}
        self.witnesses: dict[Bay, Witness] = {}
        self.survey = Survey(log, holdings, self.connectors)
        self.took_own_profile = False  # since the server started

    def add(self, bay: Bay) -> Grants:
        grants = Grants(bay, self.log, self.holdings, self.connectors)
        if self.holdings.shares_default and self.connectors:
            grants.default = self.connectors[1].default
        self.connectors[bay.outlet.number], self.witnesses[bay] = grants, GrantsWitness(grants)
        return grants

    def remove(self, number: int) -> None:
        del self.witnesses[self.connectors.pop(number).bay]

    def doubt_profiles(self) -> None:
        for grants in self.connectors.values():
            for profile in grants.profiles:
                profile.doubt()

    @property
    def knowledge(self) -> tuple[object, ...]:
        """When this changes, it is to be stored and the plan made again."""
        return self.log.station.quirks, self.holdings.verdicts, self.survey.caps_found

    @property
    def may_rise(self) -> bool:
        """Whether delivery is likely to ask the ledger."""
        return any(
            each.planned_a > (each.limit_a or 0) or each.in_force.step_at is not None
            for each in self.connectors.values()
        )

    @property
    def holds_own_limit(self) -> bool:
        caps_a = (each.evidence.cap_a for each in self.connectors.values())
        return any(each is not None for each in (self.holdings.station_a, *caps_a))

    def start_afresh(self, now: float) -> None:
        """On a new link or after a boot, nothing that it holds is taken for granted."""
        self.doubt_profiles()
        for grants in self.connectors.values():
            grants.evidence.lowest_a = 0  # nor that its cars draw what they did
            if car := grants.bay.waiting_car:  # a car and its tag may have come unheard
                car.try_again(now)
        self.holdings.ask_by(now + AFTER_SETUP_S, everything=True)

    def forget_caps(self, now: float) -> None:
        """An operator has removed a limit that was not ours."""
        self.holdings.station_a, self.holdings.cleared = None, False  # it may have hidden others
        self.holdings.ask_by(now, everything=True)
        self.log.renew_trials(now)
        for grants in self.connectors.values():
            grants.evidence.cap_a = grants.evidence.lower_a = None
            if car := grants.bay.car:
                car.forget_top(now)
                car.resume()  # that it took nothing may have been that limit's doing
                if grants.bay.is_said_to_take_nothing:
                    car.suspend(now)

    def note_stack_levels(self, highest: int) -> bool:
        """Returns whether they are too few. Some refuse levels that they say they have."""
        station, self.holdings.highest_level = self.log.station, highest
        known = station.quirks.max_stack_level
        fit = max(self.connectors) - 1 if known is None else known
        if is_news := highest < fit and self.log.presence.version == "1.6":
            station.learn(max_stack_level=highest)
        return is_news

    def fit_levels(self) -> None:
        """Outlets that cannot each have a stack level are steered by one profile for them all."""
        quirks, holdings = self.log.station.quirks, self.holdings
        most = inf if quirks.max_stack_level is None else quirks.max_stack_level
        too_few = most + 1 < max(self.connectors) and quirks.one_profile_per_level
        if (shares := too_few and self.log.presence.version == "1.6") == holdings.shares_default:
            return
        # What the outlets held before is as good as another back end's.
        holdings.shares_default, common = shares, Profile()
        holdings.swept = holdings.cleared = False
        for grants in self.connectors.values():
            grants.default = common if shares else Profile()
        self.survey.abandon()

    def resume(self) -> None:
        """The server has started again, with these sessions going on."""
        for session in self.log.sessions.values():
            session.profile.forget_call()
            if self.log.presence.version != "1.6" and session.car.idle_at is None:
                session.car.excuse()  # that it has started since may be lost, and cannot be asked
            if grants := self.connectors.get(session.connector or 0):
                if grants.restored:
                    session.profile.may_hold(grants.outlet.max_a)
                grants.planned_a = grants.limit_a or 0
        for grants in self.connectors.values():
            if self.holdings.shares_default:
                grants.default = self.connectors[1].default
            falls = (max(each.fading_until, each.late_until) for each in grants.profiles)
            # Of earlier limits it is known only when the last of them ended.
            until = max(grants.default.accepted_at + FOLLOW_S, *falls)
            grants.evidence.past.note(grants.station.config.max_a, until)
