"""What the routes share: finding things, paging, and the forms of times and texts."""

from collections.abc import Callable, Iterable
from datetime import UTC, datetime
from typing import Annotated, Any, Generic, TypeVar

from fastapi import Depends, HTTPException, Query, Request
from pydantic import AfterValidator, AwareDatetime, BaseModel, ConfigDict, Field

from csms.billing.accounts import account_name
from csms.runtime.central import Central
from csms.site.charger import Charger
from csms.site.connector import Connector
from csms.site.layout.config import CircuitConfig
from csms.site.site import Site


class Named(BaseModel):
    id: str = Field(
        description="What identifies it. For a site or a charger, its id as in the site file"
    )


Item = TypeVar("Item")
Model = TypeVar("Model", bound=Named)


def _in_range(time: datetime) -> datetime:
    if not 1970 < time.year < 2100:
        raise ValueError("the year must be between 1971 and 2099")
    return time


def _printable(text: str) -> str:
    if not text.isprintable():
        raise ValueError("it must not contain control characters")
    return text


Time = Annotated[AwareDatetime, AfterValidator(_in_range)]
Text = Annotated[str, Field(max_length=200), AfterValidator(_printable)]
Account = Annotated[Text | None, AfterValidator(account_name)]
NAME = r"^[\w.@-]{1,64}$"  # of an operator or a token
Cursor = Annotated[int | None, Query(ge=0, le=2**63 - 1)]
PageSize = Annotated[int, Query(ge=1, le=1000, description="The most items in one page")]


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class Page(BaseModel, Generic[Item]):
    items: list[Item] = Field(description="What is on this page")
    next: str | None = Field(default=None, description="Pass it as `cursor` for the next page")


def page_of(
    items: Iterable[Item], key: Callable[[Item], str], cursor: str, limit: int
) -> Page[Item]:
    """A page of things held in memory, in the order of their keys."""
    rest = sorted((item for item in items if key(item) > cursor), key=key)
    return Page(items=rest[:limit], next=key(rest[limit - 1]) if len(rest) > limit else None)


async def ask_other_nodes(request: Request, method: str, path: str) -> list[tuple[int, Any]]:
    """Each one's status and JSON. There are none, unless this is a cluster."""
    ask = request.scope.get("ask_other_nodes")
    return await ask(method, f"/api/v1{path}") if ask else []


async def with_other_nodes(
    request: Request, path: str, page: Page[Model], model: type[Model], limit: int
) -> Page[Model]:
    """Adds their items to a page that is in the order of ids."""
    pages = [
        reply for status, reply in await ask_other_nodes(request, "GET", path) if status == 200
    ]
    if not pages:
        return page
    items = [*page.items, *(model.model_validate(item) for each in pages for item in each["items"])]
    merged = page_of({item.id: item for item in items}.values(), lambda item: item.id, "", limit)
    if merged.items and (page.next or any(each["next"] for each in pages)):
        merged.next = merged.items[-1].id
    return merged


def moment(at: float | None) -> datetime | None:
    return None if at is None else datetime.fromtimestamp(int(at), UTC)


def seconds(time: datetime | None) -> float | None:
    return None if time is None else time.timestamp()


async def _central(request: Request) -> Central:
    central: Central = request.app.state.central
    return central


TheCentral = Annotated[Central, Depends(_central)]


async def _charger(central: TheCentral, id: str) -> Charger:
    if id not in central.chargers:
        raise HTTPException(404, f"There is no charger {id!r} in the site file.")
    return central.chargers[id]


async def _site(central: TheCentral, site: str) -> Site:
    if site not in central.runners:
        raise HTTPException(404, f"There is no site {site!r} in the site file.")
    return central.runners[site].site


TheCharger = Annotated[Charger, Depends(_charger)]
TheSite = Annotated[Site, Depends(_site)]


async def _connector(charger: TheCharger, number: int) -> Connector:
    if number not in charger.connectors:
        raise HTTPException(404, f"{charger.id} has no connector {number}.")
    return charger.connectors[number]


async def _circuit(site: TheSite, id: str) -> CircuitConfig:
    for circuit in site.config.circuits:
        if circuit.id == id:
            return circuit
    raise HTTPException(404, f"Site {site.id!r} has no circuit {id!r}.")


TheConnector = Annotated[Connector, Depends(_connector)]
TheCircuit = Annotated[CircuitConfig, Depends(_circuit)]
