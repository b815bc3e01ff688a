"""The routes under /api/v1."""

from fastapi import APIRouter, Depends
from fastapi.security import HTTPBearer

from csms.web.api import (
    actions,
    chargers,
    limits,
    money,
    operators,
    passwords,
    refused_tags,
    reports,
    sessions,
    setup,
    sites,
    tags,
    tokens,
    upstream,
)

# The gate checks the token before any body is read. This only puts it in the OpenAPI document.
router = APIRouter(prefix="/api/v1", dependencies=[Depends(HTTPBearer(auto_error=False))])
for part in (
    sessions,
    reports,
    sites,
    limits,
    money,
    chargers,
    actions,
    upstream,
    tags,
    refused_tags,
    operators,
    tokens,
    passwords,
    setup,
):
    router.include_router(part.router)
