"""The unguessable code in each account's private link. It is stored as it is, to show it again."""

import secrets

from sqlalchemy import delete, select

from csms.store.database import Database
from csms.store.tables import account_links


async def account_of(database: Database, code: str) -> str | None:
    if not code.isascii() or not code.isprintable():
        return None
    rows = await database.read(select(account_links).filter_by(code=code))
    return rows[0].account if rows else None


async def codes(database: Database) -> dict[str, str]:
    return {row.account: row.code for row in await database.read(select(account_links))}


async def replace(database: Database, account: str) -> str:
    code = secrets.token_urlsafe(16)
    await database.put({account_links: [{"account": account, "code": code}]})
    return code


async def remove(database: Database, account: str) -> None:
    await database.execute(delete(account_links).filter_by(account=account))
