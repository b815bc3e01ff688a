"""What is remembered of one charger's dealings with its back end, beside the outbox.

The names of these fields are the keys of the stored JSON, so they never change.
"""

import json
from collections.abc import Container
from dataclasses import asdict, dataclass, field

import orjson
from pydantic import TypeAdapter

from csms.protocol.fields import Payload
from csms.upstream.profiles import Held

USUAL_HEARTBEAT_S = 300
ENDED_DEALS_KEPT = 20  # for late and repeated messages
STOPLESS_DEALS_KEPT = 100
DIGESTS_KEPT = 16


@dataclass(slots=True)
class Deal:
    """One session, as the back end knows it."""

    id: int | None = None  # its own number for a 1.6 transaction
    tag: str | None = None
    info: Payload | None = None  # its verdict on that tag, for this session
    must_stop: bool = False  # it refused the session after the charger had been told to go on
    stopped: bool = False


@dataclass(slots=True)
class Record:
    boot: Payload | None = None  # the charger's last
    booted_at: str | None = None  # the key of the back end that has accepted it
    heartbeat_s: int = USUAL_HEARTBEAT_S
    deals: dict[int, Deal] = field(default_factory=dict)  # by Leeway's id of the session
    profiles: list[Held] = field(default_factory=list)
    digests: list[str] = field(default_factory=list)  # of the latest messages, to know a repeat
    reading_digests: list[str] = field(default_factory=list)  # which no other message pushes out
    thinned: int = 0  # readings that were dropped since the outbox was last empty

    def is_new(self, digest: str, is_reading: bool = False) -> bool:
        if digest in self.digests or digest in self.reading_digests:
            return False
        kept = self.reading_digests if is_reading else self.digests
        kept[:] = [*kept, digest][-DIGESTS_KEPT:]
        return True

    def forget_deals(self, in_use: Container[int]) -> None:
        for stopped, kept in ((True, ENDED_DEALS_KEPT), (False, STOPLESS_DEALS_KEPT)):
            alike = [id for id, deal in self.deals.items() if deal.stopped == stopped]
            for id in [id for id in alike if id not in in_use][:-kept]:
                del self.deals[id]


_FORM = TypeAdapter(Record)


def written(record: Record) -> str:
    try:
        return orjson.dumps(record, option=orjson.OPT_NON_STR_KEYS).decode()
    except TypeError:  # a peer's text that is not valid Unicode, or a huge number
        return json.dumps(asdict(record))


def read(text: str | None) -> Record:
    return _FORM.validate_python(json.loads(text or "{}"))
