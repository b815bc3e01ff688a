"""What is written once and read by time: samples, frames and the audit trail."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from sqlalchemy import delete, func, select

from csms.site.money.peak import Peak
from csms.site.status.loads import Load
from csms.site.supply.cap import Cap
from csms.store.database import Database
from csms.store.forms import CAP, PEAK
from csms.store.tables import audit, caps, frames, logins, peaks, refusals, samples

BATCH = 500
PRUNE_SPAN_S = 600


class Frame(NamedTuple):
    charger: str
    at: float
    direction: str
    text: str


class Action(NamedTuple):
    at: float
    operator: str
    address: str
    action: str
    detail: str
    status: int


async def add_samples(database: Database, at: float, loads: list[tuple[str, Load]]) -> None:
    rows = [
        {
            "site": site,
            "circuit": load.id,
            "at": at,
            "limit_a": load.limit_a,
            "limit_kw": load.limit_kw,
            "cars_a": load.current_a[line],
            "building_a": load.building_a[line],
            "building_kw": load.building_kw,
            "cars_kw": load.power_kw,
        }
        for site, load in loads
        for line in [max(range(3), key=lambda i: load.current_a[i] + load.building_a[i])]
    ]
    await database.put({samples: rows})


async def samples_of(
    database: Database, site: str, circuit: str, since: float, until: float
) -> Sequence[Any]:
    query = select(samples).filter_by(site=site, circuit=circuit)
    return await database.read(
        query.where(samples.c.at.between(since, until)).order_by(samples.c.at)
    )


async def caps_of(database: Database, site: str, count: int) -> list[Cap]:
    query = select(caps.c.state).filter_by(site=site).order_by(caps.c.since.desc()).limit(count)
    return [CAP.read(state) for (state,) in await database.read(query)]


async def peaks_of(database: Database, site: str, count: int) -> list[Peak]:
    query = select(peaks.c.state).filter_by(site=site).order_by(peaks.c.since.desc()).limit(count)
    return [PEAK.read(state) for (state,) in await database.read(query)]


async def add_frames(database: Database, new: list[Frame]) -> None:
    await database.put({frames: [frame._asdict() for frame in new]})


async def last_frames(database: Database, charger: str, count: int) -> list[Frame]:
    """Oldest first."""
    query = select(frames).filter_by(charger=charger).order_by(frames.c.id.desc()).limit(count)
    return [Frame(*row[1:]) for row in reversed(await database.read(query))]


async def add_action(database: Database, action: Action) -> None:
    await database.put({audit: [action._asdict()]})


async def actions(database: Database, before: int | None, count: int) -> Sequence[Any]:
    query = select(audit).order_by(audit.c.id.desc()).limit(count)
    return await database.read(query if before is None else query.where(audit.c.id < before))


async def prune(database: Database, before: float, now: float) -> None:
    """A little at a time, so that no start waits long for the disk."""
    for table in (samples, frames, refusals):
        oldest = select(func.min(table.c.at))
        while (at := (await database.read(oldest))[0][0]) is not None and at < before:
            await database.execute(delete(table).where(table.c.at < min(at + PRUNE_SPAN_S, before)))
    await database.execute(delete(logins).where(logins.c.expires_at < now))
