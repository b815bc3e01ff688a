"""Who owns which site. Leases run on the database's clock, so nodes' clocks need not agree."""

import time
from dataclasses import dataclass

from sqlalchemy import Double, cast, delete, extract, func, select, update
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.ext.asyncio import AsyncConnection

from csms.store.database import Database, StoreError
from csms.store.tables import leases, nodes

LEASE_S = 8
MARGIN_S = 1  # a lease counts as over this much before another node may take it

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
        self.epochs: dict[str, int] = {}  # of each live node: how often it has rejoined the broker

    def valid(self, site: str) -> Lease | None:
        lease = self.by_site.get(site)
        return lease if lease and lease.is_valid else None

    async def renew(self, held: list[str], epoch: int) -> None:
        """Extend this node's own leases, and read everyone's."""
        asked_at = time.monotonic()
        beat = {"epoch": epoch, "expires_at": _NOW + LEASE_S}
        async with self._database.transaction() as connection:
            alive = insert(nodes).values(id=self._node, **beat)
            await connection.execute(alive.on_conflict_do_update(index_elements=["id"], set_=beat))
            mine = update(leases).filter_by(owner=self._node).where(leases.c.site.in_(held))
            await connection.execute(mine.values(expires_at=_NOW + LEASE_S))
            live = await connection.execute(select(nodes).where(nodes.c.expires_at > _NOW))
            found = await connection.execute(
                select(leases, (leases.c.expires_at - _NOW).label("left_s"))
            )
        self.epochs = {row.id: row.epoch for row in live}
        self.by_site = {
            row.site: Lease(row.owner, row.fence, asked_at + row.left_s - MARGIN_S) for row in found
        }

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
        """Others believe in the lease until they next read it, so it ends a little later."""
        self.by_site.pop(site, None)
        mine = update(leases).filter_by(site=site, owner=self._node)
        await self._database.execute(
            mine.values(expires_at=func.least(leases.c.expires_at, _NOW + MARGIN_S))
        )

    async def leave(self) -> None:
        gone = (nodes.c.id == self._node) | (nodes.c.expires_at < _NOW - 3600)
        await self._database.execute(delete(nodes).where(gone))


async def check_fence(site: str, fence: int, connection: AsyncConnection) -> None:
    """Part of every write of a site. The lock keeps its owner from changing until the commit."""
    query = select(leases.c.fence).filter_by(site=site).with_for_update(read=True)
    if await connection.scalar(query) != fence:
        raise StoreError(f"site {site} has passed to another node")
