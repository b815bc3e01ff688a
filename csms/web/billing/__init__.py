"""Statements and accounts: in the API, in the console, and behind a resident's own link."""

from fastapi import APIRouter

from csms.web.billing import api, console, resident

router = APIRouter()
for part in (api, console, resident):
    router.include_router(part.router)
