"""The operator's pages. They only show: every button calls the API."""

from csms.web.console.routes import router

__all__ = ["router"]
