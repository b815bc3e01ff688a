"""Which route a request is for, known before the router runs, and long after."""

import fastapi.routing
from fastapi import FastAPI
from starlette.routing import compile_path


class RouteMap:
    """A route is named like "PUT /sessions/{id}/boost", without the API's prefix."""

    def __init__(self, app: FastAPI) -> None:
        # Newer FastAPIs keep included routers nested.
        routes = getattr(fastapi.routing, "iter_route_contexts", iter)(app.routes)
        self._routes = [
            (method, pattern, f"{method} {path.removeprefix('/api/v1')}")
            for route in routes
            for method in getattr(route, "methods", None) or ()
            for pattern, path, _ in [compile_path(getattr(route, "path", ""))]
        ]

    @property
    def names(self) -> list[str]:
        return [name for _, _, name in self._routes]

    def find(self, method: str, path: str) -> tuple[str, dict[str, str]]:
        """The first that fits, as for the router, with the values in its path. Or no name."""
        for takes, pattern, name in self._routes:
            if takes == method and (found := pattern.match(path)):
                return name, found.groupdict()
        return "", {}
