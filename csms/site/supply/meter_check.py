"""Whether a meter follows the cars.

One that is frozen, has a clamp reversed, or leaves the chargers out shows room however much they
take. So every large raise that chargers confirm is also a test of the meter. One failure is enough
to stop relying on it, but not to call it wrong: the building may have fallen at that very moment.
"""

from typing import NamedTuple

from csms.site.outlets.car import Car
from csms.site.outlets.outlet import Outlet

TELLING_A = 6  # a smaller change is lost among the building's own
TRIAL_S = 150
GRACE_S = 10  # for a meter that is later than its lag_s says


class Share(NamedTuple):
    """One outlet's part of one line."""

    proven_a: float
    granted_a: float
    paused: bool
    online: bool
    car: Car | None

    def may_differ_from(self, before: "Share") -> bool:
        """A car may come, go, pause or resume under a limit that stays the same."""
        has_switched = self.paused != before.paused or self.car is not before.car
        may_have_switched = has_switched or not self.online
        has_fallen = 0 < self.proven_a < before.proven_a - 1
        is_regranted = self.granted_a != before.granted_a
        return is_regranted or has_fallen or (may_have_switched and self.granted_a > 0)


def share_of(outlet: Outlet, row: int, at: float) -> Share:
    """Only a report by line proves anything, and only one that the meter has caught up with."""
    draw, granted_a = outlet.evidence.draw, outlet.exposure_since(at)
    terminals = [n for n, column in enumerate(outlet.feed.terminals) if (row, 1) in column]
    by_line = draw is not None and (draw.terminals is not None or len(granted_a) == 1)
    paused, online = outlet.is_paused, outlet.presence.online
    reported = by_line and online and not paused and outlet.evidence.at <= at
    proven_a = (
        min(outlet.evidence.sure_a[n], granted_a[n], outlet.evidence.lowest_a) for n in terminals
    )
    on_line_a = sum(granted_a[n] for n in terminals)
    return Share(sum(proven_a) if reported else 0, on_line_a, paused, online, outlet.car)


class MeterCheck:
    """For one line. A trial runs from the last reading before limits change until reports agree."""

    def __init__(self) -> None:
        self.failures = 0  # trials in a row
        self._before: dict[Outlet, Share] = {}
        self._rise: tuple[float, float] | None = None  # the amps that reports proved, and when
        self._began_at = self._first_a = self._last_a = self._climbed_a = 0.0

    def read(self, reading_a: float, shares: dict[Outlet, Share], now: float) -> None:
        self._climbed_a += max(reading_a - self._last_a, 0)
        self._last_a, moved_a = reading_a, reading_a - self._first_a
        changed = [
            (before, after)
            for outlet, after in shares.items()
            if (before := self._before.get(outlet)) and after.may_differ_from(before)
        ]
        rise_a = sum(after.proven_a - before.granted_a for before, after in changed)
        fall_a = sum(before.proven_a - after.granted_a for before, after in changed)
        # Under a frozen reading the raises may be small, but they add up.
        is_old = now > self._began_at + TRIAL_S and (moved_a or self._climbed_a)
        if rise_a >= TELLING_A and not is_old and self._rise is None:
            self._rise = (rise_a, now)
        if self._rise is not None:
            rise_a, since = self._rise
            if self._climbed_a >= rise_a / 4:
                self.failures *= moved_a < rise_a / 2
            elif now >= since + GRACE_S:
                self.failures += 1
            else:
                return
        elif self.failures and fall_a >= TELLING_A:
            if moved_a <= -fall_a / 2 and not is_old:
                self.failures = 0
            elif now > self._began_at + TRIAL_S:
                self.failures += moved_a > -fall_a / 2
            else:
                return
        elif changed and not is_old:
            return
        self._begin(reading_a, shares, now)

    def step_clock(self, by_s: float) -> None:
        self._began_at += by_s
        self._rise = self._rise and (self._rise[0], self._rise[1] + by_s)

    def _begin(self, reading_a: float, shares: dict[Outlet, Share], now: float) -> None:
        self._before, self._began_at = shares, now
        self._first_a = self._last_a = reading_a
        self._climbed_a, self._rise = 0.0, None
