"""The other load on a metered circuit, worked out from a reading that includes the chargers."""

from collections import deque
from collections.abc import Mapping
from math import inf

from csms.site.layout.config import LINES, MeterConfig
from csms.site.supply.meter_check import MeterCheck

Lines = tuple[float, ...]  # amps on L1, L2 and L3
News = Mapping[int, float | str]  # by line: its amps, or what the meter did in place of giving them

SHORTEST_HOLD_S, LONGEST_HOLD_S = 30, 600
CALM_S = 1800
WORTHWHILE_A = 1
DOUBT_S = 300  # cars that wait on a doubt for this long are given room by cutting the others
ABSURD_RATINGS = 5
ABSURD_A = 20_000
SURELY_SEEN_A = 5
NOT_FOLLOWING = "does not rise with the cars"


class Building:
    """`held_a` is what the chargers make room for: it rises at once, and falls only after a wait.

    The wait doubles whenever a fall is soon undone, so a noisy load settles on its peaks.
    """

    def __init__(self, config: MeterConfig, rating_a: float | None) -> None:
        self.lines = [LINES.index(name) for name in config.phases]
        self.configure(config, rating_a)
        self.reading_a: dict[int, float] = {}  # each line is in this or in `faults`
        self.faults = dict.fromkeys(self.lines, "has sent no reading")
        self.load_a = self.held_a = self._kept_a = self.assumed_a
        self._top_a = list(self.assumed_a)  # the most that it may be, where `load_a` is a guess
        self._sure_at = -inf
        self._heard_at: dict[int, float] = {}
        self._before_fault_a: dict[int, float] = {}  # the estimate, for the lines in `faults`
        self._earlier: deque[tuple[float, Lines]] = deque()  # each with the time when it ended
        self._proven = {line: deque[tuple[float, float]]() for line in self.lines}  # ever lower
        self._hold_s = SHORTEST_HOLD_S
        self._fell_at, self._fall_stands = -inf, False

    def configure(self, config: MeterConfig, rating_a: float | None) -> None:
        """Take up new settings for the same lines. Readings stand, and verdicts do not."""
        self.config, self.rating_a = config, rating_a
        self.assumed_a: Lines = config.assumed_a
        self.checks = {line: MeterCheck() for line in self.lines}

    @property
    def doubted(self) -> set[int]:
        """The lines whose readings did not follow the cars, the last time that it could be told."""
        return {line for line, check in self.checks.items() if check.failures}

    @property
    def whole_reading_a(self) -> Lines | None:
        if self.faults or self.doubted:
            return None
        return tuple(self.reading_a.get(line, 0) for line in range(len(LINES)))

    @property
    def reserved_a(self) -> Lines:
        """`assume_a` is a worst case already, so only a reading gets a margin."""
        trusted = self.reading_a.keys() - self.doubted
        return tuple(a + self.config.margin_a * (n in trusted) for n, a in enumerate(self.held_a))

    @property
    def doubt_a(self) -> Lines:
        """By how much it may exceed what is held for it. No raise counts on that room."""
        pairs = zip(self._top_a, self.held_a, strict=True)
        return tuple(top - held if top - held >= WORTHWHILE_A else 0 for top, held in pairs)

    @property
    def unsure_a(self) -> Lines:
        """How much of what is held for it the recent readings do not prove it to draw."""
        read = {line for line in self.reading_a if self.checks[line].failures < 2}
        return tuple(
            max(held - self._proven[line][0][1], 0) if line in read else 0
            for line, held in enumerate(self.held_a)
        )

    def troubles(self) -> dict[str, list[str]]:
        """What is wrong with the meter, and on which lines."""
        found: dict[str, list[str]] = {}
        wrong = {line: NOT_FOLLOWING for line, check in self.checks.items() if check.failures > 1}
        for line, fault in sorted((wrong | self.faults).items()):
            found.setdefault(fault, []).append(LINES[line])
        return found

    def is_plausible(self, amps: float) -> bool:
        return abs(amps) <= (ABSURD_RATINGS * self.rating_a if self.rating_a else ABSURD_A)

    def read(self, news: News, least_a: Lines, likely_a: Lines, most_a: Lines, now: float) -> None:
        """The chargers draw between `least_a` and `most_a`, since their own reports are older.

        Within that doubt the last estimate stands. So a change that we made ourselves is never
        taken for the building's, and a real overload always brings a cut. But `most_a` includes
        precautions, and the estimate is missing at first and old after a fault. So raises go by a
        second estimate, which starts high and credits the chargers with no more than `likely_a`.
        """
        load_a, fault = list(self.load_a), self._absurdity(news, least_a)
        for line, amps in (dict.fromkeys(news, fault) if fault else news).items():
            if isinstance(amps, str):
                if self.reading_a.pop(line, None) is not None:
                    self._before_fault_a[line] = load_a[line]
                self.faults[line], load_a[line] = amps, self.assumed_a[line]
                self._top_a[line] = load_a[line]
                continue
            load_a[line] = self._before_fault_a.pop(line, load_a[line])
            if line in self.doubted:
                load_a[line] = max(self.assumed_a[line], amps - most_a[line])
            elif line not in self._heard_at:  # so a restart cuts nobody while the circuit has room
                load_a[line] = amps - most_a[line]
            else:
                load_a[line] = min(max(load_a[line], amps - most_a[line]), amps - least_a[line])
            top_a = min(max(self._top_a[line], amps - likely_a[line]), amps - least_a[line])
            self._top_a[line] = max(min(top_a, self.assumed_a[line]), load_a[line])
            if line not in self._heard_at:
                self._sure_at = now
                self._forget_peaks(line, load_a[line])
            self._note_proof(line, amps - most_a[line], now)
            self.faults.pop(line, None)
            self.reading_a[line], self._heard_at[line] = amps, now
        self._note(tuple(load_a), now)

    def step_clock(self, by_s: float) -> None:
        self._sure_at, self._fell_at = self._sure_at + by_s, self._fell_at + by_s
        self._heard_at = {line: at + by_s for line, at in self._heard_at.items()}
        self._earlier = deque((at + by_s, each) for at, each in self._earlier)
        for line, proven in self._proven.items():
            self._proven[line] = deque((at + by_s, each) for at, each in proven)
        for check in self.checks.values():
            check.step_clock(by_s)

    def keep(self, load_a: Lines) -> None:
        """What is held falls no further than that, until the next reading."""
        self._kept_a = tuple(map(min, load_a, self.held_a))

    def doubt_fall(self, from_a: Lines, by_a: Lines) -> None:
        """Up to that much of its fall from that load may have been a charger's."""
        for line in self.reading_a:
            top_a = self._top_a[line]
            self._top_a[line] = max(top_a, min(top_a + by_a[line], from_a[line]))

    def settle_doubt(self, cars_wait: bool, now: float) -> None:
        if not (cars_wait and any(self.doubt_a)):
            self._sure_at = now
        elif now >= self._sure_at + DOUBT_S:
            self._note(tuple(map(max, self.load_a, self._top_a)), now)

    def take_all_but(self, line: int, chargers_a: float, now: float) -> None:
        """Resolve the doubt on one line: the rest of the reading is the building's."""
        load_a = max(self.load_a[line], self.reading_a[line] - chargers_a)
        self._note(_with(self.load_a, line, load_a), now)

    def review(self, now: float) -> float:
        """Notice a stale meter, and let go of a peak. Returns when to look again."""
        ends = {line: self._heard_at[line] + self.config.stale_after_s for line in self.reading_a}
        if stale := {line: "has gone silent" for line, at in ends.items() if now >= at}:
            self.read(stale, (), (), (), now)
        stale_at = min((at for at in ends.values() if at > now), default=inf)
        # One reading may have caught a car that had just stopped, so a fall takes two.
        while len(self._earlier) > 1 and self._earlier[0][0] + self._hold_s <= now:
            self._earlier.popleft()
        lowest_a = tuple(map(max, self.load_a, self._kept_a))
        peaks_a = tuple(map(max, lowest_a, lowest_a, *(load for _, load in self._earlier)))
        if now >= self._fell_at + self._hold_s and self._is_worth_falling_to(peaks_a):
            if now >= self._fell_at + CALM_S:
                self._hold_s = SHORTEST_HOLD_S
            self.held_a, self._fell_at, self._fall_stands = peaks_a, now, True
        return min(stale_at, now + 5) if self._is_worth_falling_to(lowest_a) else stale_at

    def _absurdity(self, news: News, least_a: Lines) -> str | None:
        fresh_a = {line: amps for line, amps in news.items() if not isinstance(amps, str)}
        for amps in fresh_a.values():
            if not self.is_plausible(amps):
                return f"reads {amps:g} A, which cannot be right"
        all_zero = not any((self.reading_a | fresh_a).values())
        # With solar a true reading can be zero, but then the estimate has come down to meet it.
        expected_a = (least_a[line] + min(self.load_a[line], 0) for line in fresh_a)
        if all_zero and not self.config.battery and any(a >= SURELY_SEEN_A for a in expected_a):
            return "reads zero while cars are charging"
        return None

    def _note_proof(self, line: int, load_a: float, now: float) -> None:
        proven = self._proven[line]
        while proven and proven[-1][1] <= load_a:
            proven.pop()
        proven.append((now, load_a))
        while proven[0][0] < now - LONGEST_HOLD_S:
            proven.popleft()

    def _forget_peaks(self, line: int, load_a: float) -> None:
        """Before a line's first reading they were only assumed."""
        self.load_a, self.held_a = (
            _with(each, line, load_a) for each in (self.load_a, self.held_a)
        )
        self._earlier = deque((at, _with(each, line, load_a)) for at, each in self._earlier)

    def _note(self, load_a: Lines, now: float) -> None:
        self._earlier.append((now, self.load_a))
        self.load_a, held_a = load_a, tuple(map(max, self.held_a, load_a))
        if self._fall_stands and held_a != self.held_a and now < self._fell_at + LONGEST_HOLD_S:
            self._hold_s, self._fall_stands = min(2 * self._hold_s, LONGEST_HOLD_S), False
        self.held_a = held_a

    def _is_worth_falling_to(self, load_a: Lines) -> bool:
        return any(
            held - load >= WORTHWHILE_A for held, load in zip(self.held_a, load_a, strict=True)
        )


def _with(amps: Lines, line: int, value: float) -> Lines:
    return (*amps[:line], value, *amps[line + 1 :])
