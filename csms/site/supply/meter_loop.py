"""Steering by a meter whose reading includes the chargers, when their own reports are older.

The building's load is known only within the doubt about the chargers' draw. Two rules make that
safe: a raise must fit in what the meter has shown to be free, and a cut that leaves a circuit
overloaded is followed by one that takes less on trust.
"""

from collections.abc import Iterable
from math import inf
from typing import NamedTuple

import numpy as np

from csms.site.events import FLOWING_A, Status
from csms.site.layout.wiring import Wiring
from csms.site.outlets.car import FOLLOW_S, RAMP_S, Car
from csms.site.outlets.draw import Draw
from csms.site.outlets.obedience import TOLERANCE_A
from csms.site.outlets.outlet import Outlet
from csms.site.outlets.states import State
from csms.site.supply.building import LONGEST_HOLD_S, Lines, News
from csms.site.supply.meter_check import share_of
from csms.site.supply.supply import Supply
from scheduler.limits import Floats

Terminals = tuple[float, ...]  # amps on each terminal of an outlet

ANSWER_S = 1  # for a cut to reach its charger
TRUST = (1, 0.5, 0)  # in the chargers' reports, at the second, third and later cuts of one overload


class _Seen(NamedTuple):
    """What a meter can be seeing of one outlet."""

    least_a: Terminals
    reported_a: Terminals
    most_a: Terminals


class _LastWord(NamedTuple):
    """An outlet's last report, and what the building was taken to draw when it came."""

    at: float
    sure_a: Terminals
    link_at: float | None
    load_a: Lines
    until: float  # its next report is waited for


class _Overload(NamedTuple):
    cut_at: float
    deeper_cuts: int = 0


class MeterLoop:
    def __init__(self, supply: Supply, wiring: Wiring) -> None:
        self._supply, self._wiring = supply, wiring
        self._seen: dict[str, dict[Outlet, _Seen]] = {}  # at each meter's last reading
        self._freed_a: dict[str, dict[Outlet, Terminals]] = {}  # the most, since that reading
        self._words: dict[str, dict[Outlet, _LastWord]] = {}
        self._overloads: dict[tuple[str, int], _Overload] = {}  # by circuit and line

    def read(self, circuit: str, news: News, outlets: list[Outlet], now: float) -> None:
        self._doubt_false_credit()
        building = self._supply.buildings[circuit]
        lag_s, rows = building.config.lag_s, self._wiring.rows_of(circuit)[:3]
        loaded = set(self._supply.meters.circuits_loaded_by(circuit))
        near = {each: _seen(each, now, lag_s) for each in outlets if each.feed.circuits & loaded}
        seen = {each: bounds for each, bounds in near.items() if circuit in each.feed.circuits}
        self._seen[circuit], self._freed_a[circuit] = seen, {}
        words = self._words.get(circuit, {})
        self._words[circuit] = {
            each: _last_word(each, words.get(each), building.load_a, now)
            for each in seen
            if each.evidence.sure_a
        }
        least = self._load((each, bounds.least_a) for each, bounds in near.items())
        most = self._load((each, bounds.most_a) for each, bounds in seen.items())
        if not building.config.battery:
            self._check(circuit, news, [each for each in seen if each.presence.counts], now)
        likely = self._load(
            (each, tuple(map(min, bounds.most_a, _likely_a(each, now - lag_s))))
            for each, bounds in seen.items()
        )
        least_a, likely_a, most_a = (tuple(each[rows].tolist()) for each in (least, likely, most))
        building.read(news, least_a, likely_a, most_a, now)
        building.keep(self._unconfirmed_a(circuit, now))
        building.settle_doubt(any(each.planned_a > (each.limit_a or 0) for each in seen), now)
        over = self._supply.overloaded_lines(circuit, least, now)
        for line in news:
            if line not in over:
                self._overloads.pop((circuit, line), None)
                continue
            cut_at, deeper_cuts = self._overloads.setdefault((circuit, line), _Overload(now))
            if now >= cut_at + ANSWER_S + FOLLOW_S + lag_s:
                trust = TRUST[min(deeper_cuts, len(TRUST) - 1)]
                building.take_all_but(line, float(self._credit(seen, trust)[rows[line]]), now)
                self._overloads[circuit, line] = _Overload(now, deeper_cuts + 1)

    def _unconfirmed_a(self, circuit: str, now: float) -> Lines:
        """What the building draws, if its falls since the cars' last reports were really theirs."""
        load_a, rows = self._supply.buildings[circuit].load_a, self._wiring.rows_of(circuit)[:3]
        words = {each: word for each, word in self._words[circuit].items() if now < word.until}
        before_a = map(max, load_a, load_a, *(word.load_a for word in words.values()))
        credit = self._load((each, word.sure_a) for each, word in words.items())
        return tuple(map(min, before_a, (credit[rows] + load_a).tolist()))

    def _check(self, circuit: str, news: News, below: list[Outlet], now: float) -> None:
        building, rows = self._supply.buildings[circuit], self._wiring.rows_of(circuit)
        at = now - building.config.lag_s
        for line, amps in news.items():
            if not isinstance(amps, str) and building.is_plausible(amps):
                shares = {each: share_of(each, rows[line], at) for each in below}
                building.checks[line].read(amps, shares, now)

    def unproven(self) -> Floats:
        """Room that has been freed since the last reading, and that the cars may never have used.

        If they did not, the building is larger than it was thought to be, and the next reading
        will say so.
        """
        unproven = np.zeros(len(self._wiring.rows))
        for circuit in self._seen:
            rows = self._supply.meters.rows_loaded_by(circuit)
            unproven[rows] = np.maximum(unproven[rows], self.freed(circuit)[rows])
        return unproven

    def doubts(self) -> Floats:
        """Room that the buildings may be using, beyond what is held for them."""
        self._doubt_false_credit()
        buildings = self._supply.buildings
        if not any(any(each.doubt_a) for each in buildings.values()):
            return np.zeros(len(self._wiring.rows))
        return self._supply.meters.on_rows({id: each.doubt_a for id, each in buildings.items()})

    def _doubt_false_credit(self) -> None:
        """A car may have stopped drawing its last report long before that could be known.

        Its next report may be lower, its session may end, or its link may turn out to be dead.
        """
        for circuit, words in self._words.items():
            for outlet, word in list(words.items()):
                is_heard = word.link_at == outlet.presence.seen_at
                sure_a = (is_heard and outlet.evidence.sure_a) or outlet.evse.on_all(0)
                if sure_a != word.sure_a and any(false_a := _above(word.sure_a, sure_a)):
                    del words[outlet]
                    false = self._load([(outlet, false_a)])[self._wiring.rows_of(circuit)[:3]]
                    self._supply.buildings[circuit].doubt_fall(word.load_a, tuple(false.tolist()))

    def freed(self, circuit: str) -> Floats:
        """What the outlets below a working meter have given up since its last reading.

        A raise proves nothing about the building, so it takes nothing off that.
        """
        if circuit not in self._seen or not self._supply.buildings[circuit].reading_a:
            return self._load([])
        freed_a = self._freed_a[circuit]
        for each, bounds in self._seen[circuit].items():
            amps = _above(bounds.most_a, each.exposure_a)
            freed_a[each] = tuple(map(max, amps, freed_a.get(each, amps)))
        return self._load(freed_a.items())

    def _credit(self, seen: dict[Outlet, _Seen], trust: float) -> Floats:
        """What cuts can be relied on to remove, and what the plan sets aside in any case."""
        return self._load(
            (each, most_a if each.trouble else tuple(trust * a for a in reported_a))
            for each, (_, reported_a, most_a) in seen.items()
        )

    def _load(self, currents: Iterable[tuple[Outlet, Terminals]]) -> Floats:
        return self._wiring.load((outlet.feed, amps) for outlet, amps in currents)


def _last_word(outlet: Outlet, known: _LastWord | None, load_a: Lines, now: float) -> _LastWord:
    evidence = outlet.evidence
    if known and (known.at, known.sure_a) == (evidence.at, evidence.sure_a):
        return known
    until = now + min(outlet.log.late_s, LONGEST_HOLD_S)
    return _LastWord(evidence.at, evidence.sure_a, outlet.presence.seen_at, load_a, until)


def _seen(outlet: Outlet, now: float, lag_s: float) -> _Seen:
    car, draw, nothing_a = outlet.car, outlet.evidence.draw, outlet.evse.on_all(0)
    if outlet.presence.online and _is_off(outlet, now - lag_s) and not outlet.exposure.excess_a:
        return _Seen(nothing_a, nothing_a, nothing_a)
    reported_a, most_a = nothing_a, outlet.exposure_since(now - lag_s)
    if car is None or not outlet.presence.online:
        return _Seen(nothing_a, nothing_a, most_a)
    if draw and _is_steady(outlet, car, draw):
        by_line = draw.terminals is not None
        most_a = tuple(
            map(min, most_a, draw.least_a if by_line else outlet.evse.on_all(draw.most_a))
        )
    if not outlet.is_paused:
        reported_a = tuple(map(min, outlet.evidence.sure_a or nothing_a, most_a))
    # On a lower limit than it was read on, a car may keep only its first phase.
    lowest_a = outlet.evidence.lowest_a
    was_cut = max(outlet.evidence.sure_a, default=0) > lowest_a + TOLERANCE_A
    least_a = (0 if was_cut and n else min(amps, lowest_a) for n, amps in enumerate(reported_a))
    return _Seen(tuple(least_a), reported_a, most_a)


def _likely_a(outlet: Outlet, at: float) -> Terminals:
    """The exposure without its precautions, which the car is unlikely to be using."""
    exposure, exposure_a = outlet.exposure, outlet.exposure_since(at)
    if outlet.is_unlimited or exposure.excess_a:
        return exposure_a
    lapse = outlet.evidence.lapse
    stepped_at = lapse.since if lapse and lapse.until == inf else -inf
    is_following = at < max(outlet.accepted_at, stepped_at) + FOLLOW_S
    likely_a = max(outlet.limit_a or 0, outlet.earlier_a * is_following)
    return tuple(min(amps, likely_a) for amps in exposure_a)


def _is_off(outlet: Outlet, at: float) -> bool:
    """Crediting such an outlet with its limit would hide that much of the building."""
    draw = outlet.evidence.draw
    is_empty = outlet.car is None and not outlet.may_hide_a_car
    if is_empty or (outlet.state is State.BLOCKED and at >= outlet.status_at):
        return True
    has_not_begun = outlet.session is None and outlet.status is not Status.CHARGING
    says_so = outlet.is_paused or (has_not_begun and not outlet.log.unplaced)
    shows_current = draw and draw.most_a >= FLOWING_A and outlet.evidence.at > outlet.status_at
    return says_so and at >= outlet.status_at + FOLLOW_S and not shows_current


def _is_steady(outlet: Outlet, car: Car, draw: Draw) -> bool:
    """Whether the car is unlikely to take more than it last reported. One that is waking will."""
    is_settled = outlet.evidence.at >= max(car.limit_at, outlet.status_at) + RAMP_S
    is_waking = draw.most_a < FLOWING_A and not outlet.is_paused
    return is_settled and outlet.evidence.lowest_a == inf and not is_waking


def _above(before_a: Terminals, after_a: Terminals) -> Terminals:
    return tuple(max(before - after, 0) for before, after in zip(before_a, after_a, strict=True))
