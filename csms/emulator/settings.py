"""A charger's settings, under their 1.6 keys and their 2.0.1 components and variables."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from csms.emulator.messages import CURRENT, ENERGY, POWER
from csms.emulator.station import Station

RETRY_S = 5


class Setting(NamedTuple):
    key: str  # on 1.6, which has none if it is empty
    variable: str  # on 2.0.1: component.variable, or component.variable.instance
    value: object
    change: Callable[[str], bool] | None = None

    @property
    def text(self) -> str:
        return str(self.value).lower() if isinstance(self.value, bool) else str(self.value)


def settings(station: Station) -> list[Setting]:
    faults, old = station.faults, station.charger.version == "1.6"
    watts, both = ("Power", "Current,Power") if old else ("W", "A,W")
    start = "EVConnected" if faults.starts_at_plug_in else "PowerPathClosed"
    found = [
        Setting(
            "ChargingScheduleAllowedChargingRateUnit",
            "SmartChargingCtrlr.RateUnit",
            watts if station.watts_only else both,
        ),
        Setting("NumberOfConnectors", "", len(station.outlets)),
        Setting(
            "MeterValueSampleInterval",
            "SampledDataCtrlr.TxUpdatedInterval",
            station.sampling_s,
            partial(_set_interval, station),
        ),
        Setting(
            "MeterValuesSampledData",
            "SampledDataCtrlr.TxUpdatedMeasurands",
            ",".join(station.measurands),
            partial(_set_measurands, station),
        ),
        Setting("AuthorizationCacheEnabled", "AuthCacheCtrlr.Enabled", faults.caches_tags),
        Setting("", "TxCtrlr.TxStartPoint", "EnergyTransfer" if faults.starts_on_energy else start),
        Setting("", "TxCtrlr.StopTxOnEVSideDisconnect", not faults.outlives_unplug_s),
    ]
    if faults.message_attempts:
        found += [
            Setting(
                "TransactionMessageAttempts",
                "OCPPCommCtrlr.MessageAttempts.TransactionEvent",
                faults.message_attempts,
                partial(_set_attempts, station),
            ),
            Setting(
                "TransactionMessageRetryInterval",
                "OCPPCommCtrlr.MessageAttemptInterval.TransactionEvent",
                RETRY_S,
            ),
        ]
    return found if faults.hides_limits else found + _limits(station)


def _limits(station: Station) -> list[Setting]:
    faults = station.faults
    items, size = faults.items_per_message, faults.bytes_per_message
    levels, tags = faults.max_stack_level, faults.tags_per_message
    return [
        Setting("ChargeProfileMaxStackLevel", "SmartChargingCtrlr.ProfileStackLevel", levels),
        Setting("GetConfigurationMaxKeys", "DeviceDataCtrlr.ItemsPerMessage.GetVariables", items),
        Setting("", "DeviceDataCtrlr.ItemsPerMessage.SetVariables", items),
        Setting("", "DeviceDataCtrlr.BytesPerMessage.GetVariables", size),
        Setting("", "DeviceDataCtrlr.BytesPerMessage.SetVariables", size),
        Setting("SendLocalListMaxLength", "LocalAuthListCtrlr.ItemsPerMessage", tags),
        Setting("", "LocalAuthListCtrlr.BytesPerMessage", size),
    ]


def _set_interval(station: Station, value: str) -> bool:
    if not value.isdecimal() or station.faults.fixed_interval_s:
        return False
    station.meter_interval_s = int(value)
    for outlet in station.outlets.values():
        outlet.restart_sampling()
    return True


def _set_measurands(station: Station, value: str) -> bool:
    wanted = [name.strip() for name in value.split(",")]
    if supported := set(wanted) <= {ENERGY, CURRENT, POWER}:
        station.measurands = wanted
    return supported


def _set_attempts(station: Station, value: str) -> bool:
    if valid := value.isdecimal() and int(value) > 0:
        station.faults.message_attempts = int(value)
    return valid
