"""One running charger, and what a test does to it."""

from collections import deque
from dataclasses import replace
from random import Random
from typing import Any

from csms.clock import Clock, Timer
from csms.emulator import profiles, samples
from csms.emulator.cabinet import Cabinet
from csms.emulator.car import Car
from csms.emulator.messages import Message, TagShown, Token, TransactionReport
from csms.emulator.meter import Meter
from csms.emulator.outlet import Outlet
from csms.emulator.spec import Charger
from csms.emulator.tags import Tags
from csms.emulator.uplink import Uplink

CALLS_KEPT = 1000
LEFTOVER_ID = 7001


class Station(Cabinet):
    """Public are the members in docs/emulator.md. The rest serves the emulator's own parts."""

    def __init__(self, charger: Charger, meter: Meter, clock: Clock, random: Random) -> None:
        uplink = Uplink(clock, self._decide_offline, self._link_lost)
        super().__init__(charger, meter, clock, random, uplink)
        self.calls: deque[tuple[str, dict[str, Any]]] = deque(maxlen=CALLS_KEPT)
        self.errors: list[str] = []
        self.oversized: list[str] = []  # the calls that it refused for their size
        self.profiles_received = 0
        self.clearing_arrived_at = clock.now()
        self.tags = Tags()
        self.outlets = {n: Outlet(self, n) for n in range(1, charger.connectors + 1)}
        self._new = True
        self._drivers_tags: dict[int, str | None] = {}  # by connector
        self._replugs: dict[int, Timer] = {}
        meter.path(charger.circuit)

    @property
    def online(self) -> bool:
        return self.uplink.online

    @property
    def local_list(self) -> dict[str, str]:
        return {tag: verdict.status for (tag, _), verdict in self.tags.listed.items()}

    def limit_a(self, connector: int = 1) -> float:
        """What its profiles allow at this moment."""
        return self._outlet(connector).limit_a

    async def plug_in(self, car: Car, connector: int = 1, *, tag: str | None = "LEEWAY") -> Car:
        """Plug in and show the tag. Returns once the central system has answered, if it can."""
        self.arrive(car, connector, tag)
        await self.uplink.settled.wait()
        return car

    async def unplug(self, connector: int = 1) -> None:
        self.leave(connector)
        await self.uplink.settled.wait()

    def arrive(self, car: Car, connector: int, tag: str | None) -> None:
        if (outlet := self._outlet(connector)).car is not None:
            raise ValueError(f"{self.id} connector {connector} already has a car")
        outlet.plug_in(car)
        self._drivers_tags[connector] = tag
        if tag is not None and car.tag_after_s:
            self.clock.call_later(
                car.tag_after_s,
                lambda: self.show_tag(connector, tag) if outlet.car is car else None,
            )
        elif tag is not None:
            self.show_tag(connector, tag)

    def leave(self, connector: int) -> None:
        if replug := self._replugs.pop(connector, None):
            replug.cancel()
        self._outlet(connector).unplug()
        self.refresh()

    def show_tag(self, connector: int = 1, tag: str = "LEEWAY") -> None:
        """It does nothing unless a car is waiting there for one."""
        outlet = self._outlet(connector)
        if outlet.car is None or not outlet.awaits_tag:
            return
        self._drivers_tags[connector] = tag
        other = self.faults.iso15693_tags and self.charger.version == "2.0.1"
        shown = TagShown(connector, Token(tag, "ISO15693") if other else Token(tag), outlet.car)
        if self.faults.caches_tags and self.tags.accepts(shown.token, self.local_time()):
            self.answered(shown, accepted=True)
        else:
            self.uplink.tell(shown)

    def drop_link(self, for_s: float = 0) -> None:
        """Charging goes on, and transaction messages queue up until it is back."""
        self.uplink.drop(for_s)

    def reboot(self, for_s: float = 0) -> None:
        """A power cut. Cars that are still plugged in start again afterwards."""
        self.powered, self.uplink.needs_boot = False, True
        self.uplink.drop(for_s)
        if self.faults.forgets_profiles or self.faults.reboot_forgets_profiles:
            self._forget_profiles()
        for outlet in self.outlets.values():
            outlet.lose_power()
        self.refresh()
        self.clock.call_later(for_s, self._power_up)

    def replug(self, connector: int = 1, for_s: float = 0) -> None:
        """The cable comes out at the car and goes back in, and its driver shows the tag again."""
        outlet = self._outlet(connector)
        if (car := outlet.car) is None:
            return
        tag = self._drivers_tags[connector]
        self.leave(connector)
        self._replugs[connector] = self.clock.call_later(
            for_s, lambda: None if outlet.car else self.arrive(car, connector, tag)
        )

    def break_down(self, connector: int = 1, *, ends_session: bool = False) -> None:
        """The outlet says Faulted, and gives no current until it is repaired."""
        outlet = self._outlet(connector)
        outlet.set_faulted(True)
        if ends_session:
            outlet.stop("Other")
        self.refresh()

    def repair(self, connector: int = 1) -> None:
        self._outlet(connector).set_faulted(False)
        self.refresh()

    def stop_oddly(self, connector: int = 1) -> None:
        """The transaction ends with the reason Other. Its car stays, and waits for a tag."""
        self._outlet(connector).stop("Other")
        self.refresh()

    def change_transaction_id(self, connector: int = 1) -> None:
        """On 2.0.1 the charge goes on under a new id, unannounced and without its TxProfile."""
        self._outlet(connector).change_transaction_id()
        self.refresh()

    def leave_profile(
        self, limit_a: float, connector: int = 0, *, level: int = 0, maximum: bool = False
    ) -> int:
        """Install a default profile or a station maximum as another back end did. Gives its id."""
        if connector:
            self._outlet(connector)
        id = max([LEFTOVER_ID - 1, *(each.id for each in self.profiles.installed)]) + 1
        limit = profiles.Limit(limit_a, "A", None)
        if self.watts_only:
            outlet = self._outlet(connector or 1)
            phases = len(outlet.phases)
            limit = profiles.Limit(round(limit_a * outlet.watts_per_a(phases), 1), "W", phases)
        purpose = "ChargingStationMaxProfile" if maximum else "TxDefaultProfile"
        self.profiles.install(
            profiles.constant(id, 0 if maximum else connector, purpose, level, limit)
        )
        self.refresh()
        return id

    def refresh(self) -> None:
        """Act on a change to `faults` now, rather than at the next thing that happens."""
        for outlet in self.outlets.values():
            outlet.refresh()

    def move_clock(self, by_s: float) -> None:
        """What counts from an event, as a Relative profile does, keeps its age."""
        self.clock_set_by_s += by_s
        self.profiles.installed = [
            replace(each, earliest_start=each.earliest_start + by_s)
            for each in self.profiles.installed
        ]
        for outlet in self.outlets.values():
            if outlet.transaction and outlet.transaction.authorized_at is not None:
                outlet.transaction.authorized_at += by_s
        self.refresh()

    def switch_on(self) -> None:
        """Apply the faults that describe how it was found."""
        faults, new, self._new = self.faults, self._new, False
        if not new:
            return
        if faults.first_dial_s:
            self.uplink.drop(faults.first_dial_s)
        if faults.meters_apart_kwh and not self.transactions:
            for number, outlet in self.outlets.items():
                apart_wh = 1000 * faults.meters_apart_kwh * (number - 1)
                outlet.register_wh = self.outlets[1].register_wh + apart_wh
        level = faults.leftover_level
        if faults.leftover_default_a is not None:
            self.leave_profile(faults.leftover_default_a, faults.leftover_connector, level=level)
        if faults.leftover_maximum_a is not None:
            self.leave_profile(faults.leftover_maximum_a, level=level, maximum=True)
        self.refresh()

    def note(self, action: str, payload: dict[str, Any]) -> None:
        self.calls.append((action, payload))
        self.profiles_received += action == "SetChargingProfile"
        if action == "ClearChargingProfile":
            self.clearing_arrived_at = self.clock.now()

    def answered(self, message: Message, accepted: bool) -> None:
        if isinstance(message, TagShown):
            if accepted and (outlet := self.outlets[message.connector]).car is message.car:
                outlet.authorize(message.token)
                self.refresh()
        elif isinstance(message, TransactionReport):
            transaction = message.transaction
            transaction.start_told |= message.kind == "start"
            transaction.stop_told |= message.kind == "stop"
            if samples.shows_energy(message, self):
                shown_wh = message.sample.register_wh - transaction.start_wh
                transaction.told_wh = max(transaction.told_wh, shown_wh)
            outlet = self.outlets[transaction.connector]
            if not accepted and outlet.transaction is transaction:
                outlet.stop("DeAuthorized")
                self.refresh()

    def _power_up(self) -> None:
        self.powered = True
        self.refresh()

    def _outlet(self, connector: int) -> Outlet:
        if connector not in self.outlets:
            raise ValueError(f"{self.id} has no connector {connector}")
        return self.outlets[connector]

    def _link_lost(self) -> None:
        if self.faults.forgets_profiles:
            self._forget_profiles()
            self.refresh()

    def _forget_profiles(self) -> None:
        self.profiles.remove(lambda _: True)
        for outlet in self.outlets.values():
            if outlet.transaction:
                outlet.transaction.defaults = []

    def _decide_offline(self, shown: TagShown) -> None:
        self.answered(shown, self.tags.accepts(shown.token, self.local_time()) is not False)
