"""One charging profile on one connector: what the charger holds, or might."""

from dataclasses import dataclass

from csms.site.profiles.commands import Answer

FOLLOW_S = 5  # IEC 61851-1 gives a car this long to follow a lower pilot
SLOW_S = 5
RETRY_S = (1, 2, 5, 15, 30, 60, 120, 300)
UNSUPPORTED_RETRY_S = 3600


@dataclass(slots=True)
class Profile:
    held_a: int | None = None  # the last that the charger accepted
    held_w: int | None = None
    unanswered_a: int | None = None  # the highest sent since then whose fate is unknown
    step_at: float | None = None  # when what it holds steps down to `step_a` by itself
    step_a: int = 0
    fading_a: int = 0  # what it held before a cut that the car may still be following
    fading_until: float = 0
    late_a: int = 0  # what it held before a step that its clock may not have reached yet
    late_until: float = 0
    confirmed: bool = False  # accepted since the charger last connected or gave cause for doubt
    sent_at: float | None = None  # set while a call is out
    accepted_at: float = 0
    failures: int = 0
    failed_a: int = 0
    failed_by: Answer | None = None  # the last call's answer, unless it was accepted
    retry_at: float = 0
    given_up: bool = False  # it was refused so often that the default profile steers instead
    is_retried: bool = False  # after that

    @property
    def untouched(self) -> bool:
        return self.held_a is None and self.unanswered_a is None

    @property
    def was_refused(self) -> bool:
        return self.failed_by is not None and self.failed_by.is_refusal

    @property
    def names_nothing(self) -> bool:
        """Whether the charger has said that it has no such transaction."""
        return self.failed_by is Answer.NO_TRANSACTION

    def likely_a(self, now: float) -> int:
        """What it allows if nothing that is in doubt has happened."""
        return max(self.held_a or 0, self.fading_a if now < self.fading_until else 0)

    def ceiling_a(self, now: float) -> int:
        fading_a = self.fading_a if now < self.fading_until else 0
        late_a = self.late_a if now < self.late_until else 0
        return max(self.held_a or 0, self.unanswered_a or 0, fading_a, late_a)

    def is_just(self, limit_a: int) -> bool:
        """Whether the charger surely holds those amps, with no step to come."""
        plain = self.held_w is None and self.step_at is None
        return self.held_a == limit_a and self.confirmed and self.unanswered_a is None and plain

    def is_stuck(self, wanted_a: int, now: float) -> bool:
        """Whether the plan should work around this profile instead of waiting for it."""
        if self.sent_at is not None and now >= self.sent_at + SLOW_S:
            return True
        # A first refusal often just means that the profile came a moment too soon.
        return now < self.retry_at and (self.failures > 2 or self.ceiling_a(now) > wanted_a)

    def send(self, limit_a: int, now: float) -> None:
        self.unanswered_a, self.sent_at = max(limit_a, self.unanswered_a or 0), now

    def accept(
        self, limit_a: int, limit_w: int | None, step: tuple[float, int] | None, now: float
    ) -> None:
        ceiling_a = self.ceiling_a(now)
        if ceiling_a > limit_a:
            self.fade(ceiling_a, now)
        self.held_a, self.held_w, self.unanswered_a = limit_a, limit_w, None
        self.confirmed, self.accepted_at, self.failures, self.retry_at = True, now, 0, 0
        self.sent_at, (self.step_at, self.step_a) = None, step or (None, 0)
        self.late_until, self.failed_by = 0, None

    def record_clearing(self, cleared: bool, now: float) -> None:
        self.sent_at, self.failures = None, self.failures + 1
        if cleared:
            self.fade(self.ceiling_a(now), now)
            self.held_a = self.held_w = self.unanswered_a = self.step_at = None
            self.late_until, self.confirmed = 0, False

    def step_down(self, believed_after_s: float | None) -> None:
        """Its second period has begun. Unless that is believed, the first may still apply."""
        assert self.step_at is not None
        before_a, at = self.held_a or 0, self.step_at
        self.held_a = None if self.held_a is None else self.step_a  # a lost one takes no step
        self.held_w = self.step_at = None
        self.fade(max(before_a, self.likely_a(at)), at + FOLLOW_S)  # clocks differ by seconds
        if believed_after_s is None:
            self.unanswered_a = max(before_a, self.unanswered_a or 0)
        else:
            self.late_a = max(before_a, self.late_a if at < self.late_until else 0)
            self.late_until = at + believed_after_s + FOLLOW_S

    def fade(self, from_a: int, now: float) -> None:
        self.fading_a, self.fading_until = from_a, max(now + FOLLOW_S, self.fading_until)

    def fail(self, limit_a: int, answer: Answer, now: float) -> None:
        self.retry_at = now + RETRY_S[min(self.failures, len(RETRY_S) - 1)]
        self.failures, self.failed_a, self.sent_at = self.failures + 1, limit_a, None
        self.failed_by = answer

    def rest_if_unsupported(self, now: float) -> None:
        if self.failed_by is Answer.UNSUPPORTED and self.failures > len(RETRY_S):
            self.retry_at = now + UNSUPPORTED_RETRY_S

    def take_back(self, unanswered_a: int | None) -> None:
        """The last call surely did nothing, so the doubt is what it was before."""
        self.unanswered_a = unanswered_a

    def may_hold(self, limit_a: int) -> None:
        self.unanswered_a = max(limit_a, self.unanswered_a or 0)

    def lose(self) -> None:
        self.held_a, self.confirmed = None, False

    def give_up(self) -> None:
        self.given_up = True

    def retry(self, failures: int) -> None:
        """It counts as having failed that often."""
        self.given_up, self.is_retried, self.failures, self.retry_at = False, True, failures, 0

    def unconfirm(self) -> None:
        self.confirmed = False

    def forget_call(self) -> None:
        """A call that was out when the server stopped stays in `unanswered_a`."""
        self.sent_at = None
        self.doubt()

    def doubt(self, from_at: float = 0) -> None:
        """Send it again, at once."""
        self.confirmed, self.failures, self.retry_at = False, 0, from_at
