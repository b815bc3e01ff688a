"""Current that flows because a stated assumption is false at one outlet, as the emulator knows it.

Only those amps are excused, and only while the assumption is false. A circuit that is over its
limit without them is overloaded as ever.
"""

from collections import defaultdict
from dataclasses import replace
from math import inf

from csms.emulator.meter import LINES, ROUNDING
from tests.support import NOON

EVERY_S = 2  # an excuse can run out while no current changes
IN_FLIGHT_S = 2  # a clearing and the news of a start can cross
LATE_S = 60  # the longest that a charger which is at fault sits on a call
PROMPT_S = 30  # for the default to follow a clearing
RECOVERY_S = 1000  # after a fault: a pipe that tells of its end late, and the longest back-off
LATE_TO_CUT = ("default_only_for_next_car", "periods_from_session_start")


class Excuses:
    def __init__(self, day):
        self._day, self._clock, self._meter = day, day.clock, day.fleet.meter
        self._ratings_a = {c.id: inf if c.meter else c.limit_a for c in day.site.circuits}
        self._rests = defaultdict(list)  # by overload: the parts of it that nothing excuses
        self._touched, self._timer = set(), None
        for name in ("add", "set_limit"):
            setattr(self._meter, name, self._followed(getattr(self._meter, name)))

    def unexcused(self):
        for each in self._meter.overloads:
            if id(each) in self._touched:
                yield from (replace(r, end=r.end or each.end) for r in self._rests[id(each)])
            else:
                yield each

    def unguarded_a(self, station, outlet):
        """Of a car that started or woke between a clearing and the default that followed it."""
        now = self._clock.now()
        if not outlet.car or now > outlet.limited_since + outlet.car.follow_s + ROUNDING:
            return 0
        for gap in outlet.gaps:
            was_late = self._disturbed_at(station, gap.start) > gap.start - LATE_S
            is_new = gap.start - IN_FLIGHT_S - LATE_S * was_late <= outlet.started_at <= gap.end
            if is_new or (gap.was_idle and outlet.started_at <= gap.end):
                # A default that the server could have sent, and did not, is the server's failure.
                until = min(now, gap.end)
                disturbed = self._disturbed_at(station, until)
                is_held_up = disturbed > max(gap.start - LATE_S, until - RECOVERY_S)
                if until <= gap.start + PROMPT_S or is_held_up:
                    return outlet.car.current_a
        return 0

    def uncut_a(self, station, outlet):
        """Above the limit that it has accepted, on a charger that is late to apply some cuts."""
        if outlet.car and any(getattr(station.faults, name) for name in LATE_TO_CUT):
            return max(outlet.car.current_a - outlet.accepted_a, 0)
        return 0

    def _kept_from_a_breach_a(self, station, outlet):
        """A car that got no default in a breach stays without, if new ones are for the next car."""
        if not station.faults.default_only_for_next_car or outlet.limited_since < inf:
            spans = ()
        else:
            spans = (span for span in self._day.breached if span[0] in (None, station.id))
        began_s = outlet.started_at - NOON
        return self.uncut_a(station, outlet) * any(began_s <= end for _, _, end in spans)

    def _back_on_an_old_default_a(self, station, outlet):
        """Its charger dropped its TxProfile unasked, and keeps the default that it started on."""
        is_renamed = outlet.transaction and outlet.transaction.continues
        is_kept = is_renamed and station.faults.default_only_for_next_car
        return self.uncut_a(station, outlet) if is_kept else 0

    def _disturbed_at(self, station, by):
        return NOON + self._day.disturbed_at(station, by - NOON)

    def _followed(self, change):
        def followed(*arguments, **options):
            change(*arguments, **options)
            if self._meter.overloads:
                self._judge_in(0)  # by when the car knows its own new current

        return followed

    def _judge_in(self, delay_s):
        if self._timer:
            self._timer.cancel()
        is_over = any(each.end is None for each in self._meter.overloads)
        self._timer = self._clock.call_later(delay_s, self._judge) if is_over else None

    def _judge(self):
        now = self._clock.now()
        for overload in (each for each in self._meter.overloads if each.end is None):
            rests = self._rests[id(overload)]
            is_open = bool(rests) and rests[-1].end is None
            if self._is_excused(self._meter.path(overload.circuit)[0]):
                self._touched.add(id(overload))
                if is_open:
                    rests[-1].end = now
            elif not is_open:
                rests.append(replace(overload, start=now))
        self._judge_in(EVERY_S)

    def _is_excused(self, circuit):
        """A late cut excuses missing a limit that has fallen, and never a rating."""
        for_rating = dict(zip(LINES, self._meter.current_a(circuit.id), strict=True))
        for_limit, power_kw = dict(for_rating), self._meter.power_kw(circuit.id)
        for station in self._day.fleet:
            if circuit not in self._meter.path(station.charger.circuit):
                continue
            for outlet in station.outlets.values():
                amps = max(
                    self.unguarded_a(station, outlet),
                    self._kept_from_a_breach_a(station, outlet),
                    self._back_on_an_old_default_a(station, outlet),
                )
                power_kw -= amps * len(outlet.car_phases) * station.charger.voltage / 1000
                for line in (line for each in outlet.car_phases for line in each.split("-")):
                    for_rating[line] -= amps
                    for_limit[line] -= max(amps, self.uncut_a(station, outlet))
        over = (
            max(for_rating.values()) - self._ratings_a[circuit.id],
            max(for_limit.values()) - circuit.limit_a,
            power_kw - (circuit.limit_kw or inf),
        )
        return max(over) <= ROUNDING
