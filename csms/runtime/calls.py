"""Calls that an operator makes to a charger."""

import hashlib
import json
import re

from csms.protocol import batches, schemas
from csms.protocol.adapter import USUAL_TOKEN_TYPE, ListedTag, Request, status_in
from csms.protocol.fields import Payload, whole, word
from csms.protocol.link import Link, NoReplyError, NotConnectedError
from csms.runtime.central import Central, ConflictError
from csms.site.charger import Charger
from csms.site.commands import Answer, ClearKind
from csms.site.events import TagPresented
from csms.store.spellings import bare

REMOVAL_WAIT_S = 50  # proxies commonly give a request a minute
REMOVAL_POLL_S = 0.25

_STARTS = ("RemoteStartTransaction", "RequestStartTransaction")
_STEERING_CALLS = ("SetChargingProfile", "ClearChargingProfile")
_STEERING_KEYS = re.compile("SmartCharging|IgnoredProfilePurposes|PhaseRotation", re.IGNORECASE)


def link_to(central: Central, charger: Charger) -> Link:
    if not charger.online or charger.id not in central.links:
        raise NotConnectedError(f"{charger.id} is not connected")
    return central.links[charger.id]


def check_harmless(charger: Charger, request: Request) -> None:
    """The ledger is only right while it knows every profile that the charger holds."""
    action, payload = request
    starts = action in _STARTS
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
    reply = await link.call(request)
    if request.action in _STARTS and word(status_in(reply)) == "accepted":
        _expect_start(central, charger, request.payload)
    return reply


def _expect_start(central: Central, charger: Charger, start: Payload) -> None:
    """As after an Authorize: some chargers begin a transaction only once current flows."""
    connector = whole(start.get("evseId", start.get("connectorId")))
    runner, event = central.runner_of(charger), TagPresented("", True, connector=connector)
    runner.site.handle(charger, event, central.clock.now())
    runner.changed()


async def remove_own_limit(central: Central, charger: Charger) -> str | None:
    """A clearing may remove Leeway's profiles too, so the site first makes room for that."""
    link, clock = link_to(central, charger), central.clock
    if charger.station.quirks.steering == "none":  # its maximum is reserved already
        request = link.adapter.command(ClearKind("station"), clock.now())
        return status_in(await call(central, charger, request))
    await central.change(charger, lambda site, now: site.remove_own_limit(charger, now))
    deadline = clock.steady() + REMOVAL_WAIT_S
    while charger.is_removing_own_limit and charger.online and clock.steady() < deadline:
        await clock.sleep(REMOVAL_POLL_S)
    answer = None if charger.is_removing_own_limit else charger.own_limit_answer
    if answer is Answer.ACCEPTED:
        return "Accepted"
    if answer and answer.is_refusal:
        return "NotSupported" if answer is Answer.UNSUPPORTED else "Rejected"
    if charger.is_removing_own_limit and charger.online:
        raise NoReplyError("Leeway has to make room first, and goes on trying")
    raise NoReplyError(f"{charger.id} did not answer")


async def read_settings(
    central: Central, charger: Charger, keys: list[str]
) -> dict[str, str | None]:
    link = link_to(central, charger)
    return await batches.read_keys(link, keys, link.call)


def listed_tags(central: Central) -> tuple[list[ListedTag], str]:
    """All tags as chargers are to hold them, and a digest of that.

    A charger compares letter by letter, so a number with separators is also sent without them.
    """
    access = central.access
    names = sorted({*access.tags, *map(bare, access.tags)})
    tags = [
        ListedTag(name, central.doors.verdict_on(tag), tag.expires_at, token_type)
        for name in names
        if (tag := access.listed(name))
        for token_type in sorted(central.doors.token_types.of(tag.tag) or [USUAL_TOKEN_TYPE])
    ]
    return tags, hashlib.sha256(repr(tags).encode()).hexdigest()[:16]


async def send_local_list(central: Central, charger: Charger) -> str | None:
    """Returns the charger's last word. Once it has accepted a list, that is kept up to date."""
    if charger.id in central.upstreams.relays:
        raise ConflictError(f"The back end of {charger.id} decides on tags, and keeps its list.")
    link, (tags, digest) = link_to(central, charger), listed_tags(central)
    tags = [each for each in tags if len(each.tag) <= link.adapter.LONGEST_TAG]
    if not link.adapter.HAS_TOKEN_TYPES:
        tags = list({each.tag: each for each in tags}.values())
    status = await batches.send_tags(link, tags, may_ask=charger.station.quirks.setup)
    if word(status) == "accepted":
        await central.change(charger, lambda site, now: site.note_local_list(charger, digest, now))
    return status
