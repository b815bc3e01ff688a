"""OCPP 2.0.1. Its EVSE is Leeway's connector, and its connector is a plug."""

from collections.abc import Sequence
from typing import Literal, get_args

from csms.protocol import adapter
from csms.protocol.adapter import (
    ListedTag,
    Outcome,
    Request,
    Route,
    Setting,
    Verdict,
    always,
    empty,
)
from csms.protocol.fields import Payload, amount, stamp, table, tables, text, whole, word
from csms.protocol.samples import is_by_the_clock, meter_event, readings
from csms.site.commands import (
    AskReading,
    AskSchedule,
    AskStatus,
    ClearKind,
    ClearOne,
    Command,
    SetLimit,
    StartSession,
    StopSession,
)
from csms.site.events import (
    ABNORMAL,
    Booted,
    NeedsReported,
    Reading,
    SessionEvent,
    Status,
    StatusChanged,
    StatusesChanged,
    TagPresented,
)

VERSION = "2.0.1"
LONGEST_TAG = 36
FORMAT_ERROR = "FormatViolation"
FRAMEWORK_ERROR: str | None = "RpcFrameworkError"
HAS_TOKEN_TYPES = True

_FACTS = {
    "vendor": "vendorName",
    "model": "model",
    "serial": "serialNumber",
    "firmware": "firmwareVersion",
}
_STATUSES = {status.value: status for status in Status}
_CHARGING_STATES = {
    "charging": Status.CHARGING,
    "suspendedev": Status.PAUSED_BY_CAR,
    "suspendedevse": Status.PAUSED_BY_CHARGER,
}
_STOP_REASONS = {  # by triggerReason, for a stop that gives none
    "evdeparted": "EVDisconnected",
    "evcommunicationlost": "EVDisconnected",
    "remotestop": "Remote",
    "deauthorized": "DeAuthorized",
    "abnormalcondition": ABNORMAL,
}
_KINDS: dict[str, Literal["start", "update", "stop"]] = {"started": "start", "ended": "stop"}
_PHASES = {"ac_single_phase": 1, "ac_two_phase": 2, "ac_three_phase": 3}
KEYS = {
    Setting.RATE_UNIT: "SmartChargingCtrlr.RateUnit",
    Setting.MEASURANDS: "SampledDataCtrlr.TxUpdatedMeasurands",
    Setting.METER_INTERVAL: "SampledDataCtrlr.TxUpdatedInterval",
    Setting.STACK_LEVEL: "SmartChargingCtrlr.ProfileStackLevel",
    Setting.STOPS_ON_UNPLUG: "TxCtrlr.StopTxOnEVSideDisconnect",
    Setting.IGNORED_OFFLINE: "SmartChargingCtrlr.IgnoredProfilePurposesOffline",
}
EVERY_KEY = list(KEYS.values())  # there is no call that returns them all
SIZE_KEYS = {
    "GetVariables": {
        "items": "DeviceDataCtrlr.ItemsPerMessage.GetVariables",
        "bytes": "DeviceDataCtrlr.BytesPerMessage.GetVariables",
    },
    "SendLocalList": {
        "items": "LocalAuthListCtrlr.ItemsPerMessage",
        "bytes": "LocalAuthListCtrlr.BytesPerMessage",
    },
}
# Central is left out: a charger only repeats that from a remote start.
_READ_TYPES = {name.lower(): name for name in get_args(adapter.TokenType) if name != "Central"}


def _boot(call: Payload) -> Booted:
    said = table(call.get("chargingStation"))
    return Booted({name: value for name, key in _FACTS.items() if (value := text(said.get(key)))})


def _status(call: Payload) -> StatusChanged | None:
    evse, status = whole(call.get("evseId")), _STATUSES.get(word(call.get("connectorStatus")))
    if not evse or status is None:
        return None
    return StatusChanged(evse, status, stamp(call.get("timestamp")), whole(call.get("connectorId")))


def _events(call: Payload) -> StatusesChanged | None:
    """Availability may be reported as a change of a variable, for several plugs at once."""
    found = []
    for event in tables(call.get("eventData")):
        component, variable = table(event.get("component")), table(event.get("variable"))
        about = word(component.get("name")), word(variable.get("name"))
        if about in (("connector", "availabilitystate"), ("evse", "availabilitystate")):
            evse = table(component.get("evse"))
            said = {"evseId": evse.get("id"), "connectorStatus": event.get("actualValue")}
            found.append(_status(event | evse | said))
    return StatusesChanged(statuses) if (statuses := tuple(filter(None, found))) else None


def _token_type(call: Payload) -> str | None:
    return _READ_TYPES.get(word(table(call.get("idToken")).get("type")))


def _authorize(call: Payload) -> TagPresented:
    return TagPresented(_tag(call) or "", token_type=_token_type(call))


def _tag(call: Payload) -> str | None:
    token = call.get("idToken")
    return None if token is None else text(table(token).get("idToken")) or ""


def _register_wh(values: tuple[Reading, ...], first: bool) -> float | None:
    """What 1.6 calls meterStart, or else meterStop."""
    found = [
        (each.place, wh)
        for each in (values if first else reversed(values))
        for wh in (each.begin_wh if first else None, each.energy_wh)
        if wh is not None
    ]
    return min(found, key=lambda each: each[0])[1] if found else None


def _transaction_event(call: Payload) -> SessionEvent:
    info, evse = table(call.get("transactionInfo")), table(call.get("evse"))
    kind = _KINDS.get(word(call.get("eventType")), "update")
    values = readings(call.get("meterValue"))
    state, cause = word(info.get("chargingState")), word(call.get("triggerReason"))
    return SessionEvent(
        kind,
        text(info.get("transactionId")),
        connector=whole(evse.get("id")) or None,
        plug=whole(evse.get("connectorId")),
        stamp=stamp(call.get("timestamp")),
        sequence=whole(call.get("seqNo")),
        offline=call.get("offline") is True,
        tag=_tag(call),
        token_type=_token_type(call),
        register_wh=None if kind == "update" else _register_wh(values, first=kind == "start"),
        readings=values,
        by_the_clock=is_by_the_clock(call.get("meterValue")),
        status=_CHARGING_STATES.get(state),
        plugged=state != "idle" if state else None,
        reason=text(info.get("stoppedReason"))
        or (_STOP_REASONS.get(cause) if kind == "stop" else None),
    )


def _needs(call: Payload) -> NeedsReported:
    needs = table(call.get("chargingNeeds"))
    ac, dc = table(needs.get("acChargingParameters")), table(needs.get("dcChargingParameters"))
    transfer = word(needs.get("requestedEnergyTransfer"))
    return NeedsReported(
        whole(call.get("evseId")) or 0,
        departure=stamp(needs.get("departureTime")),
        energy_wh=amount((ac or dc).get("energyAmount")),
        min_a=amount(ac.get("evMinCurrent")),
        max_a=amount(ac.get("evMaxCurrent")),
        phases=_PHASES.get(transfer),
        dc=transfer == "dc",
    )


def _tag_reply(outcome: Outcome) -> Payload:
    return {} if outcome.verdict is None else _authorize_reply(outcome)


def _authorize_reply(outcome: Outcome) -> Payload:
    return {"idTokenInfo": _token_info(outcome.verdict, outcome.expires_at)}


def _token_info(verdict: Verdict | None, expires_at: float | None) -> Payload:
    return adapter.tag_info(verdict, expires_at, "cacheExpiryDateTime")


ROUTES = {
    # A. Security
    "SecurityEventNotification": always(),
    "SignCertificate": always(status="Rejected"),
    # B. Provisioning
    "BootNotification": Route(_boot, adapter.boot_reply),
    "NotifyReport": always(),
    # C. Authorisation
    "Authorize": Route(_authorize, _authorize_reply),
    # E. Transactions
    "TransactionEvent": Route(_transaction_event, _tag_reply),
    # G. Availability
    "Heartbeat": adapter.HEARTBEAT,
    "StatusNotification": Route(_status, empty),
    # H. Reservation
    "ReservationStatusUpdate": always(),
    # J. Meter values
    "MeterValues": Route(lambda call: meter_event(call, call.get("evseId")), empty),
    # K. Smart charging
    "ClearedChargingLimit": always(),
    "NotifyChargingLimit": always(),
    "NotifyEVChargingNeeds": Route(
        _needs, lambda outcome: {"status": "Accepted" if outcome.session_id else "Rejected"}
    ),
    "NotifyEVChargingSchedule": always(status="Accepted"),
    "ReportChargingProfiles": always(),
    # L. Firmware management
    "FirmwareStatusNotification": always(),
    "PublishFirmwareStatusNotification": always(),
    # M. ISO 15118 certificates
    "Get15118EVCertificate": always(status="Failed", exiResponse=""),
    "GetCertificateStatus": always(status="Failed"),
    # N. Diagnostics
    "LogStatusNotification": always(),
    "NotifyCustomerInformation": always(),
    "NotifyEvent": Route(_events, empty),
    "NotifyMonitoringReport": always(),
    # O. Display messages
    "NotifyDisplayMessages": always(),
    # P. Data transfer
    "DataTransfer": always(status="UnknownVendorId"),
}


def command(command: Command, now: float) -> Request:
    match command:
        case SetLimit():
            number = adapter.profile_id(command)
            profile = adapter.profile(command) | {
                "id": number,
                "chargingSchedule": [adapter.schedule(command, now) | {"id": number}],
            }
            if command.transaction is not None:
                profile["transactionId"] = command.transaction
            call = {"evseId": command.connector, "chargingProfile": profile}
            return Request("SetChargingProfile", call)
        case ClearKind(purpose):
            kind = adapter.PURPOSES.get(purpose, "ChargingStationMaxProfile")
            call = {"chargingProfilePurpose": kind}
            return Request("ClearChargingProfile", {"chargingProfileCriteria": call})
        case ClearOne(id):
            return Request("ClearChargingProfile", {"chargingProfileId": id})
        case AskSchedule(connector, in_watts):
            call = {"evseId": connector, "chargingRateUnit": "W" if in_watts else "A"}
            return Request("GetCompositeSchedule", call | {"duration": adapter.SCHEDULE_S})
        case AskStatus(connector, plug):
            evse = {"id": connector, "connectorId": plug}
            return Request(
                "TriggerMessage", {"requestedMessage": "StatusNotification", "evse": evse}
            )
        case AskReading(connector):
            call = {"requestedMessage": "TransactionEvent", "evse": {"id": connector}}
            return Request("TriggerMessage", call)
        case StartSession(connector, tag, token_type):
            token = {"idToken": tag, "type": token_type or "Central"}
            call = {"evseId": connector, "idToken": token, "remoteStartId": int(now) % 2**31}
            return Request("RequestStartTransaction", call)
        case StopSession(transaction):
            return Request("RequestStopTransaction", {"transactionId": transaction})


def _variable(key: str) -> Payload:
    """A key is Component.Variable, or Component.Variable.Instance."""
    component, _, rest = key.partition(".")
    name, _, instance = rest.partition(".")
    variable = {"name": name} | ({"instance": instance} if instance else {})
    return {"component": {"name": component}, "variable": variable}


def read_keys(keys: list[str]) -> Request:
    return Request("GetVariables", {"getVariableData": [_variable(key) for key in keys]})


def keys_in(reply: Payload) -> dict[str, str | None]:
    def key(result: Payload) -> str:
        component, variable = table(result.get("component")), table(result.get("variable"))
        names = component.get("name"), variable.get("name"), variable.get("instance")
        return ".".join(filter(None, map(text, names)))

    results = tables(reply.get("getVariableResult"))
    return {key(result): text(result.get("attributeValue")) for result in results}


def write_key(key: str, value: str) -> Request:
    return Request(
        "SetVariables", {"setVariableData": [_variable(key) | {"attributeValue": value}]}
    )


def ask_for_status(plugs: Sequence[tuple[int, int]]) -> list[Request]:
    """A trigger that does not name both the EVSE and its connector may be rejected (F06.FR.12)."""
    call: Payload = {"requestedMessage": "StatusNotification"}
    return [
        Request("TriggerMessage", call | {"evse": {"id": connector, "connectorId": plug}})
        for connector, plug in plugs
    ]


def unlock(connector: int, plug: int) -> Request:
    return Request("UnlockConnector", {"evseId": connector, "connectorId": plug})


def reset(hard: bool) -> Request:
    return Request("Reset", {"type": "Immediate" if hard else "OnIdle"})


def set_available(connector: int | None, available: bool) -> Request:
    call = {"operationalStatus": "Operative" if available else "Inoperative"}
    return Request("ChangeAvailability", call | ({"evse": {"id": connector}} if connector else {}))


def send_tags(tags: list[ListedTag], version: int, first: bool) -> Request:
    entries = [
        {
            "idToken": {"idToken": tag, "type": token_type},
            "idTokenInfo": _token_info(verdict, at),
        }
        for tag, verdict, at, token_type in tags
    ]
    update = {"versionNumber": version, "updateType": "Full" if first else "Differential"}
    return Request("SendLocalList", update | ({"localAuthorizationList": entries} if tags else {}))
