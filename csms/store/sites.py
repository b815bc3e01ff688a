"""Writing what has changed in sites, and reading it back after a restart."""

from collections.abc import Collection

from sqlalchemy import Column, ColumnElement, Table, func, select, true, tuple_
from sqlalchemy.ext.asyncio import AsyncConnection

from csms.site.changes import Changes
from csms.site.money.money import KEPT_S
from csms.site.money.prices import Price
from csms.site.saved import Saved, SavedConnector
from csms.site.transactions.session import Session
from csms.store.database import Database, Rows, Step
from csms.store.forms import CAP, CHARGER, CONNECTOR, PEAK, REGISTER, SESSION
from csms.store.tables import caps, chargers, connectors, counters, peaks, prices, sessions

LONGEST_MONTH_S = 32 * 86400
SESSIONS = select(sessions.c.state, sessions.c.register)


def session_from(state: str, register: str) -> Session:
    return SESSION.read(state, register=register)


async def save(database: Database, changes: Changes, *first: Step) -> None:
    """All is copied before the first wait, so the database gets the sites as of one moment."""
    readings = [
        (each.energy_wh, REGISTER.write(each.register), each.id)
        for each in changes.readings
        if each not in changes.sessions
    ]

    async def update_energies(connection: AsyncConnection) -> None:
        # The commonest write by far, so it leaves the indexes and SQLAlchemy's work per row out.
        marks = "???" if connection.dialect.name == "sqlite" else ("$1", "$2", "$3")
        sql = "UPDATE sessions SET energy_wh = {}, register = {} WHERE id = {}".format(*marks)
        await connection.exec_driver_sql(sql, readings)

    dropped = [(each.station.id, each.number) for each in changes.connectors if each.is_dropped]

    async def delete_connectors(connection: AsyncConnection) -> None:
        key = tuple_(connectors.c.charger, connectors.c.number)
        await connection.execute(connectors.delete().where(key.in_(dropped)))

    steps = [update_energies] * bool(readings) + [delete_connectors] * bool(dropped)
    await database.put(rows(changes), *first, *steps)


def rows(changes: Changes) -> dict[Table, Rows]:
    return {
        chargers: [
            {"id": each.id, "state": CHARGER.write(each.saved())} for each in changes.chargers
        ],
        connectors: [
            {
                "charger": each.station.id,
                "number": each.number,
                "state": CONNECTOR.write(each.saved()),
            }
            for each in changes.connectors
            if not each.is_dropped
        ],
        caps: [
            {
                "site": c.site,
                "circuit": c.circuit,
                "source": c.source,
                "since": c.since,
                "state": CAP.write(c),
            }
            for c in changes.caps
        ],
        peaks: [
            {"site": p.site, "circuit": p.circuit, "since": p.since, "state": PEAK.write(p)}
            for p in changes.peaks
        ],
        sessions: [
            {
                "id": each.id,
                "site": each.site,
                "charger": each.charger,
                "connector": each.connector,
                "transaction_id": each.transaction,
                "start_key": each.trace.start_key,
                "tag": each.tag and each.tag.upper(),
                "started_at": each.started_at,
                "ended_at": each.ended_at,
                "energy_wh": each.energy_wh,
                "register": REGISTER.write(each.register),
                "state": SESSION.write(each),
            }
            for each in changes.sessions
        ],
    }


async def ever_connected(database: Database) -> set[str]:
    rows = await database.read(select(chargers))
    return {id for id, state in rows if CHARGER.read(state).presence.seen_at is not None}


async def connectors_of(
    database: Database, ids: Collection[str]
) -> dict[tuple[str, int], SavedConnector]:
    """As they were last stored, by charger and number."""
    rows = await database.read(select(connectors).where(connectors.c.charger.in_(ids)))
    return {(charger, number): CONNECTOR.read(state) for charger, number, state in rows}


async def load(database: Database, now: float, only: list[str] | None = None) -> Saved:
    """For all chargers, or `only` those."""

    def among(column: Column[str]) -> ColumnElement[bool]:
        return true() if only is None else column.in_(only)

    saved = Saved(now=now)
    for id, state in await database.read(select(chargers).where(among(chargers.c.id))):
        saved.chargers[id] = CHARGER.read(state)
    query = select(connectors).where(among(connectors.c.charger))
    for charger, number, state in await database.read(query):
        saved.connectors.setdefault(charger, {})[number] = CONNECTOR.read(state)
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
    saved.caps = [CAP.read(state) for (state,) in await database.read(states)]
    months = select(peaks.c.state).where(peaks.c.since > now - LONGEST_MONTH_S)
    saved.peaks = [
        PEAK.read(each) for (each,) in await database.read(months.order_by(peaks.c.since))
    ]
    recent = select(prices).where(prices.c.until > now - KEPT_S).order_by(prices.c.since)
    for site, currency, *price in await database.read(recent):
        saved.prices.setdefault((site, currency), []).append(Price(*price))
    return saved


async def last_session_id(database: Database) -> int:
    """Includes the ids that a restored backup steps over."""
    query = select(func.max(sessions.c.id)).union_all(
        select(counters.c.value).where(counters.c.name == "session")
    )
    return max(last or 0 for (last,) in await database.read(query))
