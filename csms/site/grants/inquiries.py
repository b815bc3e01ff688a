"""Asking a charger what it holds, for as long as that does it no harm."""

from collections.abc import Generator
from enum import Enum, auto
from math import inf
from typing import TypeVar

from csms.site.grants.grants import Grants
from csms.site.profiles.commands import (
    Amount,
    Answer,
    AskSchedule,
    Command,
    Inquiry,
    Reply,
)
from csms.site.sessions.logbook import Logbook
from csms.site.sessions.timekeeping import CLOSE_S

Result = TypeVar("Result")
Steps = Generator[Command | None, Reply, Result]

NOTHING = Reply(Answer.NOT_SENT)
RESTART_S = 10  # a link that ends this soon after an inquiry may have been ended by it
STRIKES = 3
MUTE_S = (300, 600, 1800)  # between inquiries that are not answered, since they hold up other calls


class Finding(Enum):
    UNKNOWN = auto()
    AS_SENT = auto()
    LOWER = auto()
    HIGHER = auto()


class Inquirer:
    def __init__(self, log: Logbook) -> None:
        self._log, self._asked_at = log, -inf
        self.now = 0.0  # of the step that is running
        self.unanswered = self._restarts = self._suspicion = 0
        self._unsupported: set[type] = set()
        self._has_answered = False

    def lose_link(self, is_out: bool, now: float) -> None:
        was_out = is_out or (self.unanswered and now < self.now + CLOSE_S)
        is_soon = was_out or now < self._asked_at + RESTART_S
        self._suspicion = STRIKES if was_out and not self._has_answered else 2 * is_soon
        if self._has_answered:  # so its silence may have been the link's
            self.unanswered = 0

    def note_boot(self, now: float) -> None:
        """Some chargers restart when they are asked. One that never answered is asked no more."""
        is_caused = self._suspicion and now < self._asked_at + CLOSE_S
        self._restarts = self._restarts + self._suspicion if is_caused else 0
        self._suspicion = 0
        if self._restarts >= STRIKES:
            self._log.station.learn(inquiries=False)

    @property
    def _mute_s(self) -> float:
        """The silence of one that has answered before is probably its link's."""
        repeats = 0 if self._has_answered else self.unanswered - STRIKES
        return MUTE_S[min(repeats, len(MUTE_S) - 1)]

    def ask(self, inquiry: Inquiry) -> Steps[Reply]:
        has_lists = self._log.presence.version != "1.6" or isinstance(inquiry, AskSchedule)
        is_mute = self.unanswered >= STRIKES and self.now < self._asked_at + self._mute_s
        can_answer = has_lists and not is_mute and type(inquiry) not in self._unsupported
        if not (self._log.station.quirks.inquiries and can_answer):
            return NOTHING
        self._asked_at = self.now
        reply = yield inquiry
        if reply.answer is Answer.UNSUPPORTED:
            self._unsupported.add(type(inquiry))
        self.unanswered = self.unanswered + 1 if reply.answer is Answer.UNKNOWN else 0
        self._has_answered |= not self.unanswered
        return reply

    def compare(self, grants: Grants) -> Steps[tuple[Finding, float]]:
        """The charger's sum of its profiles for one outlet, against ours. Gives its amps too."""
        yield None
        profile = grants.steering_profile
        basis = (grants.bay.session, profile.held_a, profile.accepted_at)
        if profile.held_a is None or not grants.knows_its_limit or grants.left:
            return Finding.UNKNOWN, 0
        reply = yield from self.ask(AskSchedule(grants.outlet.number, profile.held_w is not None))
        if not reply.schedule or basis != (grants.bay.session, profile.held_a, profile.accepted_at):
            return Finding.UNKNOWN, 0
        sent_a = amps(grants, Amount(profile.held_w or profile.held_a, profile.held_w is not None))
        said_a, tolerance_a = [amps(grants, each) for each in reply.schedule], 0.5 + sent_a / 20
        is_late = self.now < profile.late_until
        if (most_a := min(max(said_a), grants.outlet.max_a)) > sent_a + tolerance_a and not is_late:
            # Its session may be over, and the next car be on our own default.
            may_be_ours = not profile.confirmed and most_a <= (grants.default.held_a or 0) + 0.5
            return Finding.UNKNOWN if may_be_ours else Finding.HIGHER, said_a[0]
        is_lower = said_a[0] < sent_a - tolerance_a and not _is_hardware(grants, reply.schedule[0])
        if is_lower and profile.step_at and _may_be_its_step(grants, said_a[0], tolerance_a):
            is_due = self.now + CLOSE_S > profile.step_at
            grants.note_early_step(self.now)
            if is_due or self._log.station.quirks.profile_kind != "absolute":
                return Finding.UNKNOWN, 0  # by its clock the step may have come
        return Finding.LOWER if is_lower else Finding.AS_SENT, said_a[0]


def amps(grants: Grants, amount: Amount) -> float:
    watts_per_a = grants.station.site.voltage * len(grants.feed.phases)
    return amount.value / watts_per_a if amount.in_watts else amount.value


def _may_be_its_step(grants: Grants, said_a: float, tolerance_a: float) -> bool:
    step_a = grants.steering_profile.step_a
    step_w = grants.outlet.in_watts(step_a)  # at its most cautious
    least_a = step_a if step_w is None else amps(grants, Amount(step_w, True))
    return least_a - 0.5 <= said_a <= step_a + tolerance_a


def _is_hardware(grants: Grants, amount: Amount) -> bool:
    """Whether it is all that the outlet can give, on the phases that a car uses."""
    phase_w = grants.station.config.max_a * grants.station.site.voltage
    return amount.in_watts and any(abs(amount.value / phase_w - n) < 0.05 * n for n in (1, 2, 3))
