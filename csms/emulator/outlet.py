"""One outlet of an emulated charger: its pilot signal, its transaction, and the current."""

from math import inf
from typing import Literal
from uuid import UUID

from csms.clock import Timer
from csms.emulator.cabinet import Cabinet
from csms.emulator.car import Car
from csms.emulator.messages import (
    NeedsReport,
    Sample,
    State,
    StatusReport,
    Transaction,
    TransactionReport,
)
from csms.emulator.profiles import Limit

LOWEST_PILOT_A = 6
DC_EFFICIENCY = 0.94
BATTERY_V = 400


class Outlet:
    def __init__(self, cabinet: Cabinet, number: int) -> None:
        self._cabinet, self._clock, self._charger = cabinet, cabinet.clock, cabinet.charger
        self.number = number
        own = self._charger.connector_phases[number - 1 : number]
        self.phases = own[0] if own else self._charger.phases
        self.car: Car | None = None
        self.transaction: Transaction | None = None
        self.state: State = "Available"
        self.limit_a = self._charger.max_a
        self._tag: str | None = None  # accepted, and waiting for a transaction
        self.in_service = True
        self._finished = False
        self._offered_a = self._followed_a = 0.0
        self._register_wh = float(cabinet.random.randrange(200_000, 9_000_000))
        self._counted_at = self._clock.now()
        self._timers: dict[str, Timer] = {}

    def plug_in(self, car: Car) -> None:
        self.car, self._finished = car, False
        self.refresh()

    def authorize(self, tag: str) -> None:
        self._tag, self._finished = tag, False
        self.refresh()

    def unplug(self) -> None:
        self.stop("EVDisconnected")
        self.car = self._tag = None
        self.refresh()

    def stop(self, reason: str) -> None:
        if (transaction := self.transaction) is None:
            return
        self._offered_a = 0  # the contactor opens, so there is no time to follow
        self._follow(0, report=False)
        transaction.stop_wh = int(self._register_wh)
        if not self._charger.faults.omits_stop:
            self._report("stop", reason)
        self.transaction, self._finished = None, reason not in ("PowerLoss", "EVDisconnected")
        self._cabinet.running -= 1
        self._set_timer("sample", inf)
        self._cabinet.profiles.remove(
            lambda each: each.purpose == "session" and each.connector == self.number
        )

    def refresh(self) -> None:
        """Work out the limit anew, and whatever follows from it."""
        faults = self._charger.faults
        self.limit_a = self._limit_a()
        usable = self.limit_a >= LOWEST_PILOT_A or self._charger.dc
        waiting = self.car and self._tag is not None and not self.transaction and self.in_service
        if waiting and self._cabinet.powered and (usable or not faults.no_start_at_zero):
            self._start()
        if self.transaction and not usable and faults.zero_ends_session:
            self.stop("Other")
            self.limit_a = self._limit_a()
        offered_a = self.limit_a if self.transaction and usable and self._cabinet.powered else 0
        if self.car and offered_a != self._offered_a:
            if self._offered_a >= self.car.min_a > offered_a and not self._is_full():
                self.car.pauses += 1
            self._offered_a, transaction = offered_a, self.transaction
            self._clock.call_later(
                self.car.follow_s if self._cabinet.powered else 0,
                lambda: self._follow(offered_a) if self.transaction is transaction else None,
            )
        self._update_state()

    def _limit_a(self) -> float:
        cabinet, now = self._cabinet, self._cabinet.local_time()
        began = self.transaction.started_at if self.transaction else now
        own, shared, until = cabinet.profiles.limits(self.number, now, began)
        self._set_timer("profile", until - now + 1e-3)
        if self._charger.faults.ignores_limits:
            return self._charger.max_a
        sharing = max(cabinet.running, 1)
        return min(self._charger.max_a, self._in_amps(own), self._in_amps(shared) / sharing)

    def _in_amps(self, limit: Limit | None) -> float:
        if limit is None or limit.unit == "A":
            return inf if limit is None else limit.value
        phases = min(limit.phases or 3, len(self.phases))
        if self._charger.faults.watts_on_one_phase and self.car:
            phases = min(self.car.phases, phases)
        efficiency = DC_EFFICIENCY if self._charger.dc else 1
        return limit.value / (self._charger.voltage * phases * efficiency)

    def _start(self) -> None:
        assert self.car is not None
        assert self._tag is not None
        cabinet = self._cabinet
        self.transaction = Transaction(
            self.number, self._tag, cabinet.local_time(), int(self._register_wh)
        )
        if self._charger.version == "2.0.1":
            # With the time in it, a second run on the same seed does not repeat the first's ids.
            number = cabinet.random.getrandbits(128) ^ int(1000 * abs(self._clock.now()))
            self.transaction.id = str(UUID(int=number, version=4))
        cabinet.transactions.append(self.transaction)
        cabinet.running += 1
        self._tag = None
        self._report("start")
        if self.car.departure is not None:
            cabinet.uplink.tell(NeedsReport(self.number, self.car))
        self.restart_sampling()

    def restart_sampling(self) -> None:
        self._set_timer("sample", (self.transaction and self._cabinet.meter_interval_s) or inf)

    def _sample(self) -> None:
        if self._cabinet.powered:
            self._report("sample")
        self.restart_sampling()

    def _in_use(self) -> int:
        assert self.car is not None
        return len(self.phases) if self._charger.dc else min(self.car.phases, len(self.phases))

    def _power_w(self) -> float:
        if self.car is None:
            return 0
        efficiency = DC_EFFICIENCY if self._charger.dc else 1
        return self.car.current_a * self._in_use() * self._charger.voltage * efficiency

    def count(self) -> None:
        """Bring the energy up to the present."""
        now = self._clock.now()
        if self.car is not None:
            energy_wh = self._power_w() * (now - self._counted_at) / 3600
            self._register_wh += energy_wh
            self.car.charged_kwh += energy_wh / 1000
        self._counted_at = now

    def _is_full(self) -> bool:
        self.count()
        return self.car is not None and self.car.full

    def _follow(self, offered_a: float, report: bool = True) -> None:
        if (car := self.car) is None:
            return
        self.count()
        self._followed_a, before_a = offered_a, car.current_a
        car.current_a = car.takes_a(offered_a if self._cabinet.powered else 0)
        if car.current_a != before_a:
            phases, charger = self.phases[: self._in_use()], self._charger
            change_a = car.current_a - before_a
            self._cabinet.meter.add(charger.circuit, phases, change_a, charger.voltage)
        self._set_timer("car", max(car.steady_for_s(self._power_w() / 1000), 1e-3))
        if report:
            self._update_state()

    def _update_state(self) -> None:
        state = self._state_now()
        if state == self.state:
            return
        before, self.state = self.state, state
        if self._charger.version == "1.6" or {"Available", "Unavailable"} & {before, state}:
            self.report_status()
        elif self.transaction is not None:
            self._report("state")

    def _state_now(self) -> State:
        if not self.in_service and self.transaction is None:
            return "Unavailable"
        if self.car is None:
            return "Available"
        if self.transaction is None:
            if self._tag is not None:
                return "SuspendedEVSE"
            return "Finishing" if self._finished else "Preparing"
        if not self._offered_a:
            return "SuspendedEVSE"
        return "Charging" if self.car.takes_a(self._offered_a) else "SuspendedEV"

    def report_status(self) -> None:
        self._cabinet.uplink.tell(StatusReport(self.number, self.state, self._cabinet.local_time()))

    def _report(
        self, kind: Literal["start", "sample", "state", "stop"], reason: str | None = None
    ) -> None:
        assert self.transaction is not None
        assert self.car is not None
        self.count()
        cabinet, transaction, power_w = self._cabinet, self.transaction, self._power_w()
        amps = (self.car.current_a,) * self._in_use() + (0.0,) * (len(self.phases) - self._in_use())
        currents_a = (power_w / BATTERY_V,) if self._charger.dc else amps
        sample = Sample(int(self._register_wh), currents_a, power_w)
        now, offline = cabinet.local_time(), not cabinet.uplink.online
        cabinet.uplink.tell(
            TransactionReport(
                kind, transaction, transaction.events, now, self.state, sample, offline, reason
            )
        )
        transaction.events += 1

    def _set_timer(self, name: Literal["sample", "profile", "car"], delay_s: float) -> None:
        if timer := self._timers.pop(name, None):
            timer.cancel()
        if delay_s < inf:
            action = {
                "sample": self._sample,
                "profile": self.refresh,
                "car": lambda: self._follow(self._followed_a),
            }[name]
            self._timers[name] = self._clock.call_later(delay_s, action)

    def switch_off(self) -> None:
        self.count()
        for timer in self._timers.values():
            timer.cancel()
