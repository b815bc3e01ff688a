"""OCPP 1.6J, with the messages of its security whitepaper."""

from collections.abc import Sequence
from hashlib import sha256

from csms.protocol import adapter
from csms.protocol.adapter import (
    ListedTag,
    Outcome,
    Request,
    Route,
    Setting,
    always,
    empty,
)
from csms.protocol.fields import Payload, amount, stamp, tables, text, whole, word
from csms.protocol.samples import meter_event, readings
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
from csms.site.events import Booted, SessionEvent, Status, StatusChanged, TagPresented

VERSION = "1.6"
LONGEST_TAG = 20
FORMAT_ERROR = "FormationViolation"
FRAMEWORK_ERROR: str | None = None
HAS_TOKEN_TYPES = False

_FACTS = {
    "vendor": "chargePointVendor",
    "model": "chargePointModel",
    "serial": "chargePointSerialNumber",
    "box_serial": "chargeBoxSerialNumber",
    "firmware": "firmwareVersion",
}
_STATUSES = {status.value: status for status in Status} | {
    "suspendedev": Status.PAUSED_BY_CAR,
    "suspendedevse": Status.PAUSED_BY_CHARGER,
}
KEYS = {
    Setting.RATE_UNIT: "ChargingScheduleAllowedChargingRateUnit",
    Setting.MEASURANDS: "MeterValuesSampledData",
    Setting.METER_INTERVAL: "MeterValueSampleInterval",
    Setting.STACK_LEVEL: "ChargeProfileMaxStackLevel",
    Setting.STOPS_ON_UNPLUG: "StopTransactionOnEVSideDisconnect",
    Setting.IGNORED_OFFLINE: "IgnoredProfilePurposesOffline",
}
EVERY_KEY: list[str] = []
SIZE_KEYS = {
    "GetConfiguration": {"items": "GetConfigurationMaxKeys"},
    "SendLocalList": {"items": "SendLocalListMaxLength"},
}


def _boot(call: Payload) -> Booted:
    return Booted({name: value for name, key in _FACTS.items() if (value := text(call.get(key)))})


def _status(call: Payload) -> StatusChanged | None:
    connector, status = whole(call.get("connectorId")), _STATUSES.get(word(call.get("status")))
    if not connector or status is None:
        return None
    return StatusChanged(connector, status, stamp(call.get("timestamp")))


def _authorize(call: Payload) -> TagPresented:
    return TagPresented(text(call.get("idTag")) or "")


def _start(call: Payload) -> SessionEvent:
    event = SessionEvent(
        "start",
        connector=whole(call.get("connectorId")) or None,
        stamp=stamp(call.get("timestamp")),
        tag=text(call.get("idTag")),
        register_wh=amount(call.get("meterStart")),
    )
    # A repeat may come under a new message id, so it is known by what it says.
    said = (event.connector, event.tag, event.stamp and event.stamp.at, event.register_wh)
    event.start_key = sha256(repr(said).encode()).hexdigest()[:32]
    return event


def _transaction(call: Payload) -> str | None:
    """Chargers that never received an id send 0 or -1."""
    return text(whole(call.get("transactionId")) or None)


def _meter_values(call: Payload) -> SessionEvent:
    event = meter_event(call, call.get("connectorId"))
    event.transaction = _transaction(call)
    event.has_bad_id = event.transaction is None and call.get("transactionId") not in (None, 0, "0")
    return event


def _stop(call: Payload) -> SessionEvent:
    return SessionEvent(
        "stop",
        _transaction(call),
        stamp=stamp(call.get("timestamp")),
        tag=text(call.get("idTag")),
        register_wh=amount(call.get("meterStop")),
        readings=readings(call.get("transactionData")),
        reason=text(call.get("reason")),
    )


def _tag_reply(outcome: Outcome) -> Payload:
    return {"idTagInfo": adapter.tag_info(outcome.verdict, outcome.expires_at, "expiryDate")}


ROUTES = {
    # Core
    "Authorize": Route(_authorize, _tag_reply),
    "BootNotification": Route(_boot, adapter.boot_reply),
    "DataTransfer": always(status="UnknownVendorId"),
    "Heartbeat": adapter.HEARTBEAT,
    "MeterValues": Route(_meter_values, empty),
    "StartTransaction": Route(
        _start, lambda out: _tag_reply(out) | {"transactionId": out.session_id}
    ),
    "StatusNotification": Route(_status, empty),
    "StopTransaction": Route(_stop, empty),
    # Firmware management
    "DiagnosticsStatusNotification": always(),
    "FirmwareStatusNotification": always(),
    # Security
    "LogStatusNotification": always(),
    "SecurityEventNotification": always(),
    "SignCertificate": always(status="Rejected"),
    "SignedFirmwareStatusNotification": always(),
}


def command(command: Command, now: float) -> Request:
    match command:
        case SetLimit():
            profile = adapter.profile(command) | {
                "chargingProfileId": adapter.profile_id(command),
                "chargingSchedule": adapter.schedule(command, now),
            }
            if command.transaction is not None:
                profile["transactionId"] = whole(command.transaction)
            call = {"connectorId": command.connector, "csChargingProfiles": profile}
            return Request("SetChargingProfile", call)
        case ClearKind(purpose):
            kind = adapter.PURPOSES.get(purpose, "ChargePointMaxProfile")
            return Request("ClearChargingProfile", {"chargingProfilePurpose": kind})
        case ClearOne(id):
            return Request("ClearChargingProfile", {"id": id})
        case AskSchedule(connector, in_watts):
            call = {"connectorId": connector, "chargingRateUnit": "W" if in_watts else "A"}
            return Request("GetCompositeSchedule", call | {"duration": adapter.SCHEDULE_S})
        case AskStatus(connector):
            call = {"requestedMessage": "StatusNotification", "connectorId": connector}
            return Request("TriggerMessage", call)
        case AskReading(connector):
            call = {"requestedMessage": "MeterValues", "connectorId": connector}
            return Request("TriggerMessage", call)
        case StartSession(connector, tag):
            return Request("RemoteStartTransaction", {"connectorId": connector, "idTag": tag})
        case StopSession(transaction):
            return Request("RemoteStopTransaction", {"transactionId": whole(transaction)})


def read_keys(keys: list[str]) -> Request:
    return Request("GetConfiguration", {"key": keys} if keys else {})


def keys_in(reply: Payload) -> dict[str, str | None]:
    entries = tables(reply.get("configurationKey"))
    return {key: text(each.get("value")) for each in entries if (key := text(each.get("key")))}


def write_key(key: str, value: str) -> Request:
    return Request("ChangeConfiguration", {"key": key, "value": value})


def ask_for_status(plugs: Sequence[tuple[int, int]]) -> list[Request]:
    """With no connector named, it is for all of them."""
    return [Request("TriggerMessage", {"requestedMessage": "StatusNotification"})]


def unlock(connector: int, plug: int) -> Request:
    return Request("UnlockConnector", {"connectorId": connector})


def reset(hard: bool) -> Request:
    return Request("Reset", {"type": "Hard" if hard else "Soft"})


def set_available(connector: int | None, available: bool) -> Request:
    kind = "Operative" if available else "Inoperative"
    return Request("ChangeAvailability", {"connectorId": connector or 0, "type": kind})


def send_tags(tags: list[ListedTag], version: int, first: bool) -> Request:
    entries = [
        {"idTag": tag, "idTagInfo": adapter.tag_info(verdict, at, "expiryDate")}
        for tag, verdict, at, _ in tags
    ]
    update = {"listVersion": version, "updateType": "Full" if first else "Differential"}
    return Request("SendLocalList", update | {"localAuthorizationList": entries})
