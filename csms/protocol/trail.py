"""A charger's recent frames, for the operator to read."""

import re
from typing import Literal, NamedTuple

from csms.protocol.frames import Call

MOST_CHARACTERS = 2000
MOST_UNSAVED = 100
ROUTINE_KEPT = 4

_SECRET = re.compile(r'AuthorizationKey|Password|passwd|"(apn|vpn|simPin)"', re.IGNORECASE)
_LOGIN_IN_URL = re.compile(r'(?<=//)[^/"@\s]+@')
_HEAD = re.compile(r'\s*\[\s*\d\s*,\s*"[^"]{0,40}"(\s*,\s*"\w{1,40}")?')


class Entry(NamedTuple):
    at: float
    direction: Literal["in", "out"]
    data: bytes | str

    @property
    def text(self) -> str:
        data = self.data
        return without_secrets(data if isinstance(data, str) else data.decode(errors="replace"))


def without_secrets(text: str) -> str:
    if _SECRET.search(text):
        head = _HEAD.match(text)
        text = f"{head[0] if head else ''} (withheld: it may hold a password)".lstrip()
    return _LOGIN_IN_URL.sub("", text).replace("\0", "")[:MOST_CHARACTERS]


def is_routine(call: Call) -> bool:
    periodic = call.payload.get("triggerReason") == "MeterValuePeriodic"
    return periodic or call.action in ("MeterValues", "Heartbeat")


class Trail:
    """Routine frames would drown the rest and fill the disk, so only the last few are kept."""

    __slots__ = ("count", "routine", "unsaved")

    def __init__(self) -> None:
        self.count = 0
        self.routine: list[Entry] = []
        self.unsaved: list[Entry] = []

    def add(
        self, at: float, direction: Literal["in", "out"], data: bytes | str, routine: bool
    ) -> None:
        self.count += 1
        entry = Entry(at, direction, data)
        if len(data) > MOST_CHARACTERS:  # what names a secret may come after the cut
            entry = Entry(at, direction, entry.text)
        entries = self.routine if routine else self.unsaved
        entries.append(entry)
        if len(entries) > (ROUTINE_KEPT if routine else MOST_UNSAVED):
            del entries[0]
