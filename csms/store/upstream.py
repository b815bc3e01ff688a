"""What is kept for billing back ends: outboxes, verdicts on tags, and passwords."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any, Literal

from sqlalchemy import select

from csms.store.database import Database
from csms.store.pending import PendingRows
from csms.store.tables import (
    upstream_links,
    upstream_messages,
    upstream_passwords,
    upstream_verdicts,
)

Source = Literal["seen", "set"]  # in the charger's own login, or by an admin


@dataclass(slots=True, eq=False)
class Message:
    charger: str
    number: int
    id: str
    at: float
    version: str
    action: str
    payload: str
    session: int | None  # Leeway's id, if the back end has a say in that session
    is_reading: bool  # one that may be thinned out
    refusal: str | None = None  # why it is set aside


async def load(database: Database, charger: str) -> tuple[str | None, list[Message]]:
    states = await database.read(select(upstream_links.c.state).filter_by(charger=charger))
    query = select(upstream_messages).filter_by(charger=charger).order_by("number")
    messages = [Message(**row._asdict()) for row in await database.read(query)]
    return states[0].state if states else None, messages


def put_record(rows: PendingRows, charger: str, state: str) -> None:
    rows.put(upstream_links, {"charger": charger, "state": state})


def put_message(rows: PendingRows, message: Message) -> None:
    rows.put(upstream_messages, asdict(message))


def drop_message(rows: PendingRows, message: Message) -> None:
    rows.drop(upstream_messages, message.charger, message.number)


async def verdicts(database: Database, site: str) -> Sequence[Any]:
    """Oldest first."""
    return await database.read(select(upstream_verdicts).filter_by(site=site).order_by("at"))


def put_verdict(
    rows: PendingRows, site: str, back_end: str, tag: str, info: str, at: float
) -> None:
    key = {"site": site, "back_end": back_end, "tag": tag}
    rows.put(upstream_verdicts, key | {"info": info, "at": at})


def drop_verdict(rows: PendingRows, site: str, back_end: str, tag: str) -> None:
    rows.drop(upstream_verdicts, site, back_end, tag)


async def passwords(database: Database, charger: str) -> dict[Source, bytes]:
    rows = await database.read(select(upstream_passwords).filter_by(charger=charger))
    return {row.source: bytes.fromhex(row.hex) for row in rows}


async def put_password(
    database: Database, charger: str, source: Source, password: bytes | None
) -> None:
    """It has to be sent, so it cannot be hashed. A 1.6 key may be any bytes."""
    key = {"charger": charger, "source": source}
    if password is None:
        await database.execute(upstream_passwords.delete().filter_by(**key))
    else:
        await database.put({upstream_passwords: [key | {"hex": password.hex()}]})
