"""Every failure as a status and a sentence: JSON for the API, a page for people."""

from fastapi import Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException

from csms.protocol.link import CallError, NoReplyError, NotConnectedError
from csms.protocol.schemas import InvalidPayloadError
from csms.runtime.central import ConflictError
from csms.store.database import StoreError
from csms.web.pages import page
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


async def explain(request: Request, error: Exception) -> Response:
    headers = None
    if isinstance(error, HTTPException):
        status, detail, headers = error.status_code, error.detail, error.headers
    elif isinstance(error, RequestValidationError):
        # The stock answer repeats the input, which may be a password, or not valid JSON.
        places = [(".".join(map(str, each["loc"][1:])), each["msg"]) for each in error.errors()]
        status, detail = 422, " ".join(f"{place or 'body'}: {text}." for place, text in places)
    else:
        status, form = _EXPLANATIONS[type(error)]
        detail = form.format(error)
    if request.url.path.startswith(("/console", "/d/")):
        return page(request, "error.html", status, detail=detail)
    return Json({"detail": detail}, status, headers)
