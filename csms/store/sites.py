"""Writing what has changed in sites, and reading it back after a restart."""

import orjson
from pydantic import TypeAdapter
from sqlalchemy import Table, func, select, tuple_

from csms.site.cap import Cap
from csms.site.changes import Changes
from csms.site.charger import ChargerState
from csms.site.connector import ConnectorState
from csms.site.session import Session
from csms.site.site import Saved
from csms.store.database import Database, Rows
from csms.store.tables import caps, chargers, connectors, counters, sessions

session_from = TypeAdapter(Session).validate_json
cap_from = TypeAdapter(Cap).validate_json
_charger_from = TypeAdapter(ChargerState).validate_json
_connector_from = TypeAdapter(ConnectorState).validate_json


def _json(state: object) -> str:
    return orjson.dumps(state).decode()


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
                "state": _json(each),
            }
            for each in changes.sessions
        ],
    }


async def load(database: Database) -> Saved:
    saved = Saved()
    for id, state in await database.read(select(chargers)):
        saved.chargers[id] = _charger_from(state)
    for charger, number, state in await database.read(select(connectors)):
        saved.connectors.setdefault(charger, {})[number] = _connector_from(state)
    active = select(sessions.c.state).where(sessions.c.ended_at.is_(None)).order_by(sessions.c.id)
    for (state,) in await database.read(active):
        session = session_from(state)
        saved.sessions.setdefault(session.charger, []).append(session)
    newest = select(func.max(sessions.c.id)).group_by(sessions.c.charger, sessions.c.connector)
    ended = select(sessions.c.state).where(
        sessions.c.id.in_(newest), sessions.c.ended_at.is_not(None)
    )
    for (state,) in await database.read(ended):
        session = session_from(state)
        saved.last_sessions[session.charger, session.connector] = session
    keys = (caps.c.site, caps.c.circuit, caps.c.source)
    latest = select(*keys, func.max(caps.c.since)).group_by(*keys)
    query = select(caps.c.state).where(tuple_(*keys, caps.c.since).in_(latest))
    saved.caps = [cap_from(state) for (state,) in await database.read(query)]
    return saved


async def last_session_id(database: Database) -> int:
    """Includes the ids that a restored backup steps over."""
    query = select(func.max(sessions.c.id)).union_all(
        select(counters.c.value).where(counters.c.name == "session")
    )
    return max(last or 0 for (last,) in await database.read(query))
