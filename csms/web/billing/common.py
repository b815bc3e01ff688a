"""What the three share: finding statements, and showing them as a page or a spreadsheet."""

import re
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

from fastapi import HTTPException, Request, Response

from csms.billing.lines import Line
from csms.billing.months import Month
from csms.billing.statements import Books, Statement
from csms.languages.language import Language
from csms.runtime.central import Central
from csms.site.layout.config import SiteConfig
from csms.web import workbook
from csms.web.billing import words
from csms.web.pages import page, public_url

MONTH = re.compile(r"(19[7-9][0-9]|20[0-9][0-9])-(0[1-9]|1[0-2])")


def books(central: Central) -> Books:
    return Books(central.database, central.config.sites, central.live, central.clock.now())


def site_named(central: Central, site: str) -> SiteConfig:
    """Statements come from the database, so any node has them for any site."""
    for each in central.config.sites:
        if each.id == site:
            return each
    raise HTTPException(404, f"There is no site {site!r} in the site file.")


def month_named(central: Central, site: SiteConfig, month: str | None) -> Month:
    if not month:
        return Month.at(central.clock.now(), ZoneInfo(site.timezone))
    if (found := MONTH.fullmatch(month)) is None:
        raise HTTPException(422, "month: write it like 2027-01.")
    return Month(int(found[1]), int(found[2]))


def link_to(request: Request, code: str) -> str:
    return public_url(request, f"me/{code}")


def local(at: float, line: Line) -> datetime:
    return datetime.fromtimestamp(int(at), line.zone).replace(tzinfo=None)


def printable(
    request: Request, statements: list[Statement], back: str, sheet: str, language: Language
) -> Response:
    if not statements:
        raise HTTPException(404, words.NO_STATEMENT)
    values: dict[str, Any] = {"statements": statements, "back": back, "sheet": sheet}
    return page(request, "billing/statements.html", language=language, words=words, **values)


async def spreadsheet(month: Month, statements: list[Statement], language: Language) -> Response:
    say = language.say
    totals: list[list[workbook.Cell]] = [[*map(say, words.TOTALS_HEADINGS)]]
    sessions: list[list[workbook.Cell]] = [[*map(say, words.SESSIONS_HEADINGS)]]
    for each in statements:
        account = each.account or say(words.NO_ACCOUNT)
        energies = (each.energy_kwh, each.inferred_kwh, each.unpriced_kwh)
        money = (each.cost, each.currency)
        note = say(words.PROVISIONAL) if each.provisional else None
        totals.append([each.site, str(month), account, len(each.lines), *energies, *money, note])
        for line in each.lines:
            who = (account, line.session, line.charger, line.tag, line.name)
            ended = None if line.ended_at is None else local(line.ended_at, line)
            when = (local(line.started_at, line), ended, line.zone.key)
            amounts = (line.energy_kwh, line.per_kwh, line.cost, line.currency)
            notes = " ".join(map(say, words.notes_on(line, each)))
            sessions.append([*who, *when, *amounts, notes or None])
    footnotes = (say(words.NOT_CERTIFIED), say(words.METHOD))
    sheets = {
        say(words.TOTALS_SHEET): workbook.Sheet(totals, footnotes),
        say(words.SESSIONS_SHEET): workbook.Sheet(sessions),
    }
    return await workbook.response(f"statements-{month}", sheets)
