"""Choosing the protocol version for a link."""

from collections.abc import Sequence

from csms.protocol import v16, v201
from csms.protocol.adapter import Adapter
from csms.protocol.fields import Payload

ADAPTERS: dict[str, Adapter] = {v16.VERSION: v16, v201.VERSION: v201}


def negotiate(offered: Sequence[str], pinned: str | None) -> tuple[str | None, str] | None:
    """The subprotocol to answer with, and the version to speak. None if there is no common one."""
    if not offered:
        return None, pinned or v16.VERSION
    known = {name.lower().removeprefix("ocpp"): name for name in offered}
    common = [version for version in known if version in ADAPTERS]
    if not common:
        return None
    version = pinned or common[0]
    return known.get(version, known[common[0]]), version


def of_boot(payload: Payload) -> Adapter | None:
    """The version that a BootNotification is written in, whatever was negotiated."""
    if "chargingStation" in payload:
        return v201
    return v16 if "chargePointModel" in payload else None
