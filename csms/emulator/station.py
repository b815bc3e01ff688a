"""One running charger: what a test does to it, and what the central system can ask of it."""

from collections import deque
from random import Random
from typing import Any, Literal

from csms.clock import Clock
from csms.emulator.cabinet import Cabinet
from csms.emulator.car import Car
from csms.emulator.messages import CURRENT, ENERGY, POWER, Message, TagShown, TransactionReport
from csms.emulator.meter import Meter
from csms.emulator.outlet import Outlet
from csms.emulator.profiles import PURPOSES, Profile
from csms.emulator.spec import Charger, Faults
from csms.emulator.uplink import Uplink

CALLS_KEPT = 1000


class Station(Cabinet):
    """Public: `id`, `faults`, `online`, `calls`, `errors`, `profiles_received`, `limit_a`,
    `plug_in`, `unplug`, `drop_link` and `reboot`. The rest serves the emulator's own parts."""

    def __init__(self, charger: Charger, meter: Meter, clock: Clock, random: Random) -> None:
        uplink = Uplink(clock, self._decide_offline, self._link_lost)
        super().__init__(charger, meter, clock, random, uplink)
        self.calls: deque[tuple[str, dict[str, Any]]] = deque(maxlen=CALLS_KEPT)
        self.errors: list[str] = []
        self.profiles_received = 0
        self.local_list: dict[str, str] = {}
        self.measurands = [ENERGY, CURRENT, POWER]
        self.outlets = {n: Outlet(self, n) for n in range(1, charger.connectors + 1)}
        meter.path(charger.circuit)

    @property
    def faults(self) -> Faults:
        return self.charger.faults

    @property
    def online(self) -> bool:
        return self.uplink.online

    def limit_a(self, connector: int = 1) -> float:
        """What its profiles allow at this moment."""
        return self._outlet(connector).limit_a

    async def plug_in(self, car: Car, connector: int = 1, *, tag: str = "LEEWAY") -> Car:
        """Plug in and show the tag. Returns once the central system has answered, if it can."""
        self.arrive(car, connector, tag)
        await self.uplink.settled.wait()
        return car

    async def unplug(self, connector: int = 1) -> None:
        self.leave(connector)
        await self.uplink.settled.wait()

    def drop_link(self, for_s: float = 0) -> None:
        """Charging goes on, and transaction messages queue up until it is back."""
        self.uplink.drop(for_s)

    def reboot(self, for_s: float = 0) -> None:
        """A power cut. Cars that are still plugged in start again afterwards."""
        self.powered, self.uplink.needs_boot = False, True
        self.uplink.drop(for_s)
        self._link_lost()
        for outlet in self.outlets.values():
            if (transaction := outlet.transaction) and not self.faults.session_survives_reboot:
                outlet.stop("PowerLoss")
                outlet.authorize(transaction.tag)
        self.refresh()
        self.clock.call_later(for_s, self._power_up)

    def _power_up(self) -> None:
        self.powered = True
        self.refresh()

    def _outlet(self, connector: int) -> Outlet:
        if connector not in self.outlets:
            raise ValueError(f"{self.id} has no connector {connector}")
        return self.outlets[connector]

    def arrive(self, car: Car, connector: int, tag: str) -> None:
        if (outlet := self._outlet(connector)).car is not None:
            raise ValueError(f"{self.id} connector {connector} already has a car")
        outlet.plug_in(car)
        self.uplink.tell(TagShown(connector, tag, car))

    def leave(self, connector: int) -> None:
        self._outlet(connector).unplug()
        self.refresh()

    def refresh(self) -> None:
        for outlet in self.outlets.values():
            outlet.refresh()

    def note(self, action: str, payload: dict[str, Any]) -> None:
        self.calls.append((action, payload))
        self.profiles_received += action == "SetChargingProfile"

    def _link_lost(self) -> None:
        if self.faults.forgets_profiles:
            self.profiles.remove(lambda _: True)
            self.refresh()

    def _decide_offline(self, shown: TagShown) -> None:
        self.answered(shown, self.local_list.get(shown.tag.upper(), "Accepted") == "Accepted")

    def answered(self, message: Message, accepted: bool) -> None:
        if isinstance(message, TagShown):
            if accepted and (outlet := self.outlets[message.connector]).car is message.car:
                outlet.authorize(message.tag)
                self.refresh()
        elif isinstance(message, TransactionReport) and not accepted:
            outlet = self.outlets[message.transaction.connector]
            if outlet.transaction is message.transaction:
                outlet.stop("DeAuthorized")
                self.refresh()

    @property
    def watts_only(self) -> bool:
        return self.faults.watts_only or self.charger.dc

    def install(
        self, profile: Profile, transaction: int | str | None
    ) -> Literal["Accepted", "Rejected", "NotSupported", "WrongUnit"]:
        outlet = self.outlets.get(profile.connector)
        if profile.purpose == "session":
            if self.faults.no_tx_profile:
                return "NotSupported"
            running = outlet and outlet.transaction
            if not running or running.id is None or transaction not in (None, running.id):
                return "Rejected"
        if profile.connector and (outlet is None or profile.purpose == "maximum"):
            return "Rejected"
        if not profile.periods or profile.periods[0][0] != 0:
            return "Rejected"
        if self.watts_only and profile.periods[0][1].unit != "W":
            return "WrongUnit"
        if self.faults.refused_profiles and self.random.random() < self.faults.refused_profiles:
            return "Rejected"
        self.profiles.install(profile)
        self.refresh()
        return "Accepted"

    def clear(
        self, id: int | None, connector: int | None, purpose: str | None, level: int | None
    ) -> bool:
        def matches(profile: Profile) -> bool:
            if id is not None:
                return profile.id == id
            return (
                connector in (None, profile.connector)
                and (purpose is None or PURPOSES.get(purpose) == profile.purpose)
                and level in (None, profile.level)
            )

        found = self.profiles.remove(matches)
        self.refresh()
        return found

    def set_interval(self, value: str) -> bool:
        if not value.isdecimal():
            return False
        self.meter_interval_s = int(value)
        for outlet in self.outlets.values():
            outlet.restart_sampling()
        return True

    def set_measurands(self, value: str) -> bool:
        wanted = [name.strip() for name in value.split(",")]
        if supported := set(wanted) <= {ENERGY, CURRENT, POWER}:
            self.measurands = wanted
        return supported

    def trigger(self, message: str) -> str:
        if message != "StatusNotification":
            return "NotImplemented"
        for outlet in self.outlets.values():
            outlet.report_status()
        return "Accepted"

    def set_available(self, connector: int, status: str) -> str:
        outlets = [each for each in self.outlets.values() if connector in (0, each.number)]
        for outlet in outlets:
            outlet.in_service = status == "Operative"
        self.refresh()
        waits = any(each.transaction and not each.in_service for each in outlets)
        return "Rejected" if not outlets else "Scheduled" if waits else "Accepted"

    def update_tags(self, update: str, tags: dict[str, dict[str, str] | None]) -> str:
        kept = {} if update == "Full" else self.local_list
        self.local_list = {tag: status for tag, status in kept.items() if tag not in tags}
        self.local_list |= {tag: info["status"] for tag, info in tags.items() if info}
        return "Accepted"

    def remote_start(self, connector: int | None, tag: str) -> str:
        for outlet in self.outlets.values():
            if connector in (None, outlet.number) and outlet.car and not outlet.transaction:
                outlet.authorize(tag)
                return "Accepted"
        return "Rejected"

    def remote_stop(self, transaction: int | str) -> str:
        for outlet in self.outlets.values():
            if outlet.transaction and outlet.transaction.id == transaction:
                outlet.stop("Remote")
                self.refresh()
                return "Accepted"
        return "Rejected"
