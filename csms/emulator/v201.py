"""An OCPP 2.0.1 charging station, on the stock class with its validation on."""

from ocpp.routing import after, on
from ocpp.v201 import ChargePoint, call_result

from csms.emulator import commands, dialect, profiles, smart
from csms.emulator.calls201 import call_for
from csms.emulator.dialect import Payload
from csms.emulator.messages import Message, ProfilesReport, TagShown, Token, TransactionReport
from csms.emulator.settings import Setting, settings


def _parse(evse_id: int, said: Payload) -> profiles.Profile | None:
    """None for a profile that breaks the rules of this version."""
    purpose, schedule = said["charging_profile_purpose"], said["charging_schedule"][0]
    relative = said["charging_profile_kind"] == "Relative"
    if (
        purpose not in profiles.PURPOSES  # K01.FR.22
        or relative == ("start_schedule" in schedule)  # K01.FR.40, 41
        or (relative and purpose == "ChargingStationMaxProfile")  # K01.FR.38
    ):
        return None
    return profiles.parse(said["id"], evse_id, said, schedule)


class ChargePoint201(dialect.Dialect, ChargePoint):
    async def boot(self) -> tuple[bool, int]:
        facts = {"model": dialect.MODEL, "vendorName": dialect.VENDOR}
        said = {"chargingStation": facts, "reason": "PowerUp"}
        reply = await self._ask_the_time("BootNotification", said)
        return reply["status"] == "Accepted", reply["interval"]

    async def say(self, message: Message) -> bool:
        reply = await self._ask(*call_for(message, self._station))
        token = message.token if isinstance(message, TagShown | TransactionReport) else None
        return self._accepts(token, reply.get("idTokenInfo"))

    @on("SetChargingProfile")
    def set_profile(self, evse_id: int, charging_profile: Payload, **_: object) -> object:
        profile, transaction = (
            _parse(evse_id, charging_profile),
            charging_profile.get("transaction_id"),
        )
        refusal: str | None
        if profile is None or (profile.purpose == "session" and transaction is None):  # K01.FR.03
            refusal = "InvalidProfile"
        elif any(
            evse_id in (0, rival.connector) or not rival.connector
            for rival in self._station.profiles.rivals(profile)
        ):
            refusal = "DuplicateProfile"  # K01.FR.06, 39, 52, 53
        else:
            refusal = smart.install(self._station, profile, transaction)
        if refusal:
            return call_result.SetChargingProfile("Rejected", {"reason_code": refusal})
        return call_result.SetChargingProfile("Accepted")

    @on("ClearChargingProfile")
    def clear_profiles(
        self,
        charging_profile_id: int | None = None,
        charging_profile_criteria: Payload | None = None,
        **_: object,
    ) -> object:
        criteria = charging_profile_criteria or {}
        wanted = map(criteria.get, ("evse_id", "charging_profile_purpose", "stack_level"))
        status = smart.clear(self._station, charging_profile_id, *wanted)
        return call_result.ClearChargingProfile(status)

    @on("GetCompositeSchedule")
    def get_schedule(
        self, evse_id: int, duration: int, charging_rate_unit: str | None = None, **_: object
    ) -> object:
        schedule = smart.composite(self._station, evse_id, duration, charging_rate_unit)
        if schedule is None:
            return call_result.GetCompositeSchedule("Rejected")
        if not schedule["charging_schedule_period"]:  # the schema allows no empty list
            return call_result.GetCompositeSchedule("Accepted")
        start = dialect.timestamp(self._station.local_time(), self._faults)
        schedule |= {"evse_id": evse_id, "schedule_start": start}
        return call_result.GetCompositeSchedule("Accepted", schedule=schedule)

    @on("GetChargingProfiles")
    def get_profiles(
        self, request_id: int, charging_profile: Payload, evse_id: int | None = None, **_: object
    ) -> object:
        asked = charging_profile.get
        found: dict[int, list[profiles.Profile]] = {}
        if "CSO" in asked("charging_limit_source", ["CSO"]):
            purpose, level = asked("charging_profile_purpose"), asked("stack_level")
            for each in self._station.profiles.select(evse_id, purpose, level):
                if each.id in asked("charging_profile_id", [each.id]):
                    found.setdefault(each.connector, []).append(each)
        self._reports = [
            ProfilesReport(request_id, evse, found[evse], more=evse < max(found))
            for evse in sorted(found)
        ]
        return call_result.GetChargingProfiles("Accepted" if found else "NoProfiles")

    @after("GetChargingProfiles")
    def report_profiles(self, **_: object) -> None:
        station, reports = self._station, self._reports

        def tell() -> None:
            for report in reports:
                station.uplink.tell(report)

        if late_s := self._faults.late_profile_list_s:
            station.clock.call_later(late_s, tell)
        else:
            tell()

    @on("GetVariables")
    def get_variables(self, get_variable_data: list[Payload], **_: object) -> object:
        results = []
        for asked in get_variable_data:
            setting, result = self._look_up(asked)
            results.append(result | {"attribute_value": setting and setting.text})
        return call_result.GetVariables(results)

    @on("SetVariables")
    def set_variables(self, set_variable_data: list[Payload], **_: object) -> object:
        results = []
        for asked in set_variable_data:
            setting, result = self._look_up(asked)
            if setting and not (setting.change and setting.change(asked["attribute_value"])):
                result["attribute_status"] = "Rejected"
            results.append(result)
        return call_result.SetVariables(results)

    def _look_up(self, asked: Payload) -> tuple[Setting | None, Payload]:
        """The setting, if it has it, and the result to answer with."""
        known = {each.variable.lower(): each for each in settings(self._station)}
        component, variable = asked["component"], asked["variable"]
        names = component["name"], variable["name"], variable.get("instance")
        setting, status = known.get(".".join(filter(None, names)).lower()), "Accepted"
        if setting is None:
            has_component = any(name.startswith(f"{names[0].lower()}.") for name in known)
            status = "UnknownVariable" if has_component else "UnknownComponent"
        elif asked.get("attribute_type", "Actual") != "Actual":
            setting, status = None, "NotSupportedAttributeType"
        return setting, {"attribute_status": status, "component": component, "variable": variable}

    @on("TriggerMessage")
    def trigger(self, requested_message: str, evse: Payload | None = None, **_: object) -> object:
        connector, plug = map((evse or {}).get, ("id", "connector_id"))
        vague = requested_message == "StatusNotification" and not (connector and plug)
        if vague and self._faults.trigger_needs_evse:  # F06.FR.12
            return call_result.TriggerMessage("Rejected")
        status = commands.trigger(self._station, requested_message, connector, plug)
        return call_result.TriggerMessage(status)

    @on("RequestStartTransaction")
    def remote_start(
        self,
        id_token: Payload,
        remote_start_id: int,
        evse_id: int | None = None,
        charging_profile: Payload | None = None,
        **_: object,
    ) -> object:
        profile = _parse(0, charging_profile) if charging_profile else None
        if charging_profile and profile is None:
            return call_result.RequestStartTransaction("Rejected")
        token = Token(id_token["id_token"], id_token["type"], remote_start_id)
        status = commands.remote_start(self._station, evse_id, token, profile)
        return call_result.RequestStartTransaction(status)

    @on("RequestStopTransaction")
    def remote_stop(self, transaction_id: str, **_: object) -> object:
        status = commands.remote_stop(self._station, transaction_id)
        return call_result.RequestStopTransaction(status)

    @on("GetTransactionStatus")
    def get_transaction_status(self, transaction_id: str | None = None, **_: object) -> object:
        station = self._station
        queued = any(
            isinstance(each, TransactionReport) and transaction_id in (None, each.transaction.id)
            for each in station.uplink.queue
        )
        running = [each.transaction.id for each in station.outlets.values() if each.transaction]
        ongoing = None if transaction_id is None else transaction_id in running
        return call_result.GetTransactionStatus(queued, ongoing)

    @on("UnlockConnector")
    def unlock(self, evse_id: int, connector_id: int, **_: object) -> object:
        outlet = self._station.outlets.get(evse_id)
        if outlet is None or not 1 <= connector_id <= outlet.plug:
            return call_result.UnlockConnector("UnknownConnector")
        if connector_id == outlet.plug:
            if outlet.transaction and outlet.transaction.token:
                return call_result.UnlockConnector("OngoingAuthorizedTransaction")
            outlet.unlocks += 1
        return call_result.UnlockConnector("Unlocked")

    @on("ChangeAvailability")
    def change_availability(
        self, operational_status: str, evse: Payload | None = None, **_: object
    ) -> object:
        status = commands.set_available(
            self._station, evse["id"] if evse else 0, operational_status
        )
        return call_result.ChangeAvailability(status)

    @on("SendLocalList")
    def send_local_list(
        self,
        version_number: int,
        update_type: str,
        local_authorization_list: list[Payload] | None = None,
        **_: object,
    ) -> object:
        entries = [
            (
                Token(each["id_token"]["id_token"], each["id_token"]["type"]),
                dialect.verdict(each.get("id_token_info"), "cache_expiry_date_time"),
            )
            for each in local_authorization_list or []
        ]
        status = commands.update_tags(self._station, update_type, version_number, entries)
        return call_result.SendLocalList(status)
