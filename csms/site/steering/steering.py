"""One charger's channels, kept in step with its link and its transactions."""

from math import inf

from csms.site import moments
from csms.site.commands import Answer, Purpose
from csms.site.events import SessionEvent, Status
from csms.site.ledger.ledger import Ledger
from csms.site.outlets.outlet import Outlet
from csms.site.steering.channel import Channel
from csms.site.steering.own_limit import OwnLimit
from csms.site.steering.restarts import Restart
from csms.site.steering.tries import Tries
from csms.site.transactions.logbook import Logbook
from csms.site.transactions.session import POWER_CUT, Session
from csms.site.transactions.timekeeping import CLOSE_S

ANSWER_S = 30  # the longest that a start waits for its answer
QUEUE_GAP_S = 1  # a transaction from a queue may be followed at once by its stop
SHOWN_TWICE = 2  # a quirk that a charger does not state is believed once shown twice in a row


class Steering:
    def __init__(self, log: Logbook, ledger: Ledger, shares_default: bool) -> None:
        self.log, self.ledger, self.station, self.presence = log, ledger, log.station, log.presence
        self.channels: dict[int, Channel] = {}
        self.shares_default = shares_default  # all its outlets are steered by one profile
        self.to_clear: list[Purpose] = []
        self.clearing = Tries()
        self.needs_room = False  # for a clearing, which the plan is to make
        self.own_limit_answer: Answer | None = None  # to the last call to remove it
        self.unanswered = 0  # limits in a row, on this link or earlier ones
        self.is_asking = False
        self.has_given_a_sum = False  # so that a silence is probably its link's
        self.missed_sums = 0  # in a row. An inquiry that goes unanswered holds up cuts
        self.took_tx_profile = False
        self._refused_sessions = self._zero_ends = 0

    def add(self, outlet: Outlet) -> Channel:
        shared = self.channels[1].default if self.shares_default and self.channels else None
        channel = self.channels[outlet.number] = Channel(outlet, shared or Tries())
        return channel

    def remove(self, number: int) -> None:
        del self.channels[number]
        self.ledger.remove(number)

    @property
    def is_mute(self) -> bool:
        return self.unanswered > 1

    @property
    def gives_sums(self) -> bool:
        quirks = self.station.quirks
        return quirks.inquiries and quirks.setup and self.missed_sums < SHOWN_TWICE

    @property
    def knowledge(self) -> tuple[object, ...]:
        """When this changes, it is to be stored and the plan made again."""
        return self.station.quirks, self.ledger.swept, self.ledger.counts, self.shares_default

    def has_tx_profile(self, channel: Channel) -> bool:
        """Whether there is a session, steered by a TxProfile."""
        if (session := channel.outlet.session) is None or self.shares_default:
            return False
        if channel.outlet.exposure.tx.held:
            return True
        by_default = channel.by_default or self.station.quirks.steering == "default"
        return not (by_default or session.trace.lacks_id)

    def tries_of(self, channel: Channel) -> Tries:
        return channel.tx if self.has_tx_profile(channel) else channel.default

    def on_default_of(self, channel: Channel) -> list[Channel]:
        return list(self.channels.values()) if self.shares_default else [channel]

    def level_of(self, channel: Channel) -> int:
        """On 1.6 a profile may replace any of its purpose and level, on whichever outlet."""
        has_own = self.presence.version == "1.6" and self.station.quirks.one_profile_per_level
        return channel.outlet.number - 1 if has_own and not self.shares_default else 0

    # What happens to the charger

    def doubt_profiles(self) -> None:
        for channel in self.channels.values():
            channel.default.doubt()
            channel.tx.doubt()
            channel.outlet.note_doubt()

    def forgive(self) -> None:
        """The store works again, or a car has reported its needs."""
        for tries in (t for each in self.channels.values() for t in (each.default, each.tx)):
            if tries.failed_by in (Answer.NOT_SENT, Answer.TOO_EARLY):
                tries.doubt()
        self.clearing.doubt()

    def count(self) -> None:
        """It is back, and the operator's word that it draws nothing no longer holds."""
        self.presence.release(False)
        self.ledger.count()

    def release(self) -> None:
        self.presence.release(True)
        self.ledger.release()

    def start_afresh(self, now: float) -> None:
        """On a new link or after a boot, nothing that it holds is taken for granted."""
        self.doubt_profiles()
        self.clearing.doubt()
        self.missed_sums *= not self.has_given_a_sum
        if not self.is_mute:
            self.count()
        self.fit_quirks()
        self._lose_what_it_forgets()
        for channel in self.channels.values():
            channel.outlet.note_gap(now)

    def lose_link(self) -> None:
        self.needs_room = False
        self._lose_what_it_forgets()
        for channel in self.channels.values():
            channel.asks.clear()
            channel.restart.is_in_doubt = True

    def _lose_what_it_forgets(self) -> None:
        if self.station.quirks.forgets_profiles:
            self.ledger.lose_defaults()

    def fit_quirks(self) -> None:
        """After any change to its quirks or its outlets."""
        quirks = self.station.quirks
        if not self.station.stated.setup:
            self.ledger.note_no_leftovers()
            self.to_clear = [each for each in self.to_clear if each == "station"]
            self.needs_room &= bool(self.to_clear)
        if quirks.steering == "none" or (quirks.forgets_profiles and not self.presence.online):
            self.ledger.lose_defaults()
        most = inf if quirks.max_stack_level is None else quirks.max_stack_level
        too_few = most + 1 < max(self.channels) and quirks.one_profile_per_level
        if (shares := too_few and self.presence.version == "1.6") != self.shares_default:
            self.shares_default, common = shares, Tries()
            for channel in self.channels.values():
                channel.default = common if shares else Tries()
            self.ledger.lose_defaults()
            self.sweep()  # what the outlets held before is as good as another back end's

    def sweep(self) -> None:
        if self.station.stated.setup:
            self.ledger.fear_leftovers()

    def remove_own_limit(self) -> None:
        if "station" not in self.to_clear:
            self.to_clear.insert(0, "station")
            self.clearing.doubt()
            self.own_limit_answer = None

    def note_stack_levels(self, highest: int) -> bool:
        """Returns whether they are too few. Some refuse levels that they say they have."""
        known = self.station.quirks.max_stack_level
        fit = max(self.channels) - 1 if known is None else known
        if is_news := highest < fit and self.presence.version == "1.6":
            self.station.learn(max_stack_level=highest)
        return is_news

    def step_clock(self, by_s: float) -> None:
        """Its profiles were timed by the old clock, which the charger may or may not keep."""
        self.ledger.move_steps(by_s)
        self.doubt_profiles()
        defaults = {id(each.default): each.default for each in self.channels.values()}
        moments.shift(by_s, self.clearing, *defaults.values())
        for each in self.channels.values():
            moments.shift(by_s, each, each.tx, each.ladder, each.own_limit, each.restart)
            each.step_ends_at = 0

    # What happens at an outlet

    def restore(
        self, channel: Channel, transaction: str | None, restored: bool, restart: Restart
    ) -> None:
        outlet = channel.outlet
        channel.transaction, channel.restored, channel.restart = transaction, restored, restart
        if outlet.session and outlet.session.transaction != transaction:
            self.ledger.change_transaction(outlet.number)
            channel.transaction = outlet.session.transaction
        if restored:  # the charger may be in a transaction that we never stored
            channel.transaction = outlet.session.transaction if outlet.session else None
            self.ledger.fear_anything(outlet.number)
        channel.inherits = bool(outlet.exposure.tx.doubt_a) and outlet.exposure.tx.held is None

    def begin(self, channel: Channel, session: Session, now: float) -> None:
        outlet = channel.outlet
        self.count()
        outlet.remember_grant(now)
        self.ledger.change_transaction(outlet.number)
        channel.transaction, channel.tx, channel.by_default = session.transaction, Tries(), False
        channel.inherits, channel.was_swept = outlet.exposure.tx.most_a > 0, False
        channel.steer_from, channel.started_at, channel.kept_a = now + QUEUE_GAP_S, 0, 0
        channel.wants_clearing, channel.is_stopped, channel.own_limit = False, False, OwnLimit()
        channel.restart = Restart(began_at_zero=outlet.limit_a == 0)

    def note_start(self, channel: Channel, is_answered: bool, now: float) -> None:
        session = channel.outlet.session
        is_queued = session is not None and now - session.started_at > CLOSE_S
        if session and not is_queued and not is_answered:
            channel.started_at = session.started_at
        channel.steer_from = now + (QUEUE_GAP_S * is_queued if is_answered else ANSWER_S)

    def end(self, channel: Channel, session: Session, now: float) -> None:
        """An end that we only infer frees nothing: the charger may still hold its profile."""
        channel.tx = Tries(retry_at=now + QUEUE_GAP_S)  # its stop often follows its status
        channel.kept_a, channel.own_limit = 0, OwnLimit()
        if session.stop_reason in POWER_CUT:
            channel.outlet.carry_over(session, now)
        shows_it = channel.by_default and channel.default.confirmed and not self.took_tx_profile
        self._refused_sessions = self._refused_sessions + 1 if shows_it else 0
        if self._refused_sessions >= SHOWN_TWICE:
            self.station.learn(steering="default")

    def note_stop(
        self, channel: Channel, session: Session, event: SessionEvent, now: float
    ) -> None:
        outlet, restart = channel.outlet, channel.restart
        if outlet.session or session.transaction != channel.transaction or channel.is_stopped:
            return
        channel.is_stopped = True
        if channel.inherits:  # which this stop says nothing of
            channel.transaction = None
        elif event.transaction is not None:
            outlet.remember_grant(now)
            self.ledger.note_stop(outlet.number)
        restart.note_stop(session, event.reason, now)
        self._zero_ends = self._zero_ends + 1 if restart.was_by_zero else 0
        if self._zero_ends >= SHOWN_TWICE:
            self.station.learn(pauses_at_zero=False)
        # Where a transaction outlives the cable, the car may not be the one that it began with.
        is_there = outlet.status is not Status.AVAILABLE and not self.station.quirks.outlives_cable
        if restart.was_by_zero and is_there and not self.station.quirks.pauses_at_zero:
            restart.await_turn(outlet, session, now)
            outlet.carry_over(session, now)

    def note_status(self, channel: Channel, before: Status | None, status: Status) -> bool:
        """Returns whether a restart hangs on it, even if it is no news otherwise."""
        is_awaited = channel.restart.tag is not None
        channel.restart.note_status(status)
        resumed = before is Status.PAUSED_BY_CHARGER and status is Status.CHARGING
        if resumed and self.station.quirks.resend_on_resume:
            self.tries_of(channel).confirmed = False
        return is_awaited
