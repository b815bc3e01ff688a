"""One outlet of an emulated charger: its limit, its transaction and its status."""

from dataclasses import dataclass, replace
from math import inf
from uuid import UUID

from csms.emulator.cabinet import Cabinet
from csms.emulator.car import Car
from csms.emulator.feed import Feed
from csms.emulator.messages import (
    Activity,
    ChargingState,
    NeedsReport,
    State,
    StatusReport,
    Token,
    Transaction,
    availability,
)
from csms.emulator.profiles import Limit, limits
from csms.emulator.reporter import Reporter

LOWEST_PILOT_A = 6


@dataclass
class Gap:
    """From the arrival of a clearing that left an outlet with no default, to the next default."""

    start: float
    end: float = inf
    was_idle: bool = False  # no current flowed when it began


class Outlet(Feed):
    """Public are the members in docs/emulator.md. The rest serves the emulator's own parts."""

    def __init__(self, cabinet: Cabinet, number: int) -> None:
        super().__init__(cabinet, number)
        self._reporter = Reporter(cabinet, number, self.sample)
        self._is_16 = self._charger.version == "1.6"
        self.transaction: Transaction | None = None
        self.state: State = "Available"
        self.limit_a = self._charger.max_a
        self.in_service, self.faulted = True, False
        self.unlocks = 0
        self.gaps: list[Gap] = []
        self.started_at = inf  # when its car was last let into a transaction
        self.limited_since = inf  # by a default profile or a TxProfile, without a break
        self._token: Token | None = None  # accepted, and waiting for a transaction
        self._ended_by: str | None = None  # why its car, which is still there, has no transaction
        self._used = self._hung = False

    @property
    def hindrance(self) -> str | None:
        """Why no current would flow, however high the limit."""
        if not self.hungry:
            return "full" if self.car else "no car"
        if not self._cabinet.powered:
            return "no power"
        if self.faulted:
            return "faulted"
        if self._authorized:
            return None
        if not self._operative:
            return "unavailable"
        return None if self._token else self._ended_by or "no tag"

    @property
    def can_draw(self) -> bool:
        """Its car would draw if the limit were `least_a` or more."""
        return self.hindrance is None

    @property
    def least_a(self) -> float:
        pilot_a = 0 if self._charger.dc else LOWEST_PILOT_A
        return max(pilot_a, self._charger.faults.ignores_below_a, self.car.min_a if self.car else 0)

    @property
    def accepted_a(self) -> float:
        """What its profiles would allow now if it kept to the specification."""
        cabinet, now = self._cabinet, self._cabinet.local_time()
        own, shared, _ = limits(cabinet.profiles.installed, self.number, now, self._began(now))
        return self._within_a(own, shared)

    @property
    def plug(self) -> int:
        return 2 if self._charger.faults.second_plug and not self._is_16 else 1

    @property
    def awaits_tag(self) -> bool:
        return self.car is not None and not self._authorized

    @property
    def _authorized(self) -> bool:
        return self.transaction is not None and self.transaction.token is not None

    @property
    def _operative(self) -> bool:
        return self.in_service and not self._hung

    def count(self) -> None:
        if (runaway_kw := self._charger.faults.runaway_register_kw) and self.transaction:
            hours = (self._clock.now() - self._counted_at) / 3600
            invented_wh = max(1000 * runaway_kw - self._power_w(), 0) * hours
            self.register_wh += invented_wh
            self.transaction.invented_wh += invented_wh
        super().count()

    def note_clearing(self, arrived_at: float) -> None:
        if not (self._is_in_a_gap() or self._cabinet.profiles.defaults(self.number)):
            self.gaps.append(Gap(arrived_at, was_idle=not (self.car and self.car.current_a)))

    def _is_in_a_gap(self) -> bool:
        return bool(self.gaps) and self.gaps[-1].end == inf

    def plug_in(self, car: Car) -> None:
        self._connect(car)
        self._ended_by, self._used = None, True
        if self.transaction:
            self.started_at = self._clock.now()
            self._cancel_timer("unplugged")
            self._tell_state("EVConnected")
        self.refresh()

    def authorize(self, token: Token) -> None:
        if self.awaits_tag:
            self._token, self._ended_by = token, None
            self.refresh()

    def unplug(self) -> None:
        outlives_s = self._charger.faults.outlives_unplug_s
        if not (outlives_s and self._authorized and not self._is_16):
            self.stop("EVDisconnected")
            self._drop_profiles()
        elif self.car:
            self._set_timer("unplugged", outlives_s, self._time_out)
        self._connect(None)
        self._token, self._hung = None, False
        self._tell_state("Idle")
        self.refresh()

    def _time_out(self) -> None:
        self.stop("Timeout")
        self.refresh()

    def stop(self, reason: str) -> None:
        if transaction := self._end():
            self._reporter.stop(transaction, reason)
            if reason not in ("PowerLoss", "EVDisconnected"):
                self._ended_by = f"stopped: {reason}"

    def lose_power(self) -> None:
        faults, running = self._charger.faults, self.transaction
        token = running.token if running and running.car in (None, self.car) else None
        if self.transaction and faults.unavailable_after_reboot:
            self._end()
            self._hung = True
        elif not faults.session_survives_reboot:
            self.stop("PowerLoss")
        if token:
            self.authorize(token._replace(remote_start_id=None))

    def set_in_service(self, in_service: bool) -> None:
        self.in_service, self._hung = in_service, False

    def set_faulted(self, faulted: bool) -> None:
        self.faulted = faulted
        if faulted:
            self._open_contactor()

    def change_transaction_id(self) -> None:
        if self._is_16 or (old := self.transaction) is None:
            return
        old.stop_wh = self.sample().register_wh
        self._drop_profiles()
        new = self._open(old.token)
        new.continues, new.state, new.authorized_at = old, old.state, old.authorized_at
        new.car, new.defaults = old.car, old.defaults

    def refresh(self) -> None:
        """Work out the limit anew, and whatever follows from it."""
        faults = self._charger.faults
        self._update_limit()
        usable = self.limit_a >= LOWEST_PILOT_A or self._charger.dc
        live = self._cabinet.powered and not self.faulted
        if self.car and live and self._operative and not self._authorized:
            self._begin(self.car, usable)
        if self._authorized and not usable and faults.zero_ends_session:
            self.stop("Other")
            self._ended_by = "ended by its limit"
            self._update_limit()
        self._offer(self.limit_a if self._authorized and usable and live else 0)
        self._update_state()
        if faults.phantom_readings_s and "phantom" not in self._timers:
            self._set_timer("phantom", faults.phantom_readings_s, self._read_phantom)

    def limits(self, at: float, now: float) -> tuple[Limit | None, Limit | None, float]:
        """Its own limit and the station's, and until when they hold, all by the charger's clock.

        With no transaction, they are those of one that starts `now`.
        """
        faults, held = self._charger.faults, self._cabinet.profiles.installed
        if faults.default_only_for_next_car and self.transaction:
            held = self.transaction.defaults + [each for each in held if each.purpose != "default"]
        if faults.periods_from_session_start:
            held = [replace(each, start=None) for each in held]
        return limits(held, self.number, at, self._began(now))

    def _began(self, now: float) -> float:
        began = self.transaction.authorized_at if self.transaction else None
        return now if began is None else began

    def _within_a(self, own: Limit | None, shared: Limit | None) -> float:
        cabinet = self._cabinet
        return min(cabinet.max_a, self.in_amps(own), self.in_amps(shared) / (cabinet.running or 1))

    def _update_limit(self) -> None:
        cabinet, faults, now = self._cabinet, self._charger.faults, self._cabinet.local_time()
        own, shared, until = self.limits(now, now)
        self._set_timer("profile", until - now + 1e-3, self.refresh)
        self.limited_since = min(self.limited_since, self._clock.now()) if own else inf
        if self._is_in_a_gap() and cabinet.profiles.defaults(self.number):
            self.gaps[-1].end = self._clock.now()
        limit_a = cabinet.max_a
        if not (
            faults.ignores_limits or (faults.unlimited_until_boot and cabinet.uplink.needs_boot)
        ):
            limit_a = self._within_a(own, shared)
        if not 0 < limit_a < faults.ignores_below_a:
            self.limit_a = limit_a

    def _begin(self, car: Car, usable: bool) -> None:
        """Start a transaction, or give a waiting one its tag, if the time has come."""
        faults, token = self._charger.faults, self._token
        on_energy = faults.starts_on_energy and not self._is_16
        early = faults.starts_at_plug_in and not (self._is_16 or on_energy or self._ended_by)
        flows = usable and car.takes_a(self.limit_a)
        if (faults.no_start_at_zero and not usable) or (on_energy and not flows):
            return
        if (transaction := self.transaction) is None:
            if not (token or early):
                return
            transaction = self._open(token)
            transaction.state = "Charging" if on_energy else "EVConnected"
            self._cabinet.running += 1
            self._reporter.start(transaction)
            self.restart_sampling()
        elif token:
            transaction.token = token
            self._reporter.event("tag", transaction)
        if token:
            transaction.authorized_at, self._token = self._cabinet.local_time(), None
            transaction.car, self.started_at = car, self._clock.now()
            if car.departure is not None:
                self._cabinet.uplink.tell(NeedsReport(self.number, car))

    def _open(self, token: Token | None) -> Transaction:
        cabinet, start_wh = self._cabinet, self.sample().register_wh
        self.transaction = Transaction(
            self.number, token, cabinet.local_time(), start_wh, self.sample
        )
        self.transaction.defaults = cabinet.profiles.defaults(self.number)
        if not self._is_16:
            # With the time in it, a second run on the same seed does not repeat the first's ids.
            number = cabinet.random.getrandbits(128) ^ int(1000 * abs(self._clock.now()))
            self.transaction.id = str(UUID(int=number, version=4))
        cabinet.transactions.append(self.transaction)
        return self.transaction

    def _end(self) -> Transaction | None:
        if transaction := self.transaction:
            self._open_contactor()
            transaction.stop_wh, self.transaction = self.sample().register_wh, None
            self._cabinet.running -= 1
            self._cancel_timer("sample")
            self._cancel_timer("unplugged")
            self._drop_profiles()
        return transaction

    def _drop_profiles(self) -> None:
        self._cabinet.profiles.remove(
            lambda each: each.purpose == "session" and each.connector == self.number
        )

    def restart_sampling(self) -> None:
        self._set_timer(
            "sample", (self.transaction and self._cabinet.sampling_s) or inf, self._read
        )

    def _read(self) -> None:
        if self._cabinet.powered and self.transaction:
            self._reporter.reading(self.transaction)
        self.restart_sampling()

    def _read_phantom(self) -> None:
        self._cancel_timer("phantom")
        if interval_s := self._charger.faults.phantom_readings_s:
            if self.car is None and self.transaction is None and self._cabinet.uplink.online:
                self._reporter.phantom_reading()
            self._set_timer("phantom", interval_s, self._read_phantom)

    def _update_state(self) -> None:
        before, self.state = self.state, self._state_now()
        if before != self.state and (
            self._is_16 or availability(before) != availability(self.state)
        ):
            self._report_status()
        if self.car and self._authorized:
            self._tell_state(self._as_told(self._activity(self.car)))

    def _tell_state(self, state: ChargingState) -> None:
        if self.transaction and self.transaction.state != state:
            self.transaction.state = state
            if not self._is_16:
                self._reporter.event("state", self.transaction)

    def _state_now(self) -> State:
        faults = self._charger.faults
        if self.faulted:
            return "Faulted"
        if not self._operative and self.transaction is None:
            return "Unavailable"
        if self.car is None:
            return "Preparing" if faults.cable_left_in and not self._used else "Available"
        if not self._authorized:
            return (
                "SuspendedEVSE" if self._token else "Finishing" if self._ended_by else "Preparing"
            )
        activity = self._activity(self.car)
        if faults.available_when_paused and activity != "Charging":
            return "Available"
        return self._as_told(activity)

    def _as_told(self, activity: Activity) -> Activity:
        hides = activity == "Charging" and self._charger.faults.suspended_while_charging
        return "SuspendedEVSE" if hides else activity

    def _activity(self, car: Car) -> Activity:
        if not self.offered_a:
            return "SuspendedEVSE"
        return "Charging" if car.takes_a(self.offered_a) else "SuspendedEV"

    def report_plugs(self, only: int | None = None) -> None:
        if only in (None, self.plug):
            self._report_status()
        if self.plug == 2 and only in (None, 1):
            spare = StatusReport(self.number, "Available", self._cabinet.local_time())
            self._cabinet.uplink.tell(spare)

    def report_transaction(self) -> bool:
        """Returns whether it has one."""
        if self.transaction:
            self._reporter.event("trigger", self.transaction)
        return self.transaction is not None

    def report_reading(self) -> None:
        self._reporter.triggered_reading(self.transaction)

    def _report_status(self) -> None:
        cabinet = self._cabinet
        cabinet.uplink.tell(StatusReport(self.number, self.state, cabinet.local_time(), self.plug))
