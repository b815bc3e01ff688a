from urllib.parse import quote, urlencode

from fastapi import APIRouter, Request, Response

from csms.web.api.common import TheCentral
from csms.web.billing import api, words
from csms.web.billing.common import books, month_named, printable, site_named
from csms.web.console.routes import show
from csms.web.pages import language_on_paper

router = APIRouter(prefix="/console/statements", include_in_schema=False)


@router.get("")
async def show_statements(
    central: TheCentral, request: Request, site: str = "", month: str = ""
) -> Response:
    config = site_named(central, site or central.config.sites[0].id)
    named = month_named(central, config, month)
    return show(
        request,
        "statements",
        site=config,
        month=named,
        on_paper=language_on_paper(request, config),
        this_month=month_named(central, config, None),
        statements=await books(central).of_month(config, named),
        accounts=(await api.list_accounts(central, request)).items,
        words=words,
    )


@router.get("/{site}")
async def print_statements(
    central: TheCentral, request: Request, site: str, found: api.Chosen
) -> Response:
    month, statements = found
    back = f"/console/statements?{urlencode({'site': site, 'month': str(month)})}"
    language = language_on_paper(request, site_named(central, site))
    query = request.url.include_query_params(language=language.tag).query
    sheet = f"/api/v1/sites/{quote(site, safe='')}/statements.xlsx?{query}"
    return printable(request, statements, back, sheet, language)
