"""An OCPP 1.6J charge point, on the stock class with its validation on."""

from ocpp.routing import on
from ocpp.v16 import ChargePoint, call_result

from csms.emulator import commands, dialect, profiles, samples, smart
from csms.emulator.dialect import Payload, present, timestamp
from csms.emulator.messages import Message, StatusReport, TagShown, Token, TransactionReport
from csms.emulator.settings import Setting, settings

HUGE_ID = 2**63 - 1
CONTEXTS = {"clock": {"context": "Sample.Clock"}, "trigger": {"context": "Trigger"}}
NO_ID = -1  # errata 3.18: for a transaction whose start was never confirmed


def _parse(connector: int, said: Payload) -> profiles.Profile:
    return profiles.parse(said["charging_profile_id"], connector, said, said["charging_schedule"])


class ChargePoint16(dialect.Dialect, ChargePoint):
    async def boot(self) -> tuple[bool, int]:
        facts = {"chargePointModel": dialect.MODEL, "chargePointVendor": dialect.VENDOR}
        reply = await self._ask_the_time("BootNotification", facts)
        return reply["status"] == "Accepted", reply["interval"]

    async def say(self, message: Message) -> bool:
        match message:
            case TransactionReport():
                return await self._report(message)
            case StatusReport(connector, state, at):
                said = {
                    "connectorId": connector,
                    "errorCode": "GroundFailure" if state == "Faulted" else "NoError",
                    "status": state,
                    "timestamp": timestamp(at, self._faults),
                }
                await self._ask("StatusNotification", said)
            case TagShown(_, token):
                reply = await self._ask("Authorize", {"idTag": token.tag})
                return self._accepts(token, reply["idTagInfo"])
        return True

    async def _report(self, report: TransactionReport) -> bool:
        faults, transaction = self._faults, report.transaction
        stamp = timestamp(report.at, faults)
        register = int(samples.register(report.sample.register_wh, faults))
        id = NO_ID if transaction.id is None else transaction.id
        id = HUGE_ID if faults.huge_transaction_ids else id
        said: Payload = {"connectorId": transaction.connector}
        if report.kind == "start":
            said |= {"idTag": transaction.tag, "meterStart": register, "timestamp": stamp}
            reply = await self._ask("StartTransaction", said)
            transaction.id = reply["transactionId"]
            return self._accepts(report.token, reply["idTagInfo"])
        if report.kind == "stop":
            said = {
                "meterStop": register,
                "timestamp": stamp,
                "transactionId": NO_ID if faults.stops_without_id else id,
                "reason": None if faults.stops_without_reason else report.reason,
                "idTag": transaction.tag,
            }
            self._accepts(report.token, (await self._ask("StopTransaction", said)).get("idTagInfo"))
        elif values := samples.values(report, self._station):
            context = CONTEXTS.get(report.kind, {})
            sampled = [
                present(each._asdict()) | context | {"value": str(each.value)} for each in values
            ]
            reading = {"timestamp": stamp, "sampledValue": sampled}
            is_idle = report.kind == "trigger" and transaction.token is None
            said |= {"meterValue": [reading], "transactionId": None if is_idle else id}
            await self._ask("MeterValues", said)
        return True

    @on("SetChargingProfile")
    def set_profile(self, connector_id: int, cs_charging_profiles: Payload) -> object:
        said = cs_charging_profiles
        refusal = smart.install(
            self._station, _parse(connector_id, said), said.get("transaction_id")
        )
        statuses = {None: "Accepted", "UnsupportedRequest": "NotSupported"}
        return call_result.SetChargingProfile(statuses.get(refusal, "Rejected"))

    @on("ClearChargingProfile")
    def clear_profiles(
        self,
        id: int | None = None,
        connector_id: int | None = None,
        charging_profile_purpose: str | None = None,
        stack_level: int | None = None,
    ) -> object:
        status = smart.clear(self._station, id, connector_id, charging_profile_purpose, stack_level)
        return call_result.ClearChargingProfile(status)

    @on("GetCompositeSchedule")
    def get_schedule(
        self, connector_id: int, duration: int, charging_rate_unit: str | None = None
    ) -> object:
        schedule = smart.composite(self._station, connector_id, duration, charging_rate_unit)
        if schedule is None:
            return call_result.GetCompositeSchedule("Rejected")
        start = timestamp(self._station.local_time(), self._faults)
        return call_result.GetCompositeSchedule("Accepted", connector_id, start, schedule)

    def _settings(self) -> dict[str, Setting]:
        return {each.key.lower(): each for each in settings(self._station) if each.key}

    @on("GetConfiguration")
    def get_configuration(self, key: list[str] | None = None) -> object:
        known, asked = self._settings(), {name.lower() for name in key or []}
        return call_result.GetConfiguration(
            [
                {"key": each.key, "readonly": each.change is None, "value": each.text}
                for name, each in known.items()
                if not asked or name in asked
            ],
            [name for name in key or [] if name.lower() not in known],
        )

    @on("ChangeConfiguration")
    def change_configuration(self, key: str, value: str) -> object:
        if (setting := self._settings().get(key.lower())) is None:
            return call_result.ChangeConfiguration("NotSupported")
        changed = setting.change and setting.change(value)
        return call_result.ChangeConfiguration("Accepted" if changed else "Rejected")

    @on("TriggerMessage")
    def trigger(self, requested_message: str, connector_id: int | None = None) -> object:
        status = commands.trigger(self._station, requested_message, connector_id)
        return call_result.TriggerMessage(status)

    @on("RemoteStartTransaction")
    def remote_start(
        self, id_tag: str, connector_id: int | None = None, charging_profile: Payload | None = None
    ) -> object:
        profile = _parse(0, charging_profile) if charging_profile else None
        status = commands.remote_start(self._station, connector_id, Token(id_tag), profile)
        return call_result.RemoteStartTransaction(status)

    @on("RemoteStopTransaction")
    def remote_stop(self, transaction_id: int) -> object:
        return call_result.RemoteStopTransaction(
            commands.remote_stop(self._station, transaction_id)
        )

    @on("UnlockConnector")
    def unlock(self, connector_id: int) -> object:
        if outlet := self._station.outlets.get(connector_id):
            outlet.stop("UnlockCommand")
            outlet.unlocks += 1
            self._station.refresh()
        return call_result.UnlockConnector("Unlocked" if outlet else "NotSupported")

    @on("ChangeAvailability")
    def change_availability(self, connector_id: int, type: str) -> object:
        status = commands.set_available(self._station, connector_id, type)
        return call_result.ChangeAvailability(status)

    @on("SendLocalList")
    def send_local_list(
        self,
        list_version: int,
        update_type: str,
        local_authorization_list: list[Payload] | None = None,
    ) -> object:
        entries = [
            (Token(each["id_tag"]), dialect.verdict(each.get("id_tag_info"), "expiry_date"))
            for each in local_authorization_list or []
        ]
        status = commands.update_tags(self._station, update_type, list_version, entries)
        return call_result.SendLocalList(status)
