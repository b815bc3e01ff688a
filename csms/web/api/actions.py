"""Asking something of a charger: the same way for both versions, or as a raw call."""

from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Query
from fastapi import Body as JsonBody
from pydantic import BaseModel, Field

from csms.protocol.adapter import Adapter, Request, TokenType, status_in
from csms.protocol.fields import word
from csms.protocol.trail import without_secrets
from csms.runtime import calls
from csms.runtime.central import Central
from csms.site.charger import Charger
from csms.site.commands import StartSession, StopSession
from csms.site.connector import Connector
from csms.site.transactions.session import Session
from csms.web.api.common import Body, Text, TheCentral, TheCharger, TheConnector
from csms.web.responses import Json

router = APIRouter(prefix="/chargers/{id}", tags=["Actions"])


class Reply(BaseModel):
    status: str | None = Field(description="The charger's own word, such as Accepted or Rejected")


class StartBody(Body):
    tag: Text = Field(description="The card that the session is recorded under")
    token_type: TokenType | None = Field(
        default=None, description="For OCPP 2.0.1. If left out, the tag's own, or else Central"
    )


class ResetBody(Body):
    hard: bool = Field(
        default=False, description="Restart at once, without waiting for sessions to end in order"
    )


class AvailabilityBody(Body):
    available: bool = Field(description="False takes it out of service")
    connector: int | None = Field(default=None, ge=1, description="If left out, the whole charger")


class SettingBody(Body):
    value: str = Field(description="The new value, as text")


def _adapter(central: Central, charger: Charger) -> Adapter:
    return calls.link_to(central, charger).adapter


async def _ask(central: Central, charger: Charger, request: Request) -> Reply:
    return Reply(status=status_in(await calls.call(central, charger, request)))


@router.post("/connectors/{number}/start", summary="Start a session")
async def start(
    central: TheCentral, charger: TheCharger, connector: TheConnector, body: StartBody
) -> Reply:
    token_type = body.token_type or central.doors.token_types.latest(body.tag)
    command = StartSession(connector.number, body.tag, token_type)
    request = _adapter(central, charger).command(command, central.clock.now())
    return await _ask(central, charger, request)


@router.post("/connectors/{number}/stop", summary="Stop its session")
async def stop(central: TheCentral, charger: TheCharger, connector: TheConnector) -> Reply:
    """If the charger says that it will not, the session is closed, as by `/close`."""
    session = _session_on(connector)
    request = _adapter(central, charger).command(
        StopSession(session.transaction), central.clock.now()
    )
    reply = await _ask(central, charger, request)
    if word(reply.status) == "rejected":
        await central.change(charger, lambda site, now: site.close(charger, session, now))
    return reply


@router.post(
    "/connectors/{number}/close", status_code=204, summary="End its session in the records"
)
async def close(central: TheCentral, charger: TheCharger, connector: TheConnector) -> None:
    """For a session that its charger will not stop, or cannot be asked to.

    The outlet is cut to 0 A, and its share is freed only once the charger has accepted that.
    """
    session = _session_on(connector)
    await central.change(charger, lambda site, now: site.close(charger, session, now))


def _session_on(connector: Connector) -> Session:
    if connector.session is None:
        raise HTTPException(409, "There is no session on that connector.")
    return connector.session


@router.delete("/own-limit", summary="Remove a limit on the whole charger that Leeway did not set")
async def remove_own_limit(central: TheCentral, charger: TheCharger) -> Reply:
    """Clears its station maximum profiles. Make sure that they are not the installer's.

    Some chargers clear more than they are asked to, so cars may be cut for a moment to make room.
    """
    return Reply(status=await calls.remove_own_limit(central, charger))


@router.post("/connectors/{number}/unlock", summary="Unlock its cable")
async def unlock(central: TheCentral, charger: TheCharger, connector: TheConnector) -> Reply:
    request = _adapter(central, charger).unlock(connector.number, connector.plug)
    return await _ask(central, charger, request)


@router.post("/reset")
async def reset(central: TheCentral, charger: TheCharger, body: ResetBody | None = None) -> Reply:
    return await _ask(central, charger, _adapter(central, charger).reset(bool(body and body.hard)))


@router.put("/availability", summary="Take it out of service, or put it back")
async def set_availability(
    central: TheCentral, charger: TheCharger, body: AvailabilityBody
) -> Reply:
    request = _adapter(central, charger).set_available(body.connector, body.available)
    return await _ask(central, charger, request)


@router.get("/configuration", summary="Read its settings")
async def get_configuration(
    central: TheCentral,
    charger: TheCharger,
    key: Annotated[list[str] | None, Query(description="2.0.1: Component.Variable")] = None,
) -> dict[str, str | None]:
    values = await calls.read_settings(central, charger, key or [])
    return {
        name: value if without_secrets(name) == name else None for name, value in values.items()
    }


@router.put("/configuration/{key}", summary="Change a setting")
async def put_configuration(
    central: TheCentral, charger: TheCharger, key: str, body: SettingBody
) -> Reply:
    return await _ask(central, charger, _adapter(central, charger).write_key(key, body.value))


@router.post("/local-list", summary="Send it the tags, and keep that list up to date")
async def send_local_list(central: TheCentral, charger: TheCharger) -> Reply:
    return Reply(status=await calls.send_local_list(central, charger))


@router.post("/calls/{action}", summary="Send any OCPP call, and return the charger's reply")
async def call(
    central: TheCentral,
    charger: TheCharger,
    action: str,
    payload: Annotated[dict[str, Any] | None, JsonBody()] = None,
) -> Json:
    """The body must fit the action's schema. Calls that would change its limits are refused."""
    return Json(await calls.call(central, charger, Request(action, payload or {})))
