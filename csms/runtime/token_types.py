"""The types under which 2.0.1 chargers read each tag. They match a tag only under its own type."""

from collections import OrderedDict
from contextlib import suppress

from csms.store.access import Access
from csms.store.database import StoreError
from csms.store.spellings import bare

MOST_UNLISTED = 10_000


class TokenTypes:
    """Those of listed tags are stored. Of other tags, the latest are held in memory."""

    def __init__(self, access: Access) -> None:
        self._access = access
        self._shown: OrderedDict[str, str] = OrderedDict()

    def of(self, tag: str) -> tuple[str, ...]:
        """The one last shown comes last."""
        listed, shown = self._access.listed(tag), self._shown.get(bare(tag))
        kept = listed.token_types if listed else ()
        return (*(each for each in kept if each != shown), shown) if shown else kept

    def latest(self, tag: str) -> str | None:
        return next(reversed(self.of(tag)), None)

    def forget(self, tag: str) -> None:
        self._shown.pop(bare(tag), None)

    async def note(self, tag: str, token_type: str) -> None:
        self.forget(tag)
        self._shown[bare(tag)] = token_type
        if len(self._shown) > MOST_UNLISTED:
            self._shown.popitem(last=False)
        listed = self._access.listed(tag)
        if listed and token_type not in listed.token_types:
            with suppress(StoreError):  # it is tried again when the tag is next shown
                await self._access.put_token_types(listed.tag, self.of(tag))
