import json
from dataclasses import asdict
from datetime import datetime
from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Request
from pydantic import BaseModel, Field

from csms.protocol.trail import Entry
from csms.runtime import hashing
from csms.runtime.central import Central
from csms.runtime.commissioning import CommissioningTest
from csms.runtime.refusals import Stranger
from csms.site.charger import Charger, Refusal
from csms.site.events import Status
from csms.site.layout.quirks import Quirks
from csms.store import driver_links, records
from csms.web.api.common import (
    Body,
    Named,
    Page,
    PageSize,
    Text,
    TheCentral,
    TheCharger,
    TheConnector,
    moment,
    page_of,
    with_other_nodes,
)
from csms.web.pages import public_url

router = APIRouter(tags=["Chargers"])


class ConnectorView(BaseModel):
    number: int = Field(description="The outlet, counted from 1")
    phases: tuple[str, ...] = Field(description="The grid lines on its terminals, in their order")
    status: Status | None = Field(description="What the charger last said of it, if anything")
    session: int | None = Field(
        description="The number of the session that is running there, if any"
    )
    protected: bool = Field(description="It has accepted a default profile")
    limit_a: int | None = Field(
        description="The limit that it has accepted, on each phase. Null if none"
    )
    exposure_a: tuple[float, ...] = Field(description="The most it could draw, by terminal")
    reason: str | None = Field(description="Why it has that limit")


class CommissioningView(BaseModel):
    connector: int = Field(description="The outlet that was tested")
    at: datetime | None = Field(description="When the test began")
    result: str = Field(description="running, passed, failed or inconclusive")
    steps: list[str] = Field(description="What it has tried and seen, in sentences")


class RefusalView(Named):
    charger: str | None = Field(description="None if it did not get as far as naming a listed one")
    address: str = Field(description="The network address that it dialled from")
    reason: str = Field(description="Why it was turned away the last time")
    attempts: int = Field(description="How often it has been turned away")
    last_at: datetime | None = Field(description="When that last happened")


class ChargerView(Named):
    name: str = Field(description="What people call it: its name in the site file, or its id")
    site: str = Field(description="The id of its site")
    circuit: str = Field(description="The id of the circuit that feeds it")
    online: bool = Field(description="It is connected now")
    link_changed_at: datetime | None = Field(description="When it last connected or was lost")
    refusal: RefusalView | None = Field(description="The latest refused attempt since then")
    released: bool = Field(
        description="An operator has said that it draws nothing while it is away"
    )
    version: str | None = Field(description="The OCPP version of its latest link")
    auth: str = Field(description="How it proves who it is: password, certificate or none")
    has_password: bool = Field(description="A password has been set for it")
    clock_trusted: bool = Field(
        description="Its clock seems right. If not, its messages are dated by their receipt"
    )
    facts: dict[str, str] = Field(description="What it said of itself at its last boot")
    learnt: dict[str, Any] = Field(description="The quirks that Leeway has found in it")
    quirks: Quirks = Field(
        description="How it differs from others: by the site file, its preset, and what was learnt"
    )
    commissioning: CommissioningView | None = Field(
        description="Its latest test of obeying a limit and a pause, if any"
    )
    connectors: list[ConnectorView] = Field(description="Its outlets")


class UnknownChargerView(Named):
    address: str = Field(description="The network address that it dialled from")
    offered: tuple[str, ...] = Field(
        description="The websocket subprotocols that it offered, such as ocpp1.6"
    )
    attempts: int = Field(description="How often it has tried")
    last_at: datetime | None = Field(description="When it last tried")
    toml: str = Field(description="The lines to add to the site file")


class FrameView(BaseModel):
    at: datetime | None = Field(description="When it was received or sent")
    direction: str = Field(description="in, from the charger, or out, to it")
    text: str = Field(description="The OCPP message, shortened, and without any secret")


class PasswordBody(Body):
    password: Annotated[Text, Field(min_length=1)] | None = Field(
        default=None, description="If left out, a random one is made and returned this once"
    )
    refuse_weak: bool = Field(
        default=False, description="Answer 422 to one that is easy to guess, in place of a warning"
    )


class PasswordReply(BaseModel):
    password: str | None = Field(default=None, description="Only if Leeway made it")
    warning: str | None = Field(default=None, description="Only if yours is easy to guess")


class LinkView(BaseModel):
    url: str = Field(description="What its QR label leads to. Whoever has it can state a departure")


def _refusal_view(refusal: Refusal, charger: str | None = None) -> RefusalView:
    return RefusalView(
        id=charger or f"{refusal.address} {refusal.reason}",
        charger=charger,
        address=refusal.address,
        reason=refusal.reason,
        attempts=refusal.attempts,
        last_at=moment(refusal.at),
    )


def view(central: Central, charger: Charger) -> ChargerView:
    presence, station = charger.presence, charger.station
    test = charger.commissioning
    return ChargerView(
        id=charger.id,
        name=station.config.label,
        site=charger.site.id,
        circuit=station.config.circuit,
        online=charger.online,
        link_changed_at=moment(presence.seen_at),
        refusal=_refusal_view(charger.refusal, charger.id) if charger.refusal else None,
        released=presence.released,
        version=presence.version,
        auth=station.config.auth,
        has_password=("charger", charger.id) in central.access.hashes,
        clock_trusted=charger.clock_trusted,
        facts=presence.facts,
        learnt=station.learnt,
        quirks=station.quirks,
        commissioning=CommissioningView(**asdict(test) | {"at": moment(test.at)}) if test else None,
        connectors=[
            ConnectorView(
                number=each.number,
                phases=each.evse.feed.phases,
                status=each.status,
                session=each.session.id if each.session else None,
                protected=each.is_protected,
                limit_a=each.limit_a,
                exposure_a=each.exposure_a,
                reason=each.reason.value if each.reason else None,
            )
            for each in charger.connectors.values()
        ],
    )


@router.get("/chargers")
async def list_chargers(
    central: TheCentral,
    request: Request,
    site: str | None = None,
    limit: PageSize = 100,
    cursor: str = "",
) -> Page[ChargerView]:
    ids = [id for id, charger in central.chargers.items() if site in (None, charger.site.id)]
    page = page_of(ids, str, cursor, limit)
    own = Page[ChargerView](
        items=[view(central, central.chargers[id]) for id in page.items], next=page.next
    )
    return await with_other_nodes(request, "/chargers", own, ChargerView, limit)


@router.get("/chargers/{id}")
async def get_charger(central: TheCentral, charger: TheCharger) -> ChargerView:
    return view(central, charger)


@router.put(
    "/chargers/{id}/password",
    summary="Set the password that the charger must send",
    response_model_exclude_none=True,
)
async def put_password(
    central: TheCentral, charger: TheCharger, body: PasswordBody
) -> PasswordReply:
    """A link that logged in with another password is closed."""
    password = body.password or hashing.random_password()
    warning = f"This password is {hashing.WEAK}." if hashing.is_weak(password.encode()) else None
    if warning and body.refuse_weak:
        raise HTTPException(422, f"{warning} Leave it empty, and Leeway makes one.")
    await central.set_password(charger.id, password)
    return PasswordReply(password=None if body.password else password, warning=warning)


@router.post("/chargers/{id}/release", summary="Give an offline charger's share to the others")
async def release(central: TheCentral, charger: TheCharger) -> ChargerView:
    """Only for a charger that you know to be switched off. It counts again when it returns.
    A charger that is connected but answers no calls can be released too.

    Of a charger that answers, it releases the outlets that the site file no longer lists.
    """
    if charger.is_reachable and charger.unlisted:
        await central.change(charger, lambda site, now: site.release_unlisted(charger, now))
        return view(central, charger)
    if charger.is_reachable:
        raise HTTPException(409, f"{charger.id} is online, so Leeway steers its share itself.")
    await central.change(charger, lambda site, now: site.release(charger, now))
    return view(central, charger)


@router.delete("/chargers/{id}/learnt", summary="Forget what was learnt about the charger")
async def forget(central: TheCentral, charger: TheCharger) -> ChargerView:
    await central.change(charger, lambda site, now: site.forget_quirks(charger, now))
    return view(central, charger)


@router.get("/chargers/{id}/frames", summary="Its recent frames, newest first")
async def list_frames(
    central: TheCentral, charger: TheCharger, limit: PageSize = 50
) -> Page[FrameView]:
    """Only the last few meter values and heartbeats are kept. Passwords are withheld."""
    stored = await records.last_frames(central.database, charger.id, limit)
    trail = central.trails[charger.id]
    found: list[records.Frame | Entry] = [*stored, *trail.unsaved, *trail.routine]
    found.sort(key=lambda frame: frame.at)
    views = [FrameView(at=moment(f.at), direction=f.direction, text=f.text) for f in found[-limit:]]
    return Page(items=views[::-1])


@router.post("/chargers/{id}/connectors/{number}/test", status_code=202, summary="Commission it")
async def start_test(
    central: TheCentral, charger: TheCharger, connector: TheConnector
) -> ChargerView:
    """Checks by meter that it obeys a limit and a pause. The result appears on the charger."""
    central.spawn(CommissioningTest(central.runner_of(charger), charger, connector).run())
    return view(central, charger)


@router.get("/chargers/{id}/connectors/{number}/link", summary="The address of its driver page")
async def get_link(central: TheCentral, connector: TheConnector, request: Request) -> LinkView:
    outlet = (connector.station.id, connector.number)
    return LinkView(
        url=public_url(request, (await driver_links.codes(central.database, [outlet]))[outlet])
    )


@router.post("/chargers/{id}/connectors/{number}/link", summary="Replace that address")
async def replace_link(central: TheCentral, connector: TheConnector, request: Request) -> LinkView:
    await driver_links.replace(central.database, [(connector.station.id, connector.number)])
    return await get_link(central, connector, request)


def _lines_for(stranger: Stranger, circuit: str) -> str:
    def quoted(text: str) -> str:
        return json.dumps(text, ensure_ascii=False)

    lines = [
        "[[sites.chargers]]",
        f"id = {quoted(stranger.id or 'unnamed')}",
        f"circuit = {quoted(circuit)}  # check these three against the wiring",
        "max_a = 32",
        'phases = ["L1", "L2", "L3"]',
    ]
    if not stranger.id:
        lines.append("quirks.bare_path = true")
    if not stranger.sent_password:
        lines.append('auth = "none"  # it sent no password')
    return "\n".join(lines)


@router.get("/unknown-chargers", summary="Unknown chargers that tried to connect, latest first")
async def list_unknown_chargers(central: TheCentral, request: Request) -> Page[UnknownChargerView]:
    own = Page[UnknownChargerView](
        items=[
            UnknownChargerView(
                id=each.id,
                address=each.address,
                offered=each.offered,
                attempts=each.attempts,
                last_at=moment(each.last_at),
                toml=_lines_for(each, central.config.sites[-1].circuits[0].id),
            )
            for each in reversed(central.reception.refusals.strangers.values())
            if each.id not in central.listed
        ]
    )
    merged = await with_other_nodes(request, "/unknown-chargers", own, UnknownChargerView, 1000)
    return Page(items=sorted(merged.items, key=lambda each: str(each.last_at), reverse=True))


@router.get("/refusals", summary="Why others could not connect, latest first")
async def list_refusals(central: TheCentral, request: Request) -> Page[RefusalView]:
    chargers = central.chargers.values()
    items = [_refusal_view(each.refusal, each.id) for each in chargers if each.refusal]
    items += map(_refusal_view, central.reception.refusals.nameless)
    own = Page[RefusalView](items=items)
    merged = await with_other_nodes(request, "/refusals", own, RefusalView, 1000)
    return Page(items=sorted(merged.items, key=lambda each: str(each.last_at), reverse=True)[:1000])
