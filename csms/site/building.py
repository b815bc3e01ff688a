"""The other load on a metered circuit, worked out from a reading that includes the chargers."""

from collections import deque
from collections.abc import Sequence
from math import inf

from csms.site.config import MeterConfig

Lines = tuple[float, ...]  # amps on L1, L2 and L3

SHORTEST_HOLD_S, LONGEST_HOLD_S = 30, 600
CALM_S = 1800
WORTHWHILE_A = 1
ABSURD_RATINGS = 5
ABSURD_A = 20_000


class Building:
    """`held_a` is what the chargers make room for: it rises at once, and falls only after a wait.

    The wait doubles whenever a fall is soon undone, so a noisy load settles on its peaks.
    """

    def __init__(self, config: MeterConfig, rating_a: float | None) -> None:
        self.config, self.rating_a = config, rating_a
        self.problem: str | None = "has sent no reading"
        self.reading_a: Lines | None = None
        self.load_a: Lines = (config.assume_a,) * 3
        self.held_a: Lines = self.load_a
        self._heard_at: float | None = None
        self._earlier: deque[tuple[float, Lines]] = deque()  # each with the time when it ended
        self._hold_s = SHORTEST_HOLD_S
        self._fell_at, self._fall_stands = -inf, False

    def read(
        self, reading_a: Sequence[float | None], least_a: Lines, most_a: Lines, now: float
    ) -> None:
        """The chargers draw between `least_a` and `most_a`, since their own reports are older.

        Within that doubt the last estimate stands. So a change that we made ourselves is never
        taken for the building's, and a real overload always brings a cut.
        """
        lines = [*reading_a, None, None][:3]
        largest_a = ABSURD_RATINGS * self.rating_a if self.rating_a else ABSURD_A
        if not all(abs(amps) <= largest_a for amps in lines if amps is not None) or set(lines) == {
            None
        }:
            self.fail("sent a reading that cannot be right", now)
            return
        if not any(lines) and max(least_a) >= 5:
            self.fail("reads zero while cars are charging", now)
            return
        load_a = tuple(
            self.config.assume_a if amps is None else min(max(last, amps - most), amps - least)
            for amps, last, least, most in zip(lines, self.load_a, least_a, most_a, strict=True)
        )
        if self._heard_at is None:
            self.load_a = self.held_a = load_a
        self.problem, self._heard_at = None, now
        self.reading_a = tuple(amps or 0 for amps in lines)
        self._note(load_a, now)

    def take_all_but(self, line: int, chargers_a: float, now: float) -> None:
        """Resolve the doubt on one line: the rest of the reading is the building's."""
        assert self.reading_a is not None
        load_a = list(self.load_a)
        load_a[line] = max(load_a[line], self.reading_a[line] - chargers_a)
        self._note(tuple(load_a), now)

    def fail(self, problem: str, now: float) -> None:
        self.problem, self.reading_a = problem, None
        self._note((self.config.assume_a,) * 3, now)

    def _note(self, load_a: Lines, now: float) -> None:
        self._earlier.append((now, self.load_a))
        self.load_a, held_a = load_a, tuple(map(max, self.held_a, load_a))
        if self._fall_stands and held_a != self.held_a and now < self._fell_at + LONGEST_HOLD_S:
            self._hold_s, self._fall_stands = min(2 * self._hold_s, LONGEST_HOLD_S), False
        self.held_a = held_a

    def review(self, now: float) -> float:
        """Notice a stale meter, and let go of a peak. Returns when to look again."""
        stale_at = (
            inf
            if self.problem or self._heard_at is None
            else self._heard_at + self.config.stale_after_s
        )
        if now >= stale_at:
            self.fail("has gone silent", now)
            stale_at = inf
        while self._earlier and self._earlier[0][0] + self._hold_s <= now:
            self._earlier.popleft()
        peaks_a = tuple(map(max, self.load_a, self.load_a, *(load for _, load in self._earlier)))
        if now >= self._fell_at + self._hold_s and self._is_worth_falling_to(peaks_a):
            if now >= self._fell_at + CALM_S:
                self._hold_s = SHORTEST_HOLD_S
            self.held_a, self._fell_at, self._fall_stands = peaks_a, now, True
        return min(stale_at, now + 5) if self._is_worth_falling_to(self.load_a) else stale_at

    def _is_worth_falling_to(self, load_a: Lines) -> bool:
        return any(
            held - load >= WORTHWHILE_A for held, load in zip(self.held_a, load_a, strict=True)
        )
