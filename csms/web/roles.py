"""Who may use each route. One that is not listed here is for admins alone, and fails a test."""

from csms.store.access import Role

_FOR_METERS = ("PUT /sites/{site}/circuits/{id}/meter",)

# Nothing here may show a tag, a person, or a driver's link.
_FOR_VIEWERS = (
    "GET /console",
    "GET /console/sites/{site}",
    "GET /metrics",
    "GET /sites",
    "GET /sites/{site}",
    "GET /sites/{site}/caps",
    "GET /sites/{site}/forecast",
    "GET /sites/{site}/peaks",
    "GET /sites/{site}/prices",
    "GET /sites/{site}/circuits/{id}/samples",
)

# Nothing here may give out a login, or let a charger draw more than the wiring allows.
_FOR_OPERATORS = (
    "GET /console/chargers/{id}",
    "GET /console/energy",
    "GET /console/sessions",
    "GET /console/sites/{site}/labels",
    "GET /console/statements",
    "GET /console/statements/{site}",
    "GET /console/tags",
    "GET /sessions",
    "GET /sessions.csv",
    "GET /sessions/{id}",
    "PUT /sessions/{id}/request",
    "DELETE /sessions/{id}/request",
    "PUT /sessions/{id}/boost",
    "DELETE /sessions/{id}/boost",
    "GET /energy",
    "PUT /sites/{site}/circuits/{id}/limit",
    "DELETE /sites/{site}/circuits/{id}/limit",
    "PUT /sites/{site}/prices",
    "GET /sites/{site}/statements",
    "GET /sites/{site}/statements.xlsx",
    "GET /accounts",
    "POST /accounts/{account}/link",
    "DELETE /accounts/{account}/link",
    "GET /chargers",
    "GET /chargers/{id}",
    "GET /chargers/{id}/frames",
    "PUT /chargers/{id}/availability",
    "POST /chargers/{id}/local-list",
    "POST /chargers/{id}/reset",
    "GET /chargers/{id}/connectors/{number}/link",
    "POST /chargers/{id}/connectors/{number}/link",
    "POST /chargers/{id}/connectors/{number}/start",
    "POST /chargers/{id}/connectors/{number}/stop",
    "POST /chargers/{id}/connectors/{number}/close",
    "POST /chargers/{id}/connectors/{number}/test",
    "POST /chargers/{id}/connectors/{number}/unlock",
    "GET /sites/{site}/upstream",
    "GET /chargers/{id}/upstream",
    "GET /chargers/{id}/upstream/set-aside",
    "POST /chargers/{id}/upstream/retry",
    "GET /refusals",
    "GET /unknown-chargers",
    "GET /tags",
    "GET /tags.xlsx",
    "POST /tags",
    "PUT /tags/{tag}",
    "DELETE /tags/{tag}",
    "GET /refused-tags",
    "DELETE /habits/{tag}",
    "DELETE /routines/{tag}",
)

_FOR_ADMINS = (
    "GET /console/audit",
    "GET /console/setup",
    "GET /audit",
    "GET /setup",
    "POST /reload",
    "GET /operators",
    "PUT /operators/{name}",
    "DELETE /operators/{name}",
    "GET /tokens",
    "POST /tokens",
    "DELETE /tokens/{name}",
    "POST /passwords",
    "POST /passwords.csv",
    "GET /weak-passwords",
    "PUT /chargers/{id}/password",
    "POST /chargers/{id}/calls/{action}",
    "GET /chargers/{id}/configuration",
    "PUT /chargers/{id}/configuration/{key}",
    "DELETE /chargers/{id}/learnt",
    "DELETE /chargers/{id}/own-limit",
    "POST /chargers/{id}/release",
    "PUT /chargers/{id}/upstream/password",
    "DELETE /chargers/{id}/upstream/password",
    "DELETE /chargers/{id}/upstream/set-aside",
)

ROUTES: dict[Role, frozenset[str]] = {
    "meter": frozenset(_FOR_METERS),
    "viewer": frozenset(_FOR_VIEWERS),
    "operator": frozenset(_FOR_VIEWERS + _FOR_OPERATORS),
    "admin": frozenset(_FOR_METERS + _FOR_VIEWERS + _FOR_OPERATORS + _FOR_ADMINS),
}


def allows(role: Role, route: str) -> bool:
    return role == "admin" or route in ROUTES.get(role, ())


def refusal(role: Role, route: str) -> str:
    others = " or ".join(each for each in ROUTES if allows(each, route))
    return f"This needs the role {others}, and yours is {role}."
