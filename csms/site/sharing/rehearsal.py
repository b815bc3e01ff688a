"""A forward run of the real policy, with cars that draw just what they are offered.

It has no protocol and no ledger, so it leaves out the seconds that a raise waits for a cut.
"""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from math import inf

from csms.site.habits.habits import Arrival, Habits, Precedent
from csms.site.layout.timetable import Timeline
from csms.site.outlets.car import WAKE_S
from csms.site.sharing.bid import Bid, Rules, note_coming_limits, top_a
from csms.site.sharing.idle import has_claim
from csms.site.sharing.planner import REPLAN_S
from csms.site.sharing.terms import Saver, Terms, share
from scheduler.limits import SLACK


@dataclass(slots=True, eq=False)
class Player:
    """`bid` is changed as the run goes, and ends with the energy that the car got."""

    bid: Bid
    arrival: float
    departure: float
    needs_wh: float  # it is full at this
    full_at: float | None = None
    pauses: int = 0
    changes: int = 0
    driver: str | None = None
    utc_offset_s: float = 0
    has_waited: bool = False  # to save money

    @property
    def as_arrival(self) -> Arrival:
        return Arrival(self.arrival, self.utc_offset_s, self.driver, self.bid.request)

    @property
    def as_precedent(self) -> Precedent:
        """A site sees what a car took, and never what a hungry one would have taken."""
        was_full = self.full_at is not None
        return Precedent(self.as_arrival, self.departure, self.bid.energy_wh, was_full)

    @property
    def is_held_back(self) -> bool:
        return self.full_at is None and self.bid.previous_a < int(top_a(self.bid))

    @property
    def power_w(self) -> float:
        if self.full_at is not None or self.bid.car.idle_at is not None:
            return 0
        return min(self.bid.previous_a, top_a(self.bid)) * self.bid.watts_per_a


def rehearse(
    players: list[Player],
    supply: Timeline,
    rules: Rules,
    *,
    replan_s: float = REPLAN_S,
    coarse_s: float = 0,
    habits: Habits | None = None,
    saver: Saver | None = None,
) -> Iterator[tuple[float, list[Player]]]:
    """Yields each time of planning and the cars then present, with their new limits.

    With `coarse_s`, plans are at least that far apart, but for arrivals and changes of supply.
    Power that a car frees in between goes unused, so a coarse run errs on the low side.
    `habits` judge each car when it comes, and learn of it when it leaves.
    """
    coming = sorted(players, key=lambda player: player.arrival, reverse=True)
    leaving = sorted(players, key=lambda player: player.departure, reverse=True) if habits else []
    present: list[Player] = []
    now = -inf
    while coming or present:
        now = now if present else coming[-1].arrival
        while habits and leaving and leaving[-1].departure <= now:
            habits.remember(leaving.pop().as_precedent)
        while coming and coming[-1].arrival <= now:
            present.append(coming.pop())
            if habits:
                present[-1].bid.scenarios = habits.scenarios(present[-1].as_arrival)
        supply = supply[max(bisect_right(supply, now, key=lambda period: period[0]) - 1, 0) :]
        supply_until = supply[1][0] if len(supply) > 1 else inf
        terms = saver([each.bid for each in present], supply, rules, now) if saver else Terms()
        until = min(_plan(present, supply, terms, rules, replan_s, now), terms.until)
        yield now, present
        until = max(min(until, *(_next_event(player, now) for player in present)), now + coarse_s)
        until = min(until, supply_until, coming[-1].arrival if coming else inf)
        for player in present:
            _charge(player, now, min(until, player.departure))
        now = until
        present = [each for each in present if each.departure > now and not _is_done(each)]
    while habits and leaving:
        habits.remember(leaving.pop().as_precedent)


def _plan(
    present: list[Player], supply: Timeline, terms: Terms, rules: Rules, replan_s: float, now: float
) -> float:
    """Set the limits. Returns when they may next change."""
    room = supply[0][1]
    left = room.tolist()
    for car in terms.delayed:
        present[car].has_waited = True
    for car, player in enumerate(present):
        if player.full_at is None and car not in terms.waiting:
            for row, weight in player.bid.column:
                left[row] -= weight * (player.bid.max_a - player.bid.free_a)
    # While the limit cannot bind, the policy has nothing to decide and nothing needs stepping.
    if min(left) >= -SLACK and not terms.rations:
        for car, player in sorted(enumerate(present), key=lambda each: not each[1].bid.previous_a):
            if player.full_at is None:
                _offer(player, 0 if car in terms.waiting else player.bid.max_a, now)
            else:
                _offer(player, _spare_a(player.bid, left, now), now)
        return inf
    # Nor is there anything to decide for a car that is off, and has only a claim on what is spare.
    players = [each for each in present if terms or each.bid.previous_a or has_claim(each.bid, now)]
    for player in players:
        player.bid.car.review(now)
    bids = [player.bid for player in players]
    note_coming_limits(bids, supply, now)
    for player, given in zip(players, share(bids, room, terms, rules, now), strict=True):
        _offer(player, given.limit_a, now)
    return min(now + replan_s, *(player.bid.car.review(now) for player in players))


def _spare_a(bid: Bid, left: list[float], now: float) -> int:
    """A full car's minimum, if that fits."""
    if bid.car.idle_at is None:
        bid.car.review(now + WAKE_S)
    if any(left[row] < weight * bid.min_a for row, weight in bid.column):
        return 0
    for row, weight in bid.column:
        left[row] -= weight * bid.min_a
    return bid.min_a


def _offer(player: Player, limit_a: int, now: float) -> None:
    bid = player.bid
    if limit_a != bid.previous_a:
        player.changes += 1
        player.pauses += not limit_a and player.full_at is None
        bid.previous_a = limit_a
    bid.car.offer(limit_a, now)


def _next_event(player: Player, now: float) -> float:
    if not (power_w := player.power_w):  # the others gain nothing when a full car that is off goes
        return inf if player.full_at is not None and not player.bid.previous_a else player.departure
    bid = player.bid
    asked_wh = bid.request.energy_wh if bid.request else inf
    goal_wh = min(player.needs_wh, asked_wh if asked_wh > bid.energy_wh else inf)
    return min(player.departure, now + (goal_wh - bid.energy_wh) / power_w * 3600 + 1e-3)


def _charge(player: Player, now: float, until: float) -> None:
    bid, power_w = player.bid, player.power_w
    owed_wh = max(player.needs_wh - bid.energy_wh, 0)
    if power_w:
        bid.energy_wh += min(power_w * (until - now) / 3600, owed_wh)
        bid.car.drew(bid.min_a, min(bid.previous_a, top_a(bid)), until)
    if player.full_at is None and bid.energy_wh >= player.needs_wh - 1e-6:
        player.full_at = min(now + owed_wh / power_w * 3600, until) if power_w else now
        bid.car.suspend(player.full_at)


def _is_done(player: Player) -> bool:
    """A full car that the policy knows to be served makes no further claim."""
    request = player.bid.request
    return (
        player.full_at is not None and request is not None and request.energy_wh <= player.needs_wh
    )
