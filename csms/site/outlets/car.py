"""What a car has shown of itself: its top current, and whether it takes anything."""

from dataclasses import dataclass
from math import ceil, floor, inf
from operator import attrgetter

from csms.site.events import FLOWING_A
from csms.site.moments import Moment
from csms.site.outlets.draw import Draw

FOLLOW_S = 5  # IEC 61851-1 gives a car this long to follow a lower pilot
FIRST_CHARGE_S = 120
WAKE_S = 45  # to start drawing after a pause
RAMP_S = 10  # to reach a new limit
LINGER_S = 300  # an idle car keeps its minimum for this long, in case it starts again
BRIEF_LINGER_S = 120  # and one that is probably full, for this long
OFFER_S = 180  # an idle car has this long to take up a new offer
RETRY_S = (600, 1200, 2400, 3600)
HEADROOM_A = 1.5  # above its top current, so that a car can show that it wants more
CLIMB_A = 4
HIGHEST_START_A = 10  # some cars do not start on 6 A


def soonest(times: list[float], now: float) -> float:
    """Of those still to come."""
    found = inf
    for time in times:
        if now < time < found:
            found = time
    return found


@dataclass(slots=True)
class Car:
    limit_a: int = 0
    limit_at: Moment = 0
    switched_at: Moment = 0  # when the limit last went to or from 0
    first_offer_at: Moment | None = None
    min_a: int = 0
    max_a: int | None = None  # as the car reported
    top_a: float | None = None  # what it drew when it was offered clearly more
    highest_a: float = 0
    watts_per_a: float | None = None
    spreads_watts: bool = False
    drew_at: Moment | None = None
    drew_on_a: int | None = None  # the lowest sure offer on which it has charged
    suspended_at: Moment | None = None
    idle_at: Moment | None = None
    retry_at: Moment = 0  # of an idle car, or of a top current
    retries: int = 0
    was_interrupted: bool = False  # paused while it charged, and it has not charged since
    divided_by: int = 1  # its charger may be dividing the limit among this many phases

    @property
    def surely_a(self) -> int:
        """The least that it is offered."""
        return self.limit_a // self.divided_by

    @property
    def may_be_full(self) -> bool:
        """It has charged, and then stopped by itself."""
        return bool(self.drew_at and (self.idle_at or self.suspended_at))

    def copy(self) -> "Car":
        return Car(*_FIELDS(self))

    def offer(self, limit_a: int, now: float, divided_by: int = 1) -> None:
        was_short, before = self.surely_a < self.min_a, (self.limit_a, self.surely_a)
        self.divided_by = divided_by
        if (limit_a, self.surely_a) == before:
            return
        if not (limit_a and self.limit_a) or was_short:
            self.switched_at = now
        if not limit_a and self.drew_at and self.suspended_at is None and self.idle_at is None:
            self.was_interrupted = True
        if limit_a and self.first_offer_at is None:
            self.first_offer_at = now
        self.limit_a, self.limit_at = limit_a, now

    def is_new(self, now: float) -> bool:
        return self.first_offer_at is None or now < self.first_offer_at + FIRST_CHARGE_S

    def wants_a(self, max_a: int, now: float) -> int:
        """The highest limit worth giving a car that is not idle."""
        max_a = min(max_a, self.max_a or max_a)
        if self.top_a is None:
            return max_a
        return min(max_a, ceil(self.top_a + HEADROOM_A) + (CLIMB_A if now >= self.retry_at else 0))

    def is_dormant(self, now: float) -> bool:
        """Idle, and not due another chance."""
        return self.idle_at is not None and self.idle_at + LINGER_S <= now < self.retry_at

    def suspend(self, now: float) -> None:
        """The charger says that the car takes nothing."""
        self.suspended_at = self.suspended_at or now

    def excuse(self) -> None:
        """It is no longer the car that holds back."""
        self.suspended_at = None

    def try_again(self, now: float) -> None:
        if self.idle_at is not None:
            self.retry_at = now

    def declare(self, min_a: float, max_a: float | None, watts_per_a: float) -> None:
        """What the car says of itself."""
        self.min_a, self.max_a = ceil(min_a), floor(max_a) if max_a and max_a >= 6 else None
        if watts_per_a and self.watts_per_a is None:
            self.watts_per_a = watts_per_a

    def shows_spread(self, draw: Draw, is_limit_ours: bool, now: float) -> bool:
        """Note whether its charger divides a limit in watts among all its phases."""
        phases = len(draw.least_a)
        if draw.terminals is not None and draw.terminals.bit_count() == phases:
            spreads = min(draw.least_a) >= 4
        else:
            divided = is_limit_ours and abs(draw.most_a - self.limit_a / phases) < 0.5
            # This may instead be all that the car can take. Granting no less is safe in both cases.
            if spreads := divided and draw.most_a >= 4:
                self.min_a = max(self.min_a, ceil(draw.most_a - 0.1))
        if spreads:
            self.spreads_watts, self.drew_at = True, now
        return spreads

    def forget_offers(self) -> None:
        """It is not known on how little it charges."""
        self.drew_on_a = None

    def forget_top(self, now: float) -> None:
        """It was the charger that held it there, until now."""
        self.top_a, self.limit_at = None, now

    def drew(self, limit_a: int, current_a: float, at: float) -> None:
        self.drew_at, self.drew_on_a, self.highest_a = at, limit_a, max(self.highest_a, current_a)

    def resume(self) -> None:
        self.suspended_at, self.was_interrupted = None, False
        if self.idle_at is not None:
            self.idle_at, self.top_a, self.retries = None, None, 0
            self.min_a = self.min_a if self.max_a else 0  # unless it said so, that was a guess

    def measure(
        self, draw: Draw, now: float, *, is_held: bool = False, is_offer_known: bool = True
    ) -> None:
        """If it `is_held` by its charger, a limit that it once charged on is no longer enough."""
        if draw.most_a < FLOWING_A:
            if is_offer_known and now >= self._awake_at():
                self.drew_on_a = None if is_held else self.drew_on_a
                self._stand_idle(now)
            return
        if now >= (self.suspended_at or 0):  # or its pause has overtaken this reading
            self.resume()
        self.drew_at, self.highest_a = now, max(self.highest_a, draw.most_a)
        if self.limit_a and now >= self.limit_at + RAMP_S and now >= self.switched_at + RAMP_S:
            if is_offer_known and (drawn_a := max(draw.least_a)) < self.limit_a + 1:  # or ignored
                # Between a divided limit and a whole one, it is not known what it was offered.
                on_a = max(self.surely_a, int(drawn_a) if drawn_a < self.limit_a - 1 else 0)
                self.drew_on_a = min(self.drew_on_a or on_a, on_a)
                self.watts_per_a = draw.power_w / min(draw.most_a, self.limit_a)
            if self.divided_by == 1:  # or else it may be getting all that it is offered
                self._note_top(draw.most_a, now)

    def review(self, now: float) -> float:
        """Draw the conclusions that time alone brings. Returns when there may be more."""
        times = [self.retry_at, (self.first_offer_at or 0) + FIRST_CHARGE_S]
        if self.idle_at is not None:
            times += [self.idle_at + BRIEF_LINGER_S, self.idle_at + LINGER_S]
        if self.limit_a and (self.suspended_at is not None or self.idle_at is not None):
            if self.suspended_at is None:
                quiet_at = self.switched_at + OFFER_S
            else:
                quiet_at = max(self._awake_at(), self.suspended_at + RAMP_S)
            if now >= quiet_at:
                self._stand_idle(now)
            times += [quiet_at, self.retry_at]
        return soonest(times, now)

    def _awake_at(self) -> float:
        if not self.limit_a or self.surely_a < self.min_a:
            return inf
        return self.switched_at + (0 if (self.drew_at or 0) > self.switched_at else WAKE_S)

    def _stand_idle(self, now: float) -> None:
        # It may only be that this car needs more than it is offered.
        enough_a = min(self.drew_on_a or HIGHEST_START_A, HIGHEST_START_A)
        self.min_a = max(self.min_a, min(self.surely_a // 2 * 2 + 2, enough_a))
        if self.surely_a < enough_a:
            return
        if self.idle_at is None:
            self.idle_at, self.retries = now, 0
            self._retry_later(now + LINGER_S)
        elif now >= self.retry_at:
            self._retry_later(now)

    def _retry_later(self, now: float) -> None:
        self.retry_at = now + RETRY_S[min(self.retries, len(RETRY_S) - 1)]
        self.retries += 1

    def _note_top(self, current_a: float, now: float) -> None:
        if self.top_a is not None and current_a > self.top_a + 0.7:
            self.top_a = None
        if current_a < self.limit_a - max(HEADROOM_A - 0.1, self.limit_a / 10):
            if self.top_a is None:
                self.retries = 0
                self._retry_later(now)
            elif now >= self.retry_at and self.limit_a > self.top_a + HEADROOM_A + 1:
                self._retry_later(now)
            # Noise must not move the top, or every reading would bring a new plan.
            if self.top_a is None or current_a < self.top_a - 0.7:
                self.top_a = current_a


_FIELDS = attrgetter(*Car.__slots__)
