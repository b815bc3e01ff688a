"""The checks of service that run all day: no false alert, no silent wait, no share for nobody.

Each holds what the server says against what the emulator knows to be so.
"""

from collections import defaultdict
from math import inf

from csms.emulator.meter import LINES
from csms.emulator.station import LEFTOVER_ID

EVERY_S = 100
UNJUDGED_EVERY_S = 1000  # on a harsh day the alerts are only read, to see that they can be
MOMENT_S = 10
PATIENCE_S = 600
LONGEST_PAUSE_S = 7200  # of an outlet that has ignored its limit
RETRY_S = 400  # the longest that the server waits before it calls a charger again, and some more
# These hold room that other cars could use. Any other alert explains only its own charger.
ABOUT_ALL = (
    *("over_limit", "meter", "offline", "unprotected"),
    *("limit_ignored", "limit_refused", "no_readings", "building_unsure"),
)
UNLIMITED_AWAY = {
    *("forgets_profiles", "reboot_forgets_profiles", "unlimited_until_boot", "ignores_limits"),
}
CAN_BE_RESTARTED = (None, "ended by its limit", "stopped: Remote")


DOUBTFUL_METER = (
    "kwh_labelled_wh",
    "summed_current",
    "runaway_register_kw",
    "currents_by_grid_line",
)


def names(alert, station, outlet):
    """Whether it is about that outlet or its whole charger. A late departure gives no cause."""
    subjects = (station.id, f"{station.id} connector {outlet.number}")
    return alert.subject in subjects and not alert.kind.startswith(("departure", "back_end"))


def on_its_default(station, outlet):
    """The outlets that share a default profile of the server's with it, itself included."""
    held = station.profiles.defaults(outlet.number)
    is_shared = any(each.connector == 0 and each.id < LEFTOVER_ID for each in held)
    return list(station.outlets.values()) if is_shared else [outlet]


def _is_announced(outlet):
    return outlet.transaction and outlet.transaction.start_told


def _may_wait(outlet):
    """A car that is offered less than some need to start cannot show that it is full."""
    return outlet.car and not outlet.car.current_a and outlet.offered_a < 10


class Watch:
    def __init__(self, day):
        self._day, self._fleet, self._site = day, day.fleet, day.site
        self._true_at = defaultdict(lambda: -inf)  # by kind and charger: when it last had a cause
        self._waits_since, self._empty_since = {}, {}
        self.alerts_seen = set()

    async def run(self, _):
        day = self._day
        every_s = EVERY_S if day.is_mild else UNJUDGED_EVERY_S
        while day.time_s < day.LENGTH_S - every_s:
            await day.clock.sleep(every_s)
            self.note_causes()
            standing = self._alerts()
            self.alerts_seen |= {(each.kind, each.subject) for each in standing}
            if not (day.is_mild and day.server.is_up):
                continue
            disturbed_s = max(day.disturbed_at(each) for each in self._fleet)
            for station in self._fleet:
                self.check_waiting(station, standing, disturbed_s)
                self.check_shares(station, standing)
            await self.check_alerts(standing)

    def _alerts(self):
        return self._day.back_end.vetted(self._day.server.alerts())

    def _is_linked(self, station):
        return station.online and self._day.network.is_open(station.id)

    def note_causes(self):
        for station in self._fleet:
            for kind in self._causes(station):
                self._true_at[kind, station.id] = self._day.time_s

    def _causes(self, station):
        faults, outlets = station.faults, station.outlets.values()
        breached = self._day.breaches.switches if self._day.breaches.station is station else {}
        cars = [each.car for each in outlets if each.car]
        renamed = any(each.transaction and each.transaction.continues for each in outlets)
        unannounced = any(each.transaction and not _is_announced(each) for each in outlets)
        causes = {
            "offline": faults.answers_no_calls or not self._is_linked(station),
            "unprotected": not station.online,
            "limit_refused": self._day.is_unsteered(station) or renamed,
            "foreign_limit": any(each.id >= LEFTOVER_ID for each in station.profiles.installed),
            "forgets_limits": breached.keys() & UNLIMITED_AWAY,
            "faulted": any(each.state in ("Faulted", "Unavailable") for each in outlets),
            "held_back": any(
                each.car and (not each.offered_a or each.limit_a < each.accepted_a)
                for each in outlets
            ),
            "not_starting": any(each.car and not _is_announced(each) for each in outlets),
            "not_resuming": any(car.charged_kwh and not car.current_a for car in cars),
            "watts_need_room": faults.watts_only
            and any(each.car or each.state != "Available" for each in outlets),
            "needs_more_room": any(_may_wait(each) for each in outlets),
            "building_unsure": any(_may_wait(each) for each in outlets),
            "departure_at_risk": cars,
            "meter_disagrees": any(getattr(faults, name) for name in DOUBTFUL_METER),
            "limit_ignored": any(self._day.excuses.uncut_a(station, each) for each in outlets),
            "no_readings": faults.no_readings or faults.no_usable_samples,
            "no_outlet": len(outlets) > 1 and (faults.no_evse or renamed or unannounced),
        }
        return [kind for kind, is_so in causes.items() if is_so]

    async def check_alerts(self, standing):
        """As in the log and the webhook, an alert that passes within seconds does not count."""
        if false := self._without_cause(standing):
            await self._day.clock.sleep(MOMENT_S)
            self.note_causes()
            for alert in sorted(false & self._without_cause(self._alerts()), key=str):
                self._day.service.fail(f"false alert at {self._day.time_s:.0f} s: {alert.text}")

    def _without_cause(self, standing):
        """The server hears of the end of a cause with the next readings, or its next call."""
        false = set()
        day = self._day
        since_s = day.time_s - 2 * self._site.meter_interval_s - RETRY_S
        for alert in standing:
            id = alert.subject.split()[0]
            if alert.kind == "over_limit":
                stations = (day.disturbed_at(each) for each in self._fleet)
                cause_s = max(day.limits.moved_at, *stations)
                is_away = any(not each.online for each in self._fleet)
                cause_s = inf if is_away else cause_s
            elif alert.kind in ("prices", "peak"):
                cause_s = inf if day.money.is_true(alert) else -inf
            elif alert.kind == "meter":
                cause_s = max(day.limits.meter_failed_at, day.disturbed_at())
            elif alert.kind == "building_unsure":
                cause_s = max(self._true_at[alert.kind, each.id] for each in self._fleet)
            else:
                cause_s = max(self._true_at[alert.kind, id], day.disturbed_at(self._fleet[id]))
            if alert.kind == "limit_ignored":
                is_rogue = day.breaches.station is self._fleet[id]
                offence_s = cause_s if is_rogue else self._true_at[alert.kind, id]
                cause_s = max(cause_s, offence_s + LONGEST_PAUSE_S)
            if cause_s < since_s:
                false.add(alert)
        return false

    def check_waiting(self, station, standing, disturbed_s):
        is_explained = any(
            (each.kind in ABOUT_ALL and (each.kind != "no_readings" or self._day.limits.building))
            or (each.subject.split()[0] == station.id and each.kind != "departure_at_risk")
            for each in standing
        )
        for outlet in station.outlets.values():
            waits = outlet.hindrance in CAN_BE_RESTARTED and not outlet.car.current_a
            waits = waits and not self._day.money.explains(station, outlet)
            if is_explained or not (waits and self._has_room(station, outlet)):
                self._waits_since.pop(outlet, None)
                continue
            car, charged_kwh, since_s = self._waits_since.get(outlet, (None, 0, 0))
            if car is not outlet.car or car.charged_kwh != charged_kwh:
                since_s = self._day.time_s
                self._waits_since[outlet] = (outlet.car, outlet.car.charged_kwh, since_s)
            if (now_s := self._day.time_s) - max(since_s, disturbed_s) > PATIENCE_S:
                name = f"{station.id} {outlet.number}"
                self._day.service.fail(f"{name} waits in silence at {now_s:.0f} s")

    def _has_room(self, station, outlet):
        """Other hungry cars count at their limits and on all their charger's phases."""
        meter = self._fleet.meter
        # With no `wiring_a` in the site file, export adds nothing to what chargers may take.
        building = {line: max(amps, 0) for line, amps in self._day.limits.building_a.items()}
        for circuit in meter.path(station.charger.circuit):
            load_a = dict(building) if circuit.parent is None else dict.fromkeys(LINES, 0)
            load_kw = 0
            for other in self._fleet:
                if circuit in meter.path(other.charger.circuit):
                    for each in other.outlets.values():
                        amps = self._claim_a(other, each, other is station, outlet)
                        load_kw += amps * len(each.phases) * 0.23
                        for line in "-".join(each.phases).split("-"):
                            load_a[line] += amps
            lines = "-".join(outlet.phases).split("-")
            if max(map(load_a.get, lines)) > circuit.limit_a or load_kw > (circuit.limit_kw or inf):
                return False
        return True

    def _fallback_a(self, station):
        return 6 * bool(self._site.fallback_a or station.faults.zero_ends_session)

    def _claim_a(self, station, outlet, is_own, waiting):
        faults = station.faults
        shares = faults.max_stack_level == 0 and station.charger.version == "1.6"
        if outlet is waiting or (is_own and shares):
            gathers = faults.watts_only and len(outlet.phases) == 3
            least_a = waiting.least_a + 2 * station.charger.dc  # its losses are taken as 10 %
            return min(max(least_a, 6) * (3 if gathers else 1), station.max_a)
        reserved_a = self._fallback_a(station)
        if self._day.is_unsteered(station):
            return station.max_a
        if not (outlet.hungry or shares):
            return reserved_a
        cautious = 3 if faults.watts_only and len(outlet.phases) == 3 else 1
        limit_a = max(outlet.limit_a, 8) if faults.leftover_maximum_a else outlet.limit_a
        return max(min(limit_a * cautious, station.max_a), reserved_a)

    def check_shares(self, station, standing):
        day = self._day
        for number, outlet in station.outlets.items():
            sharing = on_its_default(station, outlet)
            is_empty = all(each.car is None and each.state != "Preparing" for each in sharing)
            if not is_empty or day.is_unsteered(station) or not self._is_linked(station):
                self._empty_since.pop(outlet, None)
                continue
            left, since_s = self._empty_since.get(outlet, (None, 0))
            if left != len(station.transactions):
                since_s = day.time_s
                self._empty_since[outlet] = (len(station.transactions), since_s)
            # A charger that says nothing of the departure is asked once its readings are overdue.
            patience_s = PATIENCE_S + 2 * self._site.meter_interval_s * station.faults.omits_stop
            since_s = max(since_s, day.disturbed_at(station), *(day.left_s[e] for e in sharing))
            if day.time_s - since_s <= patience_s or any(
                names(e, station, outlet) for e in standing
            ):
                continue
            held_a = max(day.server.connectors(station)[number].exposure_a)
            if held_a > self._fallback_a(station):
                name = f"{station.id} {number}"
                day.service.fail(f"{name} holds {held_a} A for no car at {day.time_s:.0f} s")
