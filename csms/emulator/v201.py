"""An OCPP 2.0.1 charging station, on the stock class with its validation on."""

from typing import Any

from ocpp.routing import on
from ocpp.v201 import ChargePoint, call, call_result

from csms.emulator import dialect, profiles
from csms.emulator.car import Car
from csms.emulator.messages import (
    Message,
    NeedsReport,
    StatusReport,
    TagShown,
    TransactionReport,
)

INTERVAL, MEASURANDS = "TxUpdatedInterval", "TxUpdatedMeasurands"
_EVENTS = {
    "start": ("Started", "Authorized", "Transaction.Begin"),
    "sample": ("Updated", "MeterValuePeriodic", "Sample.Periodic"),
    "state": ("Updated", "ChargingStateChanged", None),
    "stop": ("Ended", "EVDeparted", "Transaction.End"),
}
_STOP_TRIGGERS = {"Remote": "RemoteStop", "DeAuthorized": "Deauthorized"}
_TRANSFERS = {1: "AC_single_phase", 2: "AC_two_phase", 3: "AC_three_phase"}


def _token(tag: str) -> dict[str, str]:
    return {"id_token": tag, "type": "ISO14443"}


class ChargePoint201(dialect.Dialect, ChargePoint):
    async def boot(self) -> tuple[bool, int]:
        facts = {"model": dialect.MODEL, "vendor_name": dialect.VENDOR}
        reply = await self._ask(call.BootNotification(facts, "PowerUp"))
        return reply.status == "Accepted", reply.interval

    async def say(self, message: Message) -> bool:
        match message:
            case StatusReport(connector, state, at):
                stamp = dialect.timestamp(at, self._faults)
                status = state if state in ("Available", "Unavailable") else "Occupied"
                await self._ask(call.StatusNotification(stamp, status, connector, 1))
            case TagShown(_, tag):
                reply = await self._ask(call.Authorize(_token(tag)))
                return dialect.accepted(reply.id_token_info)
            case NeedsReport(connector, car):
                await self._ask(call.NotifyEVChargingNeeds(self._needs(car), connector))
            case TransactionReport():
                return dialect.accepted((await self._ask(self._event(message))).id_token_info)
        return True

    def _needs(self, car: Car) -> dict[str, Any]:
        assert car.departure is not None
        return {
            "requested_energy_transfer": _TRANSFERS[car.phases],
            "departure_time": dialect.timestamp(car.departure.timestamp(), self._faults),
            "ac_charging_parameters": {
                "energy_amount": round((car.needs_kwh - car.charged_kwh) * 1000),
                "ev_min_current": round(car.min_a),
                "ev_max_current": round(car.max_a),
                "ev_max_voltage": 400,
            },
        }

    def _event(self, report: TransactionReport) -> object:
        kind, trigger, context = _EVENTS[report.kind]
        transaction, stamp = report.transaction, dialect.timestamp(report.at, self._faults)
        starts = report.kind == "start"
        samples = [
            {
                "value": each.value,
                "measurand": each.measurand,
                "phase": each.phase,
                "context": context,
                "unit_of_measure": {"unit": each.unit},
            }
            for each in dialect.values(report, self._station)
        ]
        state = "EVConnected" if starts else report.state if report.kind == "state" else None
        if report.reason not in (None, "EVDisconnected"):
            trigger = _STOP_TRIGGERS.get(report.reason or "", "AbnormalCondition")
        return call.TransactionEvent(
            kind,
            stamp,
            trigger,
            report.sequence,
            {
                "transaction_id": transaction.id,
                "charging_state": state,
                "stopped_reason": report.reason,
            },
            [{"timestamp": stamp, "sampled_value": samples}] if context and samples else None,
            offline=report.offline or None,
            evse={"id": transaction.connector, "connector_id": 1} if starts else None,
            id_token=_token(transaction.tag) if starts else None,
        )

    @on("SetChargingProfile")
    def set_profile(self, evse_id: int, charging_profile: dict[str, Any]) -> object:
        said, schedule = charging_profile, charging_profile["charging_schedule"][0]
        purpose = said["charging_profile_purpose"]
        relative = said["charging_profile_kind"] == "Relative"
        if (
            purpose not in profiles.PURPOSES  # K01.FR.22
            or relative == ("start_schedule" in schedule)  # K01.FR.40, 41
            or (purpose == "TxProfile" and "transaction_id" not in said)  # K01.FR.03
        ):
            return call_result.SetChargingProfile("Rejected")
        profile = profiles.parse(said["id"], evse_id, said, schedule)
        rivals = self._station.profiles.rivals(profile)
        if any(evse_id in (0, rival.connector) or not rival.connector for rival in rivals):
            return call_result.SetChargingProfile("Rejected")  # K01.FR.06, 39, 52, 53
        answer = self._station.install(profile, said.get("transaction_id"))
        if answer == "WrongUnit":
            return call_result.SetChargingProfile(
                "Rejected", {"reason_code": "UnsupportedRateUnit"}
            )
        return call_result.SetChargingProfile("Accepted" if answer == "Accepted" else "Rejected")

    @on("ClearChargingProfile")
    def clear_profiles(
        self,
        charging_profile_id: int | None = None,
        charging_profile_criteria: dict[str, Any] | None = None,
    ) -> object:
        criteria = charging_profile_criteria or {}
        wanted = map(criteria.get, ("evse_id", "charging_profile_purpose", "stack_level"))
        found = self._station.clear(charging_profile_id, *wanted)
        return call_result.ClearChargingProfile("Accepted" if found else "Unknown")

    @on("GetVariables")
    def get_variables(self, get_variable_data: list[dict[str, Any]]) -> object:
        known = {
            "RateUnit": "W" if self._station.watts_only else "A,W",
            INTERVAL: str(self._station.meter_interval_s),
            MEASURANDS: ",".join(self._station.measurands),
        }
        results = []
        for asked in get_variable_data:
            value = known.get(asked["variable"]["name"])
            status = "UnknownVariable" if value is None else "Accepted"
            results.append(_result(asked, status) | {"attribute_value": value})
        return call_result.GetVariables(results)

    @on("SetVariables")
    def set_variables(self, set_variable_data: list[dict[str, Any]]) -> object:
        setters = {INTERVAL: self._station.set_interval, MEASURANDS: self._station.set_measurands}
        results = []
        for asked in set_variable_data:
            status = "UnknownVariable"
            if setter := setters.get(asked["variable"]["name"]):
                status = "Accepted" if setter(asked["attribute_value"]) else "Rejected"
            results.append(_result(asked, status))
        return call_result.SetVariables(results)

    @on("RequestStartTransaction")
    def remote_start(
        self, id_token: dict[str, str], evse_id: int | None = None, **_: object
    ) -> object:
        status = self._station.remote_start(evse_id, id_token["id_token"])
        return call_result.RequestStartTransaction(status)

    @on("RequestStopTransaction")
    def remote_stop(self, transaction_id: str) -> object:
        return call_result.RequestStopTransaction(self._station.remote_stop(transaction_id))

    @on("UnlockConnector")
    def unlock(self, evse_id: int, **_: object) -> object:
        if (outlet := self._station.outlets.get(evse_id)) is None:
            return call_result.UnlockConnector("UnknownConnector")
        busy = outlet.transaction is not None
        return call_result.UnlockConnector("OngoingAuthorizedTransaction" if busy else "Unlocked")

    @on("ChangeAvailability")
    def change_availability(
        self, operational_status: str, evse: dict[str, int] | None = None
    ) -> object:
        status = self._station.set_available(evse["id"] if evse else 0, operational_status)
        return call_result.ChangeAvailability(status)

    @on("SendLocalList")
    def send_local_list(
        self,
        update_type: str,
        local_authorization_list: list[dict[str, Any]] | None = None,
        **_: object,
    ) -> object:
        entries = local_authorization_list or []
        tags = {each["id_token"]["id_token"]: each.get("id_token_info") for each in entries}
        return call_result.SendLocalList(self._station.update_tags(update_type, tags))


def _result(asked: dict[str, Any], status: str) -> dict[str, Any]:
    return {
        "attribute_status": status,
        "component": asked["component"],
        "variable": asked["variable"],
    }
