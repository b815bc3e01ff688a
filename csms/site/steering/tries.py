"""How the calls of one kind have gone, and when to make the next."""

from dataclasses import dataclass

from csms.site.commands import Answer
from csms.site.moments import Moment

RETRY_S = (1, 2, 5, 15, 30, 60, 120, 300)
UNSUPPORTED_RETRY_S = 3600
FIRM_REFUSALS = 3  # the first often just means that a profile came a moment too soon


@dataclass(slots=True)
class Tries:
    confirmed: bool = False  # accepted since the charger last gave cause for doubt
    is_outdated: bool = False  # that cause came while the call was out
    accepted_at: Moment = 0
    accepted_w: int | None = None
    failures: int = 0
    failed_a: int = 0
    failed_by: Answer | None = None  # the last call's answer, unless it was accepted
    retry_at: Moment = 0

    @property
    def was_refused(self) -> bool:
        return self.failed_by is not None and self.failed_by.is_refusal

    @property
    def is_firmly_refused(self) -> bool:
        is_firm = self.failures >= FIRM_REFUSALS or self.failed_by is Answer.UNSUPPORTED
        return is_firm and self.was_refused

    def send(self) -> None:
        self.is_outdated = False

    def accept(self, limit_w: int | None, now: float) -> None:
        self.confirmed, self.accepted_at, self.accepted_w = not self.is_outdated, now, limit_w
        self.failures, self.failed_by, self.retry_at = 0, None, 0

    def fail(self, limit_a: int, answer: Answer, now: float) -> None:
        is_hopeless = answer is Answer.UNSUPPORTED and self.failures >= len(RETRY_S)
        wait_s = RETRY_S[min(self.failures, len(RETRY_S) - 1)]
        self.retry_at = now + (UNSUPPORTED_RETRY_S if is_hopeless else wait_s)
        self.failures, self.failed_a, self.failed_by = self.failures + 1, limit_a, answer

    def doubt(self) -> None:
        """Send it again, at once."""
        self.confirmed, self.is_outdated, self.failures, self.retry_at = False, True, 0, 0
