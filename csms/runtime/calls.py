"""Calls that an operator makes to a charger."""

import hashlib
import json
import re

from csms.protocol import schemas
from csms.protocol.adapter import ListedTag, Request, status_in
from csms.protocol.fields import Payload, word
from csms.protocol.link import Link, NotConnectedError
from csms.runtime.central import Central, ConflictError
from csms.site.charger import Charger

TAGS_PER_CALL = 50

_STEERING_CALLS = ("SetChargingProfile", "ClearChargingProfile")
_STEERING_KEYS = re.compile("SmartCharging|IgnoredProfilePurposes|PhaseRotation", re.IGNORECASE)


def link_to(central: Central, charger: Charger) -> Link:
    if not charger.online or charger.id not in central.links:
        raise NotConnectedError(f"{charger.id} is not connected")
    return central.links[charger.id]


def check_harmless(charger: Charger, request: Request) -> None:
    """The ledger is only right while it knows every profile that the charger holds."""
    action, payload = request
    starts = action in ("RemoteStartTransaction", "RequestStartTransaction")
    configures = action in ("ChangeConfiguration", "SetVariables")
    steers = (
        action in _STEERING_CALLS
        or (starts and "chargingProfile" in payload)
        or (configures and _STEERING_KEYS.search(json.dumps(payload)))
    )
    if steers and charger.station.quirks.steering != "none":
        raise ConflictError(
            f"That would change the limits of {charger.id} behind Leeway's back. "
            'To steer it yourself, set quirks.steering = "none", which reserves its maximum.'
        )


async def call(central: Central, charger: Charger, request: Request) -> Payload:
    check_harmless(charger, request)
    link = link_to(central, charger)
    version, from_chargers = link.adapter.VERSION, link.adapter.ROUTES.keys() - {"DataTransfer"}
    if not schemas.is_action(version, request.action) or request.action in from_chargers:
        problem = f"{request.action!r} is not a call to an OCPP {version} charger"
        raise schemas.InvalidPayloadError(problem)
    return await link.call(request)


def listed_tags(central: Central) -> tuple[list[ListedTag], str]:
    """All tags as chargers are to hold them, and a digest of that."""
    tags = [
        ListedTag(tag.tag, central.doors.verdict_on(tag), tag.expires_at)
        for _, tag in sorted(central.access.tags.items())
    ]
    return tags, hashlib.sha256(repr(tags).encode()).hexdigest()[:16]


async def send_local_list(central: Central, charger: Charger) -> str | None:
    """Returns the charger's last word. Once it has accepted a list, that is kept up to date."""
    link, (tags, digest) = link_to(central, charger), listed_tags(central)
    tags = [each for each in tags if len(each.tag) <= link.adapter.LONGEST_TAG]
    status = None
    for part, start in enumerate(range(0, max(len(tags), 1), TAGS_PER_CALL)):
        some = tags[start : start + TAGS_PER_CALL]
        status = status_in(await link.call(link.adapter.send_tags(some, part + 1, first=not part)))
        if word(status) != "accepted":
            return status
    await central.change(charger, lambda site, now: site.note_local_list(charger, digest, now))
    return status
