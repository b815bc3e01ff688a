"""The audit trail in sentences. They are made when it is read, so old entries have them too."""

import json
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from string import Formatter
from typing import Any
from zoneinfo import ZoneInfo

from fastapi import Request

from csms.runtime.central import Central
from csms.web.route_map import RouteMap

Values = dict[str, Any]

_OUTLET = "connector {number} of {charger}"
_CIRCUIT = "circuit {id} at {site}"

# A part between | marks is left out if a value in it is not known. A charger may answer "Rejected"
# to a request that succeeded, so those only say what was asked.
DEEDS: dict[str, str | Callable[[Values], str]] = {
    "PUT /sessions/{id}/request": "set the departure of session {id}| to {departure}"
    "|, with {energy_kwh} kWh",
    "DELETE /sessions/{id}/request": "clear the departure of session {id}",
    "PUT /sessions/{id}/boost": "boost session {id}",
    "DELETE /sessions/{id}/boost": "end the boost of session {id}",
    "PUT /sites/{site}/circuits/{id}/limit": f"cap {_CIRCUIT}"
    "| to {limit_a} A| to {limit_kw} kW| until {until}",
    "DELETE /sites/{site}/circuits/{id}/limit": f"lift a cap on {_CIRCUIT}",
    "PUT /sites/{site}/circuits/{id}/meter": f"send a meter reading for {_CIRCUIT}",
    "PUT /sites/{site}/prices": "send prices for {site}",
    "POST /reload": "reload the site file",
    "POST /passwords": "make passwords| for {made_for}|, replacing the old one of {replaced}",
    "POST /passwords.csv": "make passwords| for {made_for}|, replacing the old one of {replaced}",
    "PUT /chargers/{id}/password": "set the password of {charger}",
    "POST /chargers/{id}/release": "release the share of {charger}",
    "DELETE /chargers/{id}/learnt": "clear what was learnt about {charger}",
    "DELETE /chargers/{id}/own-limit": "ask {charger} to remove a limit of its own",
    "POST /chargers/{id}/reset": lambda values: (
        "ask {charger} to restart" + " at once" * (values.get("hard") is True)
    ),
    "PUT /chargers/{id}/availability": lambda values: (
        "ask {charger}| (connector {connector})| to "
        + {"True": "go into service", "False": "go out of service"}.get(
            str(values.get("available")), "change its availability"
        )
    ),
    "PUT /chargers/{id}/configuration/{key}": "ask {charger} to change its setting {key}"
    "| to {value}",
    "POST /chargers/{id}/local-list": "send the list of tags to {charger}",
    "POST /chargers/{id}/calls/{action}": "send the OCPP call {action} to {charger}",
    "POST /chargers/{id}/connectors/{number}/start": f"ask {_OUTLET} to start a session"
    "| for tag {tag}",
    "POST /chargers/{id}/connectors/{number}/stop": f"ask {_OUTLET} to stop its session",
    "POST /chargers/{id}/connectors/{number}/close": f"close the session on {_OUTLET}",
    "POST /chargers/{id}/connectors/{number}/unlock": f"ask {_OUTLET} to unlock its cable",
    "POST /chargers/{id}/connectors/{number}/test": f"start a commissioning test on {_OUTLET}",
    "POST /chargers/{id}/connectors/{number}/link": f"replace the QR link of {_OUTLET}",
    "PUT /chargers/{id}/upstream/password": "set the password of {charger} at its back end",
    "DELETE /chargers/{id}/upstream/password": "remove the back end's own password for {charger}",
    "POST /chargers/{id}/upstream/retry": "send again what was set aside for {charger}",
    "DELETE /chargers/{id}/upstream/set-aside": "discard what was set aside for {charger}",
    "POST /tags": "import a file of tags",
    "PUT /tags/{tag}": "save tag {tag}| as {status}|, named {name}|, on account {account}"
    "|, expiring {expires_at}",
    "DELETE /tags/{tag}": "remove tag {tag}",
    "DELETE /routines/{tag}": "clear the usual departures of tag {tag}",
    "DELETE /habits/{tag}": "clear what was learnt about tag {tag}",
    "POST /accounts/{account}/link": "make a new resident's link for account {account}",
    "DELETE /accounts/{account}/link": "end the resident's link of account {account}",
    "PUT /operators/{name}": "save operator {name}| with the role {role}|{and_a_secret}",
    "DELETE /operators/{name}": "remove operator {name}",
    "POST /tokens": "make a token| named {name}| with the role {role}",
    "DELETE /tokens/{name}": "remove token {name}",
}
_PAST = {"set": "set", "make": "made", "send": "sent", "cap": "capped"}
_ENDINGS = {
    403: "it was not allowed",
    404: "it was not found",
    409: "it could not be done just then",
    502: "the charger answered with an error",
    504: "the charger did not answer",
}


def note(request: Request, **values: object) -> None:
    """Has the trail keep these in place of a body that holds a secret."""
    request.scope["audit_notes"].update(values)


def sentence(central: Central, routes: RouteMap, row: Any, zone: ZoneInfo) -> str:
    method, _, path = row.action.partition(" ")
    route, in_path = routes.find(method, path)
    values = _given(row.detail, zone) | in_path
    if route.startswith(f"{method} /chargers/"):
        listed = central.listed.get(in_path["id"])
        values["charger"] = listed[1].full_name if listed else in_path["id"]
    if values.get("new_login"):
        values["and_a_secret"] = ", and set their password"
    values["request"] = row.action
    form = DEEDS.get(route, "send the request {request}")
    deed = "".join(
        part.format_map(values)
        for part in (form(values) if callable(form) else form).split("|")
        if all(name in values for _, name, _, _ in Formatter().parse(part) if name)
    )
    if row.status >= 400:
        ending = _ENDINGS.get(row.status, "it was refused" if row.status < 500 else "it failed")
        return f"{row.operator} tried to {deed}, but {ending}."
    verb, _, rest = deed.partition(" ")
    return f"{row.operator} {_PAST.get(verb, verb.removesuffix('e') + 'ed')} {rest}."


def _given(detail: str, zone: ZoneInfo) -> Values:
    """The plain values of a body, which may have been withheld, cut short, or never JSON."""
    try:
        body = dict(json.loads(detail))
    except (ValueError, TypeError, RecursionError):
        return {}
    values = {
        name: value
        for name, value in body.items()
        if isinstance(value, str | int | float) and value != ""
    }
    for name in values.keys() & {"departure", "until", "expires_at"}:
        with suppress(ValueError, OverflowError):
            if (time := datetime.fromisoformat(str(values[name]))).tzinfo:
                values[name] = f"{time.astimezone(zone):%Y-%m-%d %H:%M %Z}"
    return values
