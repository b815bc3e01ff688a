"""The electrical side of an outlet: the current that its car draws, and the energy register."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from math import inf

from csms.clock import Timer
from csms.emulator.cabinet import Cabinet
from csms.emulator.car import Car
from csms.emulator.messages import Sample
from csms.emulator.meter import LINES
from csms.emulator.profiles import Limit

DC_EFFICIENCY = 0.94
BATTERY_V = 400


class Feed(ABC):
    def __init__(self, cabinet: Cabinet, number: int) -> None:
        self._cabinet, self._clock, self._charger = cabinet, cabinet.clock, cabinet.charger
        self.number = number
        self._wiring = self._charger.phases_of(number)
        self._efficiency = DC_EFFICIENCY if self._charger.dc else 1
        self.car: Car | None = None
        self.offered_a = self._followed_a = 0.0
        self._loaded: Sequence[str] = ()  # the phases on which the car's current is booked
        self._first_current_at = inf
        self._openings = 0
        self.register_wh = float(cabinet.random.randrange(200_000, 9_000_000))
        self._counted_at = self._clock.now()
        self._timers: dict[str, Timer] = {}
        cabinet.gauges.append(self.sample)

    @abstractmethod
    def _update_state(self) -> None: ...

    @property
    def phases(self) -> Sequence[str]:
        """As it is really wired."""
        if not (shift := self._charger.faults.phase_shift):
            return self._wiring
        return [
            "-".join(LINES[(LINES.index(line) + shift) % 3] for line in phase.split("-"))
            for phase in self._wiring
        ]

    @property
    def car_phases(self) -> Sequence[str]:
        """Those that its car draws on, or would."""
        return self.phases[: self._in_use()] if self.car else ()

    @property
    def hungry(self) -> bool:
        """A car is there, and it is not full."""
        self.count()
        return self.car is not None and not self.car.full

    def reconsider(self) -> None:
        """Have the car act on a change to its own fields."""
        self._follow(self._followed_a)

    def count(self) -> None:
        """Bring the energy up to the present."""
        now = self._clock.now()
        if self.car is not None:
            energy_wh = self._power_w() * (now - self._counted_at) / 3600
            self.register_wh += energy_wh
            self.car.charged_kwh += energy_wh / 1000
        self._counted_at = now

    def sample(self) -> Sample:
        self.count()
        power_w, used = self._power_w(), len(self._loaded)
        amps = (self.car.current_a if self.car else 0.0,) * used
        amps += (0.0,) * (len(self._wiring) - used)
        currents_a = (power_w / BATTERY_V,) if self._charger.dc else amps
        return Sample(int(self.register_wh), currents_a, power_w)

    def watts_per_a(self, phases: int | None) -> float:
        """How it converts a limit for that number of phases, which is three if none is given."""
        faults, phases = self._charger.faults, phases or 3
        if not faults.assumes_three_phases:
            phases = min(phases, len(self._wiring))
        if faults.watts_on_one_phase and self.car:
            phases = min(self.car.phases, phases)
        return self._charger.voltage * phases * self._efficiency

    def in_amps(self, limit: Limit | None) -> float:
        if limit is None:
            return inf
        return limit.value / (1 if limit.unit == "A" else self.watts_per_a(limit.phases))

    def switch_off(self) -> None:
        self.count()
        for timer in self._timers.values():
            timer.cancel()

    def _connect(self, car: Car | None) -> None:
        self._open_contactor()
        self.car, self._first_current_at = car, inf

    def _offer(self, offered_a: float) -> None:
        if self.car is None or (offered_a == self.offered_a and self._cabinet.powered):
            return
        if self.offered_a >= self.car.min_a > offered_a and self.hungry:
            self.car.pauses += 1
        if not self._cabinet.powered:
            self._open_contactor()
            return
        self.offered_a, openings = offered_a, self._openings
        self._clock.call_later(
            self.car.follow_s,
            lambda: self._follow(offered_a) if self._openings == openings else None,
        )

    def _open_contactor(self) -> None:
        """The current ends at once, and offers that the car had yet to follow are void."""
        self.offered_a = 0
        self._openings += 1
        self._draw(0)

    def _follow(self, offered_a: float) -> None:
        self._draw(offered_a)
        self._update_state()

    def _draw(self, offered_a: float) -> None:
        if (car := self.car) is None:
            return
        self.count()
        now, amps = self._clock.now(), car.takes_a(offered_a)
        if amps:
            self._first_current_at = min(self._first_current_at, now)
        self._followed_a = offered_a
        self._book(self.car_phases, amps, car.current_a)
        car.current_a = amps
        steady_s = car.steady_for_s(self._power_w() / 1000)
        if (widens_s := self._first_current_at + car.one_phase_for_s - now) > 0:
            steady_s = min(steady_s, widens_s)
        self._set_timer("car", max(steady_s, 1e-3), self.reconsider)

    def _book(self, phases: Sequence[str], amps: float, before_a: float) -> None:
        """Falls go first, so that the meter never sees a load that was not there."""
        charger, before, self._loaded = self._charger, self._loaded, phases
        changes = [(phases, amps - before_a)]
        if phases != before:
            changes = [
                ([each for each in before if each not in phases], -before_a),
                ([each for each in before if each in phases], amps - before_a),
                ([each for each in phases if each not in before], amps),
            ]
        for changed, change_a in changes:
            if changed and change_a:
                self._cabinet.meter.add(charger.circuit, changed, change_a, charger.voltage)

    def _in_use(self) -> int:
        assert self.car is not None
        if self._charger.dc:
            return len(self._wiring)
        one_for_s = self.car.one_phase_for_s
        if one_for_s and self._clock.now() < self._first_current_at + one_for_s:
            return 1
        return min(self.car.phases_at(self._followed_a), len(self._wiring))

    def _power_w(self) -> float:
        if self.car is None:
            return 0
        return self.car.current_a * len(self._loaded) * self._charger.voltage * self._efficiency

    def _set_timer(self, name: str, delay_s: float, action: Callable[[], object]) -> None:
        self._cancel_timer(name)
        if delay_s < inf:
            self._timers[name] = self._clock.call_later(delay_s, action)

    def _cancel_timer(self, name: str) -> None:
        if timer := self._timers.pop(name, None):
            timer.cancel()
