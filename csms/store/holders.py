"""Whose each tag has been: its name and its account, from each change to the next."""

from collections.abc import Iterable
from dataclasses import dataclass

from sqlalchemy import select

from csms.store.database import Database
from csms.store.dated import Beginning, Dated, in_force
from csms.store.spellings import spellings
from csms.store.tables import tag_holders

TAGS_AT_ONCE = 5000


@dataclass(frozen=True, slots=True)
class Holder(Dated):
    tag: str
    name: str | None = None
    account: str | None = None
    removed: bool = False


class Holders:
    def __init__(self, by_tag: dict[str, list[Holder]]) -> None:
        self._by_tag = by_tag

    def of(self, tag: str | None, beginning: Beginning) -> Holder | None:
        """The listed tag that it matched when that session began."""
        found = (in_force(self._by_tag.get(each, ()), beginning) for each in spellings(tag or ""))
        return next((each for each in found if each and not each.removed), None)

    def ever(self, tag: str | None) -> list[Holder]:
        """Under any spelling, the given one first, and within each the oldest."""
        return [holder for each in spellings(tag or "") for holder in self._by_tag.get(each, ())]


async def load(database: Database, tags: Iterable[str | None]) -> Holders:
    wanted = list({each for tag in set(tags) if tag for each in spellings(tag)})
    query = select(tag_holders).order_by(tag_holders.c.after_session, tag_holders.c.since)
    by_tag: dict[str, list[Holder]] = {}
    for start in range(0, len(wanted), TAGS_AT_ONCE):
        among = tag_holders.c.tag.in_(wanted[start : start + TAGS_AT_ONCE])
        for row in await database.read(query.where(among)):
            by_tag.setdefault(row.tag, []).append(Holder(**row._asdict()))
    return Holders(by_tag)


async def accounts(database: Database) -> set[str]:
    """All that have ever had a tag."""
    query = select(tag_holders.c.account).where(tag_holders.c.account.is_not(None)).distinct()
    return {account for (account,) in await database.read(query)}


async def tags_of(database: Database, account: str) -> list[str]:
    """All that the account has ever had."""
    query = select(tag_holders.c.tag).filter_by(account=account).distinct()
    return [tag for (tag,) in await database.read(query)]
