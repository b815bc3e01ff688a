"""What the charge points of both versions share."""

import logging
from abc import ABC, abstractmethod
from datetime import UTC, datetime
from typing import Any, NamedTuple

from ocpp.charge_point import ChargePoint
from ocpp.routing import after, on

from csms.emulator.messages import CURRENT, ENERGY, POWER, Message, TransactionReport
from csms.emulator.spec import Faults
from csms.emulator.station import Station
from csms.emulator.wire import Wire

VENDOR, MODEL = "Leeway", "Emulator"

# The stock class logs every lost or late frame as an error. `Station.errors` has the real ones.
quiet = logging.getLogger("csms.emulator.ocpp")
quiet.setLevel(logging.CRITICAL)

NEVER_S = 1e6  # for the stock class's timeout: the station keeps its own, on the injected clock


class Dialect(ChargePoint, ABC):
    """To be mixed with the stock class of one version."""

    _call: Any  # that version's requests and replies
    _call_result: Any

    def __init__(self, station: Station, wire: Wire) -> None:
        super().__init__(station.charger.id, wire, NEVER_S, quiet)
        self._station, self._faults = station, station.charger.faults

    async def listen(self) -> None:
        await self.start()

    @abstractmethod
    async def boot(self) -> tuple[bool, int]:
        """Whether it was accepted, and the interval."""

    async def heartbeat(self) -> None:
        await self._ask(self._call.Heartbeat())

    @abstractmethod
    async def say(self, message: Message) -> bool:
        """Returns False if the central system refused the tag."""

    async def _ask(self, request: object) -> Any:
        return await self.call(request, suppress=False)

    @on("TriggerMessage")
    def trigger(self, requested_message: str, **_: object) -> object:
        return self._call_result.TriggerMessage(self._station.trigger(requested_message))

    @on("Reset")
    def reset(self, **_: object) -> object:
        return self._call_result.Reset("Accepted")

    @after("Reset")
    def reboot(self, **_: object) -> None:
        self._station.reboot()


class Value(NamedTuple):
    measurand: str
    value: float
    unit: str
    phase: str | None = None


def timestamp(at: float, faults: Faults) -> str:
    moment = datetime.fromtimestamp(at, UTC).strftime("%Y-%m-%dT%H:%M:%S")
    return moment if faults.zoneless_time else f"{moment}Z"


def register(register_wh: float, faults: Faults) -> float:
    return register_wh / 1000 if faults.kwh_labelled_wh else register_wh


def values(report: TransactionReport, station: Station) -> list[Value]:
    faults, sample = station.charger.faults, report.sample
    periodic = report.kind == "sample"
    register_wh = sample.register_wh
    if periodic and faults.samples_count_from_zero:
        register_wh -= report.transaction.start_wh
    scale, prefix = (1000, "k") if faults.kilo_units else (1, "")
    found = [Value(ENERGY, register(register_wh, faults) / scale, f"{prefix}Wh")]
    if not periodic:
        return found
    found.append(Value(POWER, round(sample.power_w) / scale, f"{prefix}W"))
    if station.charger.dc:
        found.append(Value(CURRENT, round(sample.currents_a[0], 1), "A"))
    elif faults.current_on_neutral and not any(sample.currents_a[1:]):
        found.append(Value(CURRENT, round(sample.currents_a[0], 1), "A", "N"))
    elif not faults.no_current_samples:
        found += [
            Value(CURRENT, round(amps, 1), "A", f"L{terminal}")
            for terminal, amps in enumerate(sample.currents_a, 1)
        ]
    return [value for value in found if value.measurand in station.measurands]


def accepted(info: dict[str, Any] | None) -> bool:
    return info is None or info["status"] == "Accepted"
