"""Who owns which site. Leases run on the database's clock, so nodes' clocks need not agree.

That clock can be set, so `renew` keeps a step in it from lengthening a lease or cutting one short.
"""

import time
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Double, Row, cast, delete, extract, func, select, update
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.ext.asyncio import AsyncConnection

from csms.cluster.timing import LEASE_S, MARGIN_S
from csms.store.database import Database, StoreError
from csms.store.tables import leases, nodes

_NOW = cast(extract("epoch", func.clock_timestamp()), Double)


@dataclass(frozen=True, slots=True)
class Lease:
    owner: str
    fence: int  # rises with every change of owner
    valid_until: float  # by this process's monotonic clock, which runs on while it is frozen

    @property
    def is_valid(self) -> bool:
        return time.monotonic() < self.valid_until


class Leases:
    def __init__(self, database: Database, node: str) -> None:
        self._database, self._node = database, node
        self.by_site: dict[str, Lease] = {}
        self.known_nodes: set[str] = set()  # also those that have lately fallen silent
        self.live_nodes: set[str] = {node}
        self.able_nodes: set[str] = {node}  # the live ones that have the broker, or all if none has

    def valid(self, site: str) -> Lease | None:
        lease = self.by_site.get(site)
        return lease if lease and lease.is_valid else None

    def hear_of(self, site: str, lease: Lease) -> None:
        """From its owner, which may reach the database when this node does not."""
        known = self.by_site.get(site)
        if known is None or (lease.fence, lease.valid_until) > (known.fence, known.valid_until):
            self.by_site[site] = lease

    async def renew(self, held: list[str], epoch: int) -> None:
        """Extend this node's leases, even lapsed ones that nobody has taken, and read everyone's.

        `epoch` is that of its link to the broker, or 0 while it has none.
        """
        asked_at = time.monotonic()
        beat = {"epoch": epoch, "expires_at": _NOW + LEASE_S}
        async with self._database.transaction() as connection:
            alive = insert(nodes).values(id=self._node, **beat)
            await connection.execute(alive.on_conflict_do_update(index_elements=["id"], set_=beat))
            mine = update(leases).filter_by(owner=self._node).where(leases.c.site.in_(held))
            await connection.execute(mine.values(expires_at=_NOW + LEASE_S))
            for table, key in ((nodes, nodes.c.id), (leases, leases.c.site)):
                too_long = select(key).where(table.c.expires_at > _NOW + LEASE_S)
                cut = update(table).where(key.in_(too_long.with_for_update(skip_locked=True)))
                await connection.execute(cut.values(expires_at=_NOW + LEASE_S))
            is_live = (nodes.c.expires_at > _NOW).label("is_live")
            known = (await connection.execute(select(nodes, is_live))).all()
            found = await connection.execute(
                select(leases, (leases.c.expires_at - _NOW).label("left_s"))
            )
        live = [row for row in known if row.is_live]
        self.known_nodes = {row.id for row in known}
        self.live_nodes = {self._node, *(row.id for row in live)}
        self.able_nodes = {row.id for row in live if row.epoch} or self.live_nodes
        self.by_site = {row.site: self._read(row, asked_at) for row in found}

    def _read(self, row: Row[Any], asked_at: float) -> Lease:
        lease = Lease(row.owner, row.fence, asked_at + min(row.left_s, LEASE_S) - MARGIN_S)
        known = self.by_site.get(row.site, lease)
        # Giving a lease up takes at most its length off it. Only a step forward takes more.
        stepped = known.fence == lease.fence and lease.valid_until < known.valid_until - 2 * LEASE_S
        return known if stepped else lease

    async def take(self, site: str) -> int | None:
        """The new fencing number, if the site was free."""
        asked_at = time.monotonic()
        # A frozen owner may hold the row in a write. Its session is ended within seconds.
        free = select(leases.c.site).filter_by(site=site).where(leases.c.expires_at < _NOW)
        claim = update(leases).where(leases.c.site.in_(free.with_for_update(skip_locked=True)))
        claim = claim.values(owner=self._node, fence=leases.c.fence + 1, expires_at=_NOW + LEASE_S)
        async with self._database.transaction() as connection:
            if site not in self.by_site:
                first = insert(leases).values(site=site, owner="", fence=0, expires_at=0)
                await connection.execute(first.on_conflict_do_nothing())
            fence: int | None = await connection.scalar(claim.returning(leases.c.fence))
        if fence is not None:
            self.by_site[site] = Lease(self._node, fence, asked_at + LEASE_S - MARGIN_S)
        return fence

    async def give_up(self, site: str) -> None:
        """Call only once the site has stopped here."""
        self.by_site.pop(site, None)
        mine = update(leases).filter_by(site=site, owner=self._node)
        await self._database.execute(mine.values(expires_at=_NOW))

    async def leave(self) -> None:
        gone = (nodes.c.id == self._node) | (nodes.c.expires_at < _NOW - 3600)
        await self._database.execute(delete(nodes).where(gone))


async def check_fence(site: str, fence: int, connection: AsyncConnection) -> None:
    """Part of every write of a site. The lock keeps its owner from changing until the commit."""
    query = select(leases.c.fence).filter_by(site=site).with_for_update(read=True)
    if await connection.scalar(query) != fence:
        raise StoreError(f"site {site} has passed to another node")
