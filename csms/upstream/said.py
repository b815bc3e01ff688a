"""What a charger said, and the few words in which the two OCPP versions differ here."""

from typing import NamedTuple

from csms.protocol.fields import Payload, table, text

V16 = "1.6"


class Said(NamedTuple):
    version: str
    action: str
    payload: Payload


def tag_in(payload: Payload) -> str | None:
    return text(payload.get("idTag") or table(payload.get("idToken")).get("idToken"))


def tag_info_key(version: str) -> str:
    return "idTagInfo" if version == V16 else "idTokenInfo"


def boot_from(version: str, facts: dict[str, str]) -> Payload:
    """For a charger whose boot came before it had a back end."""
    vendor, model = facts.get("vendor", "Unknown"), facts.get("model", "Unknown")
    serial, firmware = facts.get("serial"), facts.get("firmware")
    if version == V16:
        return {
            "chargePointVendor": vendor,
            "chargePointModel": model,
            "chargePointSerialNumber": serial,
            "firmwareVersion": firmware,
        }
    station = {"vendorName": vendor, "model": model, "serialNumber": serial}
    return {"reason": "Unknown", "chargingStation": station | {"firmwareVersion": firmware}}
