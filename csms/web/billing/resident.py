"""A resident's own page. It is under /d/ so that the browser is the one that the bays know."""

from dataclasses import dataclass
from typing import Annotated, Any

from fastapi import APIRouter, Depends, HTTPException, Request, Response
from fastapi.responses import RedirectResponse

from csms.billing import links
from csms.billing.statements import Statement
from csms.protocol.adapter import Verdict
from csms.runtime.central import Central
from csms.site.cars.routine import Routine
from csms.store.access import Tag
from csms.web.api.common import TheCentral
from csms.web.billing import words
from csms.web.billing.common import HELPERS, books, printable, spreadsheet
from csms.web.driver import form
from csms.web.driver.routes import COOKIE, COOKIE_S, secret_of
from csms.web.logins import digest
from csms.web.pages import page, set_cookie

router = APIRouter(prefix="/d/me/{code}", include_in_schema=False)


@dataclass(frozen=True)
class Resident:
    central: Central
    http: Request
    home: str
    account: str

    @property
    def tags(self) -> dict[str, Tag]:
        listed = self.central.access.tags.values()
        return {each.tag: each for each in listed if each.account == self.account}

    async def statements(self, month: str) -> list[Statement]:
        everything = await books(self.central).of_account(self.account)
        if not (found := [each for each in everything if str(each.month) == month]):
            raise HTTPException(404, words.NO_STATEMENT)
        return found

    async def show(self, status: int = 200, **more: Any) -> Response:
        central = self.central
        values = {
            "home": self.home,
            "account": self.account,
            "statements": await books(central).of_account(self.account),
            "several_sites": len(central.config.sites) > 1,
            "tags": [
                (tag, central.access.routine(id), central.doors.verdict_on(tag) is Verdict.ACCEPTED)
                for id, tag in sorted(self.tags.items())
            ],
            "default_kwh": central.config.sites[0].default_energy_kwh,
            "problem": None,
            "typed": {},
        }
        return page(self.http, "billing/resident.html", status, **values | HELPERS | more)


async def _resident(central: TheCentral, http: Request, code: str) -> Resident:
    if (account := await links.account_of(central.database, code)) is None:
        raise HTTPException(404, words.LINK_GONE)
    return Resident(central, http, f"/d/me/{code}", account)


TheResident = Annotated[Resident, Depends(_resident)]


@router.get("")
async def show_resident(resident: TheResident) -> Response:
    return await resident.show()


@router.get("/{month}.xlsx")
async def export_month(resident: TheResident, month: str) -> Response:
    found = await resident.statements(month)
    return await spreadsheet(found[0].month, found)


@router.get("/{month}")
async def show_month(resident: TheResident, month: str) -> Response:
    found, home = await resident.statements(month), resident.home
    return printable(resident.http, found, home, f"{home}/{month}.xlsx")


@router.post("")
async def set_usual_departures(resident: TheResident) -> Response:
    """The browser that saves them gets them, so this is also the way in from a new phone."""
    central, http = resident.central, resident.http
    typed = {name: str(value) for name, value in (await http.form()).items()}
    if (tag := typed.get("tag", "")) not in resident.tags:
        raise HTTPException(403, words.NOT_YOUR_TAG)
    site, secret, routine = central.config.sites[0], secret_of(http), None
    if "forget" not in typed:
        try:
            days = [typed.get(f"day{weekday}") for weekday in range(7)]
            times = tuple(form.read_time(text) if text else None for text in days)
            energy_wh = form.read_energy_wh(typed.get("amount", ""), "kwh", site)
        except form.FormError as error:
            return await resident.show(422, problem=str(error), typed=typed)
        if any(each is not None for each in times):
            energy_wh = energy_wh or site.default_energy_kwh * 1000
            routine = Routine(times, energy_wh, digest("claim", secret))
    await central.access.put_routine(tag, routine)
    response = RedirectResponse(resident.home, 303)
    set_cookie(http, response, COOKIE, secret, "/d/", COOKIE_S)
    return response
