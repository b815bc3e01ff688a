"""An OCPP 1.6J charge point, on the stock class with its validation on."""

from typing import Any

from ocpp.routing import on
from ocpp.v16 import ChargePoint, call, call_result

from csms.emulator import dialect, profiles
from csms.emulator.messages import Message, StatusReport, TagShown, TransactionReport

INTERVAL, MEASURANDS = "MeterValueSampleInterval", "MeterValuesSampledData"


class ChargePoint16(dialect.Dialect, ChargePoint):
    async def boot(self) -> tuple[bool, int]:
        reply = await self._ask(call.BootNotification(dialect.MODEL, dialect.VENDOR))
        return reply.status == "Accepted", reply.interval

    async def say(self, message: Message) -> bool:
        match message:
            case StatusReport(connector, state, at):
                stamp = dialect.timestamp(at, self._faults)
                await self._ask(call.StatusNotification(connector, "NoError", state, stamp))
            case TagShown(_, tag):
                return dialect.accepted((await self._ask(call.Authorize(tag))).id_tag_info)
            case TransactionReport():
                return await self._report(message)
        return True

    async def _report(self, report: TransactionReport) -> bool:
        transaction, stamp = report.transaction, dialect.timestamp(report.at, self._faults)
        register = int(dialect.register(report.sample.register_wh, self._faults))
        if report.kind == "start":
            start = call.StartTransaction(transaction.connector, transaction.tag, register, stamp)
            reply = await self._ask(start)
            transaction.id = reply.transaction_id
            return dialect.accepted(reply.id_tag_info)
        if report.kind == "stop":
            id = -1 if self._faults.stops_without_id else transaction.id
            await self._ask(
                call.StopTransaction(register, stamp, id, report.reason, transaction.tag)
            )
        elif values := dialect.values(report, self._station):
            samples = [each._asdict() | {"value": str(each.value)} for each in values]
            meter_value = [{"timestamp": stamp, "sampled_value": samples}]
            await self._ask(call.MeterValues(transaction.connector, meter_value, transaction.id))
        return True

    @on("SetChargingProfile")
    def set_profile(self, connector_id: int, cs_charging_profiles: dict[str, Any]) -> object:
        said = cs_charging_profiles
        id, schedule = said["charging_profile_id"], said["charging_schedule"]
        profile = profiles.parse(id, connector_id, said, schedule)
        answer = self._station.install(profile, said.get("transaction_id"))
        return call_result.SetChargingProfile("Rejected" if answer == "WrongUnit" else answer)

    @on("ClearChargingProfile")
    def clear_profiles(
        self,
        id: int | None = None,
        connector_id: int | None = None,
        charging_profile_purpose: str | None = None,
        stack_level: int | None = None,
    ) -> object:
        found = self._station.clear(id, connector_id, charging_profile_purpose, stack_level)
        return call_result.ClearChargingProfile("Accepted" if found else "Unknown")

    @on("GetConfiguration")
    def get_configuration(self, key: list[str] | None = None) -> object:
        station = self._station
        known = {
            "ChargingScheduleAllowedChargingRateUnit": "Power"
            if station.watts_only
            else "Current,Power",
            "NumberOfConnectors": str(len(station.outlets)),
            INTERVAL: str(station.meter_interval_s),
            MEASURANDS: ",".join(station.measurands),
        }
        return call_result.GetConfiguration(
            [
                {"key": name, "readonly": name not in (INTERVAL, MEASURANDS), "value": value}
                for name, value in known.items()
                if not key or name in key
            ],
            [name for name in key or [] if name not in known],
        )

    @on("ChangeConfiguration")
    def change_configuration(self, key: str, value: str) -> object:
        setters = {INTERVAL: self._station.set_interval, MEASURANDS: self._station.set_measurands}
        if key not in setters:
            return call_result.ChangeConfiguration("NotSupported")
        return call_result.ChangeConfiguration("Accepted" if setters[key](value) else "Rejected")

    @on("RemoteStartTransaction")
    def remote_start(self, id_tag: str, connector_id: int | None = None, **_: object) -> object:
        return call_result.RemoteStartTransaction(self._station.remote_start(connector_id, id_tag))

    @on("RemoteStopTransaction")
    def remote_stop(self, transaction_id: int) -> object:
        return call_result.RemoteStopTransaction(self._station.remote_stop(transaction_id))

    @on("UnlockConnector")
    def unlock(self, connector_id: int) -> object:
        if outlet := self._station.outlets.get(connector_id):
            outlet.stop("UnlockCommand")
            self._station.refresh()
        return call_result.UnlockConnector("Unlocked" if outlet else "NotSupported")

    @on("ChangeAvailability")
    def change_availability(self, connector_id: int, type: str) -> object:
        return call_result.ChangeAvailability(self._station.set_available(connector_id, type))

    @on("SendLocalList")
    def send_local_list(
        self,
        update_type: str,
        local_authorization_list: list[dict[str, Any]] | None = None,
        **_: object,
    ) -> object:
        tags = {e["id_tag"]: e.get("id_tag_info") for e in local_authorization_list or []}
        return call_result.SendLocalList(self._station.update_tags(update_type, tags))
