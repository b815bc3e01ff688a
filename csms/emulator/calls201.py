"""The calls that an OCPP 2.0.1 charging station makes."""

from ocpp.charge_point import snake_to_camel_case

from csms.emulator import samples
from csms.emulator.cabinet import Cabinet
from csms.emulator.dialect import Payload, present, timestamp
from csms.emulator.messages import (
    Message,
    NeedsReport,
    ProfilesReport,
    StatusReport,
    TagShown,
    Token,
    TransactionReport,
    availability,
)
from csms.emulator.spec import Faults

_TYPES = {"start": "Started", "stop": "Ended"}
_CONTEXTS = {
    "start": "Transaction.Begin",
    "sample": "Sample.Periodic",
    "clock": "Sample.Clock",
    "trigger": "Trigger",
    "stop": "Transaction.End",
}
_READING_TRIGGERS = {
    "sample": "MeterValuePeriodic",
    "clock": "MeterValueClock",
    "trigger": "Trigger",
}
_STOP_TRIGGERS = {
    "EVDisconnected": "EVDeparted",
    "Local": "StopAuthorized",
    "Remote": "RemoteStop",
    "DeAuthorized": "Deauthorized",
    "Timeout": "EVConnectTimeout",
}
_STATE_TRIGGERS = {"Idle": "EVCommunicationLost", "EVConnected": "CablePluggedIn"}
_TRANSFERS = {1: "AC_single_phase", 2: "AC_two_phase", 3: "AC_three_phase"}


def call_for(message: Message, cabinet: Cabinet) -> tuple[str, Payload]:
    match message:
        case TransactionReport():
            return "TransactionEvent", _event(message, cabinet)
        case StatusReport():
            return _status(message, cabinet.faults)
        case TagShown(_, token):
            return "Authorize", {"idToken": _token(token)}
        case NeedsReport():
            return "NotifyEVChargingNeeds", _needs(message, cabinet.faults)
        case ProfilesReport(request_id, connector, profiles, more):
            return "ReportChargingProfiles", {
                "requestId": request_id,
                "chargingLimitSource": "CSO",
                "chargingProfile": [snake_to_camel_case(each.said) for each in profiles],
                "evseId": connector,
                "tbc": more,
            }


def _token(token: Token) -> Payload:
    return {"idToken": token.tag, "type": token.type}


def _status(report: StatusReport, faults: Faults) -> tuple[str, Payload]:
    stamp, status = timestamp(report.at, faults), availability(report.state)
    if not faults.availability_by_event:
        said = {"evseId": report.connector, "connectorId": report.plug, "connectorStatus": status}
        return "StatusNotification", said | {"timestamp": stamp}
    evse = {"id": report.connector, "connectorId": report.plug}
    event = {
        "eventId": int(report.at) % 2**31,
        "timestamp": stamp,
        "trigger": "Delta",
        "actualValue": status,
        "eventNotificationType": "HardWiredNotification",
        "component": {"name": "Connector", "evse": evse},
        "variable": {"name": "AvailabilityState"},
    }
    return "NotifyEvent", {"generatedAt": stamp, "seqNo": 0, "eventData": [event]}


def _needs(report: NeedsReport, faults: Faults) -> Payload:
    car = report.car
    assert car.departure is not None
    needs = {
        "requestedEnergyTransfer": _TRANSFERS[car.phases],
        "departureTime": timestamp(car.departure.timestamp(), faults),
        "acChargingParameters": {
            "energyAmount": round((car.needs_kwh - car.charged_kwh) * 1000),
            "evMinCurrent": round(car.min_a),
            "evMaxCurrent": round(car.max_a),
            "evMaxVoltage": 400,
        },
    }
    return {"chargingNeeds": needs, "evseId": report.connector}


def _event(report: TransactionReport, cabinet: Cabinet) -> Payload:
    faults, transaction, kind = cabinet.faults, report.transaction, report.kind
    stamp = timestamp(report.at, faults)
    first = report.sequence == 0 and transaction.continues is None
    token = report.token if first or kind == "tag" else None
    evse = {"id": transaction.connector, "connectorId": 2 if faults.second_plug else 1}
    info = {
        "transactionId": transaction.id,
        "chargingState": report.state if kind in ("start", "state", "trigger") else None,
        "stoppedReason": None if faults.stops_without_reason else report.reason,
        "remoteStartId": token and token.remote_start_id,
    }
    sampled = [
        present(
            {
                "value": each.value,
                "measurand": each.measurand,
                "phase": each.phase,
                "location": each.location,
                "context": _CONTEXTS[kind],
                "unitOfMeasure": {"unit": each.unit},
            }
        )
        for each in (samples.values(report, cabinet) if kind in _CONTEXTS else ())
    ]
    return {
        "eventType": _TYPES.get(kind, "Updated"),
        "timestamp": stamp,
        "triggerReason": _trigger(report),
        "seqNo": report.sequence,
        "transactionInfo": present(info),
        "meterValue": [{"timestamp": stamp, "sampledValue": sampled}] if sampled else None,
        "offline": report.offline or None,
        "evse": evse if (first or kind == "clock") and not faults.no_evse else None,
        "idToken": token and _token(token),
    }


def _trigger(report: TransactionReport) -> str:
    if report.kind in samples.READINGS:
        return _READING_TRIGGERS[report.kind]
    if report.kind == "stop":
        return _STOP_TRIGGERS.get(report.reason or "", "AbnormalCondition")
    if report.kind == "state" or report.token is None or report.state == "Charging":
        return _STATE_TRIGGERS.get(report.state, "ChargingStateChanged")
    return "Authorized" if report.token.remote_start_id is None else "RemoteStart"
