"""Every failure as a status and a sentence: JSON for the API, a page for people."""

from typing import Any

from fastapi import Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, Field
from starlette.exceptions import HTTPException

from csms.languages.language import Phrase
from csms.protocol.link import CallError, NoReplyError, NotConnectedError
from csms.protocol.schemas import InvalidPayloadError
from csms.runtime.central import ConflictError
from csms.store.database import StoreError
from csms.web.pages import language_of, page
from csms.web.responses import Json

_EXPLANATIONS: dict[type[Exception], tuple[int, str]] = {
    ConflictError: (409, "{}"),
    NotConnectedError: (409, "{}."),
    InvalidPayloadError: (422, "{}."),
    CallError: (502, "The charger answered with an error: {}"),
    StoreError: (503, "The database cannot be used at present. Try again."),
    NoReplyError: (504, "It is not known whether the charger did it: {}."),
}
KINDS = (HTTPException, RequestValidationError, *_EXPLANATIONS)
_FOR_DRIVERS = {
    404: Phrase("There is no such page."),
    503: Phrase("The system cannot save or look up anything just now. Try again in a minute."),
}
_NOT_UNDERSTOOD = Phrase("That did not work. Go back and try again.")


class Error(BaseModel):
    detail: str = Field(description="What went wrong, in a sentence")


RESPONSES: dict[int | str, dict[str, Any]] = {
    "4XX": {"model": Error, "description": "No token, no such thing, a conflict, or bad input"},
    "5XX": {"model": Error, "description": "The database or the charger has failed"},
}


def _sentence(error: dict[str, Any]) -> str:
    if error["type"] == "json_invalid":
        return "The body is not valid JSON."
    text = error["msg"].removeprefix("Value error, ")
    if error["type"] == "too_short" and isinstance(error["input"], str):
        text = f"it needs at least {error['ctx']['min_length']} characters"
    return f"{'.'.join(map(str, error['loc'][1:])) or 'body'}: {text}."


async def explain(request: Request, error: Exception) -> Response:
    headers = None
    if isinstance(error, HTTPException):
        status, detail, headers = error.status_code, error.detail, error.headers
    elif isinstance(error, RequestValidationError):
        # The stock answer repeats the input, which may be a password, or not valid JSON.
        status, detail = 422, " ".join(map(_sentence, error.errors()))
    else:
        status, form = _EXPLANATIONS[type(error)]
        detail = form.format(error)
    if request.url.path.startswith("/d/"):
        language = language_of(request)
        plain = detail if isinstance(detail, Phrase) else _FOR_DRIVERS.get(status, _NOT_UNDERSTOOD)
        return page(request, "error.html", status, detail=language.say(plain), language=language)
    if request.url.path.startswith("/console"):
        return page(request, "error.html", status, detail=detail)
    return Json({"detail": detail}, status, headers)
