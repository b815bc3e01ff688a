from datetime import datetime
from decimal import Decimal
from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException, Path, Query, Request, Response
from fastapi.security import HTTPBearer
from pydantic import AfterValidator, BaseModel, Field, PlainSerializer

from csms.billing import links
from csms.billing.accounts import account_name, in_order
from csms.billing.lines import Doubt, Line
from csms.billing.months import Month
from csms.billing.statements import Statement
from csms.languages import choosing
from csms.languages.language import language as language_named
from csms.store import holders
from csms.web import workbook
from csms.web.api.common import Page, Text, TheCentral, moment
from csms.web.billing import words
from csms.web.billing.common import books, link_to, month_named, site_named, spreadsheet

router = APIRouter(
    prefix="/api/v1", tags=["Statements"], dependencies=[Depends(HTTPBearer(auto_error=False))]
)

# Amounts have far fewer than 15 digits, so the JSON number has just the digits of the decimal.
Exact = Annotated[Decimal, PlainSerializer(float)]


class LineView(BaseModel):
    id: int = Field(description="The session")
    charger: str = Field(description="Where it charged")
    connector: int | None = Field(description="The outlet of that charger, if it is known")
    tag: str | None = Field(description="As it was listed when the session began")
    name: str | None = Field(description="The tag's name when the session began")
    started_at: datetime | None = Field(description="This decides its month, account and tariff")
    ended_at: datetime | None = Field(description="Null while it runs")
    energy_kwh: Exact = Field(description="By the charger's meter, to the watt-hour")
    inferred: list[Doubt] = Field(
        description="Empty, or why the energy is not simply the meter at the stop less at the start"
    )
    refused: bool = Field(description="The tag was refused, but energy flowed")
    per_kwh: Exact | None = Field(
        description="The price, or its average if it moved. Null if none was set when it began"
    )
    lacks_market_price: bool = Field(
        description="Some energy flowed at a time with no market price, and costs only the rest"
    )
    cost: Exact | None = Field(description="Rounded so that a statement's sessions add up")


class StatementView(BaseModel):
    account: str | None = Field(description="Who pays. Null for the sessions of no account")
    month: str = Field(description="Like 2027-01, in the site's time zone")
    energy_kwh: Exact = Field(description="Of the sessions that began in the month")
    inferred_kwh: Exact = Field(description="The part of it in sessions that are marked inferred")
    unpriced_kwh: Exact = Field(description="The part of it that had no price, and has no cost")
    cost: Exact | None = Field(description="Rounded once, half up. Null if nothing had a price")
    currency: str | None = Field(description="An account has one statement for each currency")
    provisional: bool = Field(description="The month or one of its sessions has not ended")
    sessions: list[LineView] = Field(description="Oldest first")


class Statements(Page[StatementView]):
    notice: str = Field(description="That this is not certified metering. Pass it on to readers")


class AccountView(BaseModel):
    account: str = Field(description="Its name. An account exists once a tag has had it")
    tags: list[str] = Field(description="The tags that it has now")
    url: str | None = Field(description="The resident's private link, if one has been made")


def _line(line: Line) -> LineView:
    return LineView(
        id=line.session,
        charger=line.charger,
        connector=line.connector,
        tag=line.tag,
        name=line.name,
        started_at=moment(line.started_at),
        ended_at=moment(line.ended_at),
        energy_kwh=line.energy_kwh,
        inferred=list(line.doubts),
        refused=line.refused,
        per_kwh=line.per_kwh,
        lacks_market_price=line.lacks_market,
        cost=line.cost,
    )


def _statement(statement: Statement) -> StatementView:
    return StatementView(
        account=statement.account,
        month=str(statement.month),
        energy_kwh=statement.energy_kwh,
        inferred_kwh=statement.inferred_kwh,
        unpriced_kwh=statement.unpriced_kwh,
        cost=statement.cost,
        currency=statement.currency,
        provisional=statement.provisional,
        sessions=[_line(each) for each in statement.lines],
    )


async def chosen(
    central: TheCentral,
    site: Annotated[str, Path(description="Its id in the site file")],
    month: Annotated[
        str | None, Query(description="Like 2027-01. If left out, the present month")
    ] = None,
    account: Annotated[
        Text | None, Query(description="Only this one. If empty, the sessions of no account")
    ] = None,
) -> tuple[Month, list[Statement]]:
    config = site_named(central, site)
    named = month_named(central, config, month)
    found = await books(central).of_month(config, named)
    return named, [
        each for each in found if account is None or each.account == account_name(account)
    ]


Chosen = Annotated[tuple[Month, list[Statement]], Depends(chosen)]


@router.get("/sites/{site}/statements", summary="A month's sessions, energy and cost by account")
async def list_statements(found: Chosen) -> Statements:
    """All come in one page. An account with no session in the month has no statement."""
    return Statements(items=[_statement(each) for each in found[1]], notice=words.NOT_CERTIFIED)


@router.get("/sites/{site}/statements.xlsx", summary="The same as a spreadsheet", **workbook.ROUTE)
async def export_statements(
    found: Chosen,
    language: Annotated[
        str, AfterValidator(choosing.checked), Query(description="Of its words, such as de or nb")
    ] = choosing.SOURCE,
) -> Response:
    return await spreadsheet(*found, language_named(language))


@router.get("/accounts", summary="Every account that has ever had a tag, in one page")
async def list_accounts(central: TheCentral, request: Request) -> Page[AccountView]:
    codes = await links.codes(central.database)
    views = {
        name: AccountView(
            account=name, tags=[], url=link_to(request, codes[name]) if name in codes else None
        )
        for name in sorted(await holders.accounts(central.database), key=in_order)
    }
    for _, tag in sorted(central.access.tags.items()):
        if view := views.get(tag.account or ""):
            view.tags.append(tag.tag)
    return Page(items=list(views.values()))


async def _account(
    central: TheCentral, account: Annotated[Text, Path(description="The account's name")]
) -> str:
    name = account_name(account)
    if name is None or not await holders.tags_of(central.database, name):
        raise HTTPException(404, f"No tag has ever had the account {account!r}.")
    return name


TheAccount = Annotated[str, Depends(_account)]


class AccountLink(BaseModel):
    url: str = Field(description="Whoever has it sees the account's history. Send it privately")


@router.post("/accounts/{account:path}/link", summary="Make a resident's link, and end the old one")
async def replace_account_link(
    central: TheCentral, request: Request, account: TheAccount
) -> AccountLink:
    return AccountLink(url=link_to(request, await links.replace(central.database, account)))


@router.delete("/accounts/{account:path}/link", status_code=204, summary="End a resident's link")
async def delete_account_link(central: TheCentral, account: TheAccount) -> None:
    await links.remove(central.database, account)
