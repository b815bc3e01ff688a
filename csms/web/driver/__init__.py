"""The page behind a connector's QR code. It needs no account: a cookie holds the driver's claim."""

from csms.web.driver.routes import MOST_CHANGES, router

__all__ = ["MOST_CHANGES", "router"]
