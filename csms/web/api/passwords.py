"""All chargers' passwords in one action, and the sheet that the installer works from."""

import csv
import io
from typing import Annotated
from urllib.parse import quote

from fastapi import APIRouter, HTTPException, Request, Response
from pydantic import BaseModel, Field

from csms.runtime import checklist
from csms.web import audit
from csms.web.api.common import Body, Named, Page, Text, TheCentral, with_other_nodes
from csms.web.api.reports import as_text

router = APIRouter(tags=["Chargers"])


class PasswordsBody(Body):
    """With nothing given, only chargers that have no password get one."""

    replace_unused: bool = Field(
        default=False,
        description="Also for chargers that have one but have never connected: after a lost sheet",
    )
    replace: list[str] = Field(
        default=[],
        description="Also for the chargers with these ids, even if they work. Their links close",
    )
    url: Annotated[Text, Field(pattern=r"^wss?://[^\s/]\S*$")] | None = Field(
        default=None,
        description="Where chargers reach the server, for the sheet. "
        "If left out, this request's host with the chargers' port",
    )


class SheetRow(BaseModel):
    charger: str = Field(description="Its id, which is also the user name to set in it")
    name: str = Field(description="What people call it")
    site: str = Field(description="The id of its site")
    circuit: str = Field(description="The circuit that feeds it")
    phases: str = Field(description="The grid lines that the site file has on its terminals")
    url: str = Field(description="The address to set in it")
    password: str = Field(description="Shown only this once")


class Sheet(Page[SheetRow]):
    replaced: list[str] = Field(description="The chargers whose old password no longer works")
    kept: list[str] = Field(description="The chargers that keep theirs, and are not on the sheet")
    csv: str = Field(description="The items as a file, which `csms emulate --passwords` reads")


def chargers_url(request: Request) -> str:
    """A guess, which a proxy in front of the server can make wrong."""
    scheme, port = request.app.state.settings.ocpp_door
    host = request.url.hostname or "HOST"
    return f"{scheme}://{f'[{host}]' if ':' in host else host}:{port}"


@router.post("/passwords", summary="Make passwords for all chargers that need one")
async def make_passwords(
    central: TheCentral, request: Request, body: PasswordsBody | None = None
) -> Sheet:
    """A charger that has ever connected keeps its password, unless `replace` names it."""
    body = body or PasswordsBody()
    locked = [id for id, (_, each) in central.listed.items() if each.auth == "password"]
    if strangers := sorted(set(body.replace) - set(locked)):
        raise HTTPException(422, f"replace: no charger {strangers[0]!r:.80} uses a password.")
    had = {id for id in locked if ("charger", id) in central.access.hashes}
    replace = set(body.replace)
    if body.replace_unused:
        replace |= had - await checklist.ever_connected(central)
    listed = central.listed  # a reload may come meanwhile
    made = await central.doors.make_passwords(
        [id for id in locked if id in replace or id not in had], replace
    )
    central.end_lapsed_links()
    base = (body.url or chargers_url(request)).rstrip("/")
    rows = [
        SheetRow(
            charger=id,
            name=each.label,
            site=site,
            circuit=each.circuit,
            phases=" / ".join(map(" ".join, each.connector_phases or [each.phases])),
            url=f"{base}/{quote(id, safe='')}",
            password=password,
        )
        for id, password in made.items()
        for site, each in [listed[id]]
    ]
    replaced = [id for id in made if id in had]
    audit.note(
        request, made_for=checklist.some(made) or "no charger", replaced=checklist.some(replaced)
    )
    kept = [id for id in locked if id not in made]
    return Sheet(items=rows, replaced=replaced, kept=kept, csv=_as_csv(rows))


def _as_csv(rows: list[SheetRow]) -> str:
    # The mark tells Excel that this is UTF-8.
    (text := io.StringIO()).write("\N{BYTE ORDER MARK}" + ",".join(SheetRow.model_fields) + "\r\n")
    csv.writer(text, quoting=csv.QUOTE_ALL).writerows(
        map(as_text, row.model_dump().values()) for row in rows
    )
    return text.getvalue()


@router.post("/passwords.csv", summary="The same, answered with the file", response_class=Response)
async def make_password_file(
    central: TheCentral, request: Request, body: PasswordsBody | None = None
) -> Response:
    """409 if no charger needs one, so that `curl -f` leaves an earlier sheet as it is."""
    if not (sheet := await make_passwords(central, request, body)).items:
        raise HTTPException(409, "No charger needs a password. Old ones cannot be shown again.")
    headers = {"Content-Disposition": 'attachment; filename="passwords.csv"'}
    return Response(sheet.csv, media_type="text/csv", headers=headers)


class WeakPassword(Named):
    id: str = Field(description="The charger's id")


@router.get("/weak-passwords", summary="Chargers whose password is easy to guess")
async def list_weak_passwords(central: TheCentral, request: Request) -> Page[WeakPassword]:
    """Only hashes are stored, so it knows of those that were set or used since the last start."""
    own = Page[WeakPassword](items=[WeakPassword(id=id) for id in sorted(central.doors.weak)])
    return await with_other_nodes(request, "/weak-passwords", own, WeakPassword, 100_000)
