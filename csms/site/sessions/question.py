"""Asking a 2.0.1 charger which transaction an outlet has, and knowing the answer when it comes.

The answer is an ordinary event, which need not name its outlet. So one question is open at a time.
"""

from dataclasses import dataclass

from csms.site.sessions.timekeeping import CLOSE_S

OPEN_S = CLOSE_S + 80  # after this, an answer is too old to pass for that of the next question


@dataclass(slots=True)
class Question:
    connector: int | None = None
    open_until: float = 0
    stray_at: float = 0  # when a message last fitted no outlet
    is_supported: bool = True
    was_answered: bool = False  # with an event, so a refusal is not all that its charger can say

    def ask(self, connector: int, now: float) -> None:
        self.connector, self.open_until = connector, now + OPEN_S

    def close(self, now: float) -> int | None:
        """Returns the outlet that it was about, if it was open."""
        connector = self.connector if now < self.open_until else None
        self.connector, self.open_until = None, 0
        return connector
