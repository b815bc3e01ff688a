"""A charger's recent frames, for the operator to read."""

import marshal
import re
import zlib
from typing import Literal, NamedTuple

from csms.protocol.frames import Call

MOST_CHARACTERS = 2000
MOST_UNSAVED = 100
PACK = 20
ROUTINE_KEPT = 4

_SECRETS = ("authorizationkey", "password", "passwd", '"apn"', '"vpn"', '"simpin"')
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
    folded = text.casefold()  # a pattern that ignores case takes several times as long
    if any(word in folded for word in _SECRETS):
        head = _HEAD.match(text)
        text = f"{head[0] if head else ''} (withheld: it may hold a password)".lstrip()
    if "@" in text:
        text = _LOGIN_IN_URL.sub("", text)
    return text.replace("\0", "")[:MOST_CHARACTERS]


def is_routine(call: Call) -> bool:
    periodic = call.payload.get("triggerReason") == "MeterValuePeriodic"
    return periodic or call.action in ("MeterValues", "Heartbeat")


class Trail:
    """Routine frames would drown the rest and fill the disk, so only the last few are kept.

    The others wait to be stored. A new charger's set-up brings so many that they would double the
    memory that it takes, so they are compressed meanwhile.
    """

    __slots__ = ("_loose", "_packs", "count", "routine")

    def __init__(self) -> None:
        self.count = 0
        self.routine: list[Entry] = []
        self._loose: list[Entry] = []
        self._packs: tuple[bytes, ...] = ()

    @property
    def unsaved(self) -> list[Entry]:
        packed = (each for pack in self._packs for each in marshal.loads(zlib.decompress(pack)))
        return [*map(Entry._make, packed), *self._loose][-MOST_UNSAVED:]

    def take_unsaved(self) -> list[Entry]:
        entries, self._packs, self._loose = self.unsaved, (), []
        return entries

    def add(
        self, at: float, direction: Literal["in", "out"], data: bytes | str, routine: bool
    ) -> None:
        self.count += 1
        entry = Entry(at, direction, data)
        if len(data) > MOST_CHARACTERS:  # what names a secret may come after the cut
            entry = Entry(at, direction, entry.text)
        if routine:
            self.routine.append(entry)
            del self.routine[:-ROUTINE_KEPT]
            return
        self._loose.append(entry)
        if len(self._loose) == PACK:
            pack = zlib.compress(marshal.dumps([tuple(each) for each in self._loose]), 1)
            self._packs, self._loose = (*self._packs, pack)[-MOST_UNSAVED // PACK :], []
