"""The page behind a connector's QR code. It needs no account: a cookie holds the driver's claim."""

from csms.web.driver.routes import router

__all__ = ["router"]
