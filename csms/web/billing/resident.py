"""A resident's own page. It is under /d/ so that the browser is the one that the bays know."""

from dataclasses import dataclass
from typing import Annotated, Any

from fastapi import APIRouter, Depends, HTTPException, Request, Response
from fastapi.responses import RedirectResponse

from csms.billing import links
from csms.billing.statements import Statement
from csms.protocol.adapter import Verdict
from csms.runtime.central import Central
from csms.site.plans.routine import Routine
from csms.store.access import Tag
from csms.web.api.common import TheCentral
from csms.web.billing import words
from csms.web.billing.common import books, printable, spreadsheet
from csms.web.driver import form, keys
from csms.web.pages import language_of, page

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
            "language": language_of(self.http),
            "words": words,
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
        return page(self.http, "billing/resident.html", status, **values | more)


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
    return await spreadsheet(found[0].month, found, language_of(resident.http))


@router.get("/{month}")
async def show_month(resident: TheResident, month: str) -> Response:
    found, home = await resident.statements(month), resident.home
    return printable(resident.http, found, home, f"{home}/{month}.xlsx", language_of(resident.http))


@router.post("")
async def set_usual_departures(resident: TheResident) -> Response:
    """The browser that saves them gets them, so this is also the way in from a new phone."""
    central, http = resident.central, resident.http
    typed = {name: str(value) for name, value in (await http.form()).items()}
    if (tag := typed.get("tag", "")) not in resident.tags:
        raise HTTPException(403, words.NOT_YOUR_TAG)
    site, key, routine = central.config.sites[0], keys.key_of(http), None
    if "forget" not in typed:
        try:
            days = [typed.get(f"day{weekday}") for weekday in range(7)]
            times = tuple(form.read_time(text) if text else None for text in days)
            energy_wh = form.read_energy_wh(typed.get("amount", ""), "kwh", site)
        except form.FormError as error:
            return await resident.show(422, problem=error.said_in(language_of(http)), typed=typed)
        if any(each is not None for each in times):
            energy_wh = energy_wh or site.default_energy_kwh * 1000
            routine = Routine(times, energy_wh, keys.claim_of(key))
    await central.access.put_routine(tag, routine)
    return keys.keep(http, RedirectResponse(resident.home, 303), key)
