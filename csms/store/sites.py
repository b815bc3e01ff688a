"""Writing what has changed in sites, and reading it back after a restart."""

import orjson
from pydantic import TypeAdapter
from sqlalchemy import Column, ColumnElement, Table, func, select, true, tuple_
from sqlalchemy.ext.asyncio import AsyncConnection

from csms.site.cap import Cap
from csms.site.changes import Changes
from csms.site.charger import ChargerState
from csms.site.connector import ConnectorState
from csms.site.register import Register
from csms.site.session import Session
from csms.site.site import Saved
from csms.store.database import Database, Rows, Step
from csms.store.tables import caps, chargers, connectors, counters, sessions

SESSIONS = select(sessions.c.state, sessions.c.register)

_session_from = TypeAdapter(Session).validate_json
_register_from = TypeAdapter(Register).validate_json
cap_from = TypeAdapter(Cap).validate_json
_charger_from = TypeAdapter(ChargerState).validate_json
_connector_from = TypeAdapter(ConnectorState).validate_json


def session_from(state: str, register: str) -> Session:
    session = _session_from(state)
    session.register = _register_from(register)
    return session


def _json(state: object) -> str:
    return orjson.dumps(state).decode()


async def save(database: Database, changes: Changes, *first: Step) -> None:
    """All is copied before the first wait, so the database gets the sites as of one moment."""
    readings = [
        (each.energy_wh, _json(each.register), each.id)
        for each in changes.readings
        if each not in changes.sessions
    ]

    async def update_energies(connection: AsyncConnection) -> None:
        # The commonest write by far, so it leaves the indexes and SQLAlchemy's work per row out.
        marks = "???" if connection.dialect.name == "sqlite" else ("$1", "$2", "$3")
        sql = "UPDATE sessions SET energy_wh = {}, register = {} WHERE id = {}".format(*marks)
        await connection.exec_driver_sql(sql, readings)

    await database.put(rows(changes), *first, *([update_energies] if readings else []))


def rows(changes: Changes) -> dict[Table, Rows]:
    return {
        chargers: [{"id": each.id, "state": _json(each.state)} for each in changes.chargers],
        connectors: [
            {"charger": each.charger.id, "number": each.number, "state": _json(each.state)}
            for each in changes.connectors
        ],
        caps: [
            {
                "site": c.site,
                "circuit": c.circuit,
                "source": c.source,
                "since": c.since,
                "state": _json(c),
            }
            for c in changes.caps
        ],
        sessions: [
            {
                "id": each.id,
                "site": each.site,
                "charger": each.charger,
                "connector": each.connector,
                "transaction_id": each.transaction,
                "start_key": each.start_key,
                "tag": each.tag and each.tag.upper(),
                "started_at": each.started_at,
                "ended_at": each.ended_at,
                "energy_wh": each.energy_wh,
                "register": _json(each.register),
                "state": _json(each),
            }
            for each in changes.sessions
        ],
    }


async def load(database: Database, only: list[str] | None = None) -> Saved:
    """For all chargers, or `only` those."""

    def among(column: Column[str]) -> ColumnElement[bool]:
        return true() if only is None else column.in_(only)

    saved = Saved()
    for id, state in await database.read(select(chargers).where(among(chargers.c.id))):
        saved.chargers[id] = _charger_from(state)
    query = select(connectors).where(among(connectors.c.charger))
    for charger, number, state in await database.read(query):
        saved.connectors.setdefault(charger, {})[number] = _connector_from(state)
    ours = among(sessions.c.charger)
    newest = (
        select(func.max(sessions.c.id))
        .where(ours)
        .group_by(sessions.c.charger, sessions.c.connector)
    )
    active = sessions.c.ended_at.is_(None)
    for row in await database.read(SESSIONS.where(ours, active).order_by(sessions.c.id)):
        session = session_from(*row)
        saved.sessions.setdefault(session.charger, []).append(session)
    for row in await database.read(SESSIONS.where(sessions.c.id.in_(newest), ~active)):
        session = session_from(*row)
        saved.last_sessions[session.charger, session.connector] = session
    keys = (caps.c.site, caps.c.circuit, caps.c.source)
    latest = select(*keys, func.max(caps.c.since)).group_by(*keys)
    states = select(caps.c.state).where(tuple_(*keys, caps.c.since).in_(latest))
    saved.caps = [cap_from(state) for (state,) in await database.read(states)]
    return saved


async def last_session_id(database: Database) -> int:
    """Includes the ids that a restored backup steps over."""
    query = select(func.max(sessions.c.id)).union_all(
        select(counters.c.value).where(counters.c.name == "session")
    )
    return max(last or 0 for (last,) in await database.read(query))
