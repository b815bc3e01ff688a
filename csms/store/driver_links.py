"""The unguessable code in each connector's QR label. It is stored as it is, to print it again."""

import secrets

from sqlalchemy import select

from csms.store.database import Database
from csms.store.tables import driver_links

Outlet = tuple[str, int]


async def find(database: Database, code: str) -> Outlet | None:
    if not code.isascii() or not code.isprintable():
        return None
    rows = await database.read(select(driver_links).filter_by(code=code))
    return (rows[0].charger, rows[0].connector) if rows else None


async def codes(database: Database, outlets: list[Outlet]) -> dict[Outlet, str]:
    """Makes those that do not exist yet."""
    query = select(driver_links).where(driver_links.c.charger.in_({id for id, _ in outlets}))
    known = {(row.charger, row.connector): row.code for row in await database.read(query)}
    return known | await replace(database, [outlet for outlet in outlets if outlet not in known])


async def replace(database: Database, outlets: list[Outlet]) -> dict[Outlet, str]:
    new = {outlet: secrets.token_urlsafe(16) for outlet in outlets}
    if new:
        rows = [{"charger": id, "connector": n, "code": code} for (id, n), code in new.items()]
        await database.put({driver_links: rows})
    return new
